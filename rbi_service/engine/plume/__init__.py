"""Toxic dispersion: a Gaussian plume, widened and flattened for a dense gas, capped by Britter and McQuaid's curves.

A release passes through `source`, `atmosphere`, `dense_gas`, `cloud`, `lethality` and `zones`. `exposure` and
`risk_grid` sum many `leaks` over a `wind_rose`. `calculation` is the stand-alone `toxic-plume`.
"""
