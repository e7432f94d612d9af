"""Excel workbooks: the writers, and the sheets of run reports, calculations, work packs and the import template."""
