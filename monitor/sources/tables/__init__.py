"""Tables of failures. Start at `read.py`, which takes these steps in order.

forms       bytes to a `grid` of cells: delimited text, text under a description, CASRE, JSON records, a workbook
layout      the grid's header and rows of data, as a `table`
roles       what each column is, by the flags and the `headings`
filters     the rows that `--where` keeps
outcomes    which rows are failures
measures    when, and how many: `numbers` and `dates`
doubts      asks about what is left over, unless it is harmless
labels      each row's component, campaign and source
timeline    one source's rows in order, on an exposure that starts at 0
events      all of them as events
"""
