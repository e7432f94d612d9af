"""Pure calculation: no web, queue, database, clock or user files."""
