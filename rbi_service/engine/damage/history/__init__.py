"""Inspection history by CML: service periods, renewals, reading validation, measured rates and inspection credit.

API 510 and API 570 define a corrosion rate and a remaining life for each CML. All other rules are our own. Section
numbers in this package refer to `docs/methods/thickness.md`.

A service period is the time between two renewals of a whole component. A location is one CML in one service period. A
wall generation is the wall at one location between two renewals. A series is one mechanism's readings of one wall
generation.
"""
