"""Corrosion loops, services and estimated corrosion rates, following API RP 581 (2016) Part 2, Annex 2.B.

The rates are conservative screening values, and none was compared with plant data. Section numbers in this package
refer to `docs/methods/corrosion.md`.
"""
