"""Validation of values, JSON documents, settings and input sizes against the schema's declarations."""
