"""The step-by-step explanation of one item's result."""
