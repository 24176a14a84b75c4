"""The limits on a file. Within them, reading and analysing it takes under 1 GB."""

MAX_BYTES = 256 * 1024 * 1024
MAX_TABLE_BYTES = 32 * 1024 * 1024
MAX_CAMPAIGNS = 100_000
MAX_REFUSED = 100_000
"""Bad lines. A file with more is hardly one of events."""

MAX_ROW = 4 * 1024 * 1024
MAX_COLUMNS = 16_384
MAX_STREAMS = 300_000
"""A table's sources, summed over its campaigns."""

MAX_UNZIPPED_BYTES = 512 * 1024 * 1024
MAX_CELLS = 10_000_000
"""Of a workbook or of JSON records, with the empty ones between the others."""
MAX_SHEET_TEXT = 100_000_000
