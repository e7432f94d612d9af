"""The schema migrations, and the data conversions that they run. Nothing here changes after its release."""
