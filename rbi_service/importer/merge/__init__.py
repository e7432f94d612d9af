"""Merge an upload into a stored table: decide which rows are added, changed, removed and skipped.

Start at `merge_pipeline.merge_upload`, which calls the steps in order.
"""
