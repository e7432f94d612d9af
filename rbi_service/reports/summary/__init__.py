"""Aggregates of a run's results: totals, the risk matrix, loops and toxic exposure."""
