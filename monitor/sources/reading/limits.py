"""The limits on a file. Within them, reading and analysing it takes under 1 GB."""

MAX_BYTES = 256 * 1024 * 1024
MAX_TABLE_BYTES = 32 * 1024 * 1024
MAX_CAMPAIGNS = 100_000
