"""Cell parsers. Each converts one kind of column (numbers, dates, choices, sizes) from text to validated values."""
