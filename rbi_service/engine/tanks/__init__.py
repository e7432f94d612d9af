"""The steps in which an atmospheric tank differs from a vessel. See `docs/methods/equipment.md`, section 4."""
