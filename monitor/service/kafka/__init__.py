"""Intake through Kafka: the poll loop, and the rule that a pass is never behind the topic."""
