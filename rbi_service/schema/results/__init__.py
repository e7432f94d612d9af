"""Declarations of the result tables and summaries of runs, campaigns and sensitivity studies."""
