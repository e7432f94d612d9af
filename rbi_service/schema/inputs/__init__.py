"""Declarations of a site's input tables and settings, and of the inputs that calculations share, by subject."""
