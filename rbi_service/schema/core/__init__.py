"""The types in which the schema is declared, and generic operations on typed tables. No domain column belongs here."""
