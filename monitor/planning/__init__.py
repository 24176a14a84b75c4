"""The risks and duration of a test, before it is run."""
