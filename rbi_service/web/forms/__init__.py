"""Conversion between HTML forms and the documents that services accept, with units and edit conflicts."""
