"""One reader for each format. A reader only says what a report holds; `counting` decides what that comes to."""
