"""Use cases for importing files into a site: the import job, its result, site checks and saved profiles."""
