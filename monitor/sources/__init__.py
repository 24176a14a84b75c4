"""Where events come from. A file goes from top to bottom:

files          tells what a file or a folder is, and hands it to a reader
tables         delimited text, spreadsheets and JSON records
test_reports   JUnit XML and its kin
reading        what the readers share: the user's hints, text, limits, and the contents that they fill

`kafka` reads and writes a topic, and `prometheus` reads counters.
"""
