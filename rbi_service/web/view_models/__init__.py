"""Frozen dataclasses that hold what a template displays, and the `build_…` functions that assemble them."""
