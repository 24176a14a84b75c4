"""Reading and writing the topic, with kafka-python."""
