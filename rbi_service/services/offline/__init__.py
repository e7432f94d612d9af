"""Use cases that need no server or database, shared by the Python API and the command line."""
