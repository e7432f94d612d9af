"""Use cases for runs: submitting, executing, opening and deleting them, and loading their frozen tables."""
