"""Consequence of failure, API RP 581 Part 3, Level 1."""
