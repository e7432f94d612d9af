"""Use cases for campaigns: validating inputs, solving, approving, and tracking the work list."""
