"""Reads tables in delimited text, aligned text, Excel workbooks and JSON lists as columns of cells."""
