"""When to inspect, for which mechanism, and how thoroughly.

API RP 581 Part 1 gives the principle: find when a target is reached, and inspect by then, effectively enough to meet
the target until the plan date. Every step here is our own, unless its docstring names a code.
"""
