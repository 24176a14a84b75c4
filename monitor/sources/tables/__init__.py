"""Failure data as people keep it. Where a table could mean two things, it is refused with the flag that settles it."""
