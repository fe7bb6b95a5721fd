"""Tables in delimited text, aligned text and Excel workbooks, read as columns of cells."""
