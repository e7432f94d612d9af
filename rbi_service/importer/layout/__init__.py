"""Sheet layout: locates the table, maps headers to columns, selects the item rows, and reports the result."""
