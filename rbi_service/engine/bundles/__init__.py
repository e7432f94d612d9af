"""The risk and plan of exchanger tube bundles. See `docs/methods/equipment.md`, section 5."""
