"""Writes docs/validation.md, which compares external reference values with the product's. Run it with `make docs`."""
