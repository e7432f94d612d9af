"""The product's version, which every run records."""

VERSION = "0.3.0"
