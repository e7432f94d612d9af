"""Copying, checksumming and integrity checking of whole database files."""
