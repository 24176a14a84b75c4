"""Failures and exposure from Prometheus counters.

query       finds the raw series inside a query, since a `sum` would hide their resets
client      fetches their samples
process     one scraped process: its counters' increases, and its restarts
ledger      all processes: each campaign's failures, and the exposure whose failures were in sight
intervals   turns those into events
"""
