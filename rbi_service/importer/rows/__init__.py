"""Assemble parsed cells into the rows of a table, and check whole rows."""
