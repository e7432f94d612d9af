"""The inspection plan: its rows, and the text of each item's work."""
