"""The use cases, shared by the API, the pages, the command line, the Python API and the tasks."""
