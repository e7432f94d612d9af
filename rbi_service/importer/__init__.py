"""Convert users' files and JSON into typed tables and a list of problems.

A file passes through `readers`, `layout`, `parsers`, `rows` and `merge`. Each imports only from earlier stages, except
that `layout` imports `parsers`: recognising a header requires parsing units, dates and words. `rows.upload.read_upload`
runs the first four stages, and `merge.merge_pipeline.merge_upload` the last. For a workbook with several tables, the
entry points are `rows.all_tables` and `merge.multi_table_merge`.

All stages share `problem_collector`, `importable_columns`, and the `profile` that answers a file's open questions.
"""
