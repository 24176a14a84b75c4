"""The HTTP API, the metrics and the pages. All show committed state, and none runs in the poll loop."""
