"""The assessment of a whole site: the registry of equipment kinds, site-wide checks, and the pipeline."""
