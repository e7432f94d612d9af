"""Flare radiation and noise, after KOSHA GUIDE D-59 and Lee et al. 2011."""
