"""Comparison of two runs: changed results, inputs and alerts, and the causes of each change."""
