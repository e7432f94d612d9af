"""Use cases that query results: rankings, plans, histories, loops, plumes, run comparisons and what-ifs."""
