"""Coefficient tables, the warning catalogue and example registers."""
