"""Campaign state, decisions, offsets and pending alerts, in SQLite or PostgreSQL."""
