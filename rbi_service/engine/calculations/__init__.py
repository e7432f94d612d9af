"""The framework of the stand-alone calculations: their declaration, inputs, check results and root finding.

The calculations themselves are in `flare`, `relief` and `plume`, and `calculation_registry` lists them.
"""
