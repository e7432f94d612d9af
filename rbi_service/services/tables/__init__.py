"""Use cases for a site's tables: loading, reading and editing rows, merging uploads, revisions and skipped rows."""
