"""Machine-readable exports of results: CSV, JSON records and GeoJSON."""
