"""Sensitivity of risks, ranks and plans to each assumption (`docs/methods/decisions.md`, section 2).

Every rule here is our own. Each assumption has a range with two ends. A trial writes an end into a copy of the
item's row and assesses the copy, so it gives exactly the result of a user making the same edit.
"""
