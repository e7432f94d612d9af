"""The risk and plan of relief valves. See `docs/methods/equipment.md`, section 3."""
