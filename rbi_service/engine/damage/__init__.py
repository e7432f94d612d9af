"""Damage factors, following API RP 581 (2016) Part 2: one module per mechanism, and a registry.

The standard itself was not available. A docstring cites the clause, table or equation where a secondary source names
it, states where only the clause is known, and says "our own" where the step is not from the standard.
"""
