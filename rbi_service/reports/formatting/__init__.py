"""Display formatting shared by pages, workbooks and the CLI: rounding, units, alert texts and result tables."""
