"""Excel workbooks, read and written with openpyxl, which is imported only when needed."""
