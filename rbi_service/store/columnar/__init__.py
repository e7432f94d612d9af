"""Storage of large tables as content-addressed Arrow columns, with row edits, filtering and sorting."""
