"""Charts and drawings, laid out here and written as SVG by the templates."""
