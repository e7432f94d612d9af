"""Word lists, and the spellings of units and currencies. Shared by the profile, the layout and the parsers."""
