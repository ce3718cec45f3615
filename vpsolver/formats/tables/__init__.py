"""Tables as spreadsheets save them: delimited text, sheets of workbooks, and data frames.

`layout` finds the headings, the role of each column and the rows of data. A `table.InputTable` then
gives the cells as numbers and labels, from which `items` and `bins` make an instance. `conflicts`
reads the tables that list conflicts, and `writer` writes tables.
"""
