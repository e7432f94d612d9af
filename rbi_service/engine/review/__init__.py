"""The damage review: which mechanisms are credible, and how severe.

Follows API RP 581 (2016) Part 2, 5 to 14 and 17 to 24. It derives the susceptibilities and damage factors that a user
would otherwise supply. Section numbers in this package refer to `docs/methods/susceptibility.md`.
"""
