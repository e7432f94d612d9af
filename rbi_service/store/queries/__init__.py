"""SQL queries and their row types, one module per stored entity."""
