"""The `rbi` command."""
