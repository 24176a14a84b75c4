"""Test reports. Each is one counted interval. Start at `read.py`.

flags        refuses those that a report cannot obey
document     bytes to text, in pieces
formats      text to results: one small reader for each format, the XML ones through `elements`
counting     results to a run's failures, exposure and outline
overlap      leaves out the runs that other reports already tell of
intervals    runs to events
"""
