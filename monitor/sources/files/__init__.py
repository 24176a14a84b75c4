"""Tells what a file or a folder is, and hands it to a reader. Start at `read.py`."""
