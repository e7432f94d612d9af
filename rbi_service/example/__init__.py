"""Generates an invented plant of any size, for trials, tests and benchmarks."""
