"""Presentation of results: summaries, plans, explanations, run comparisons, exports and workbooks."""
