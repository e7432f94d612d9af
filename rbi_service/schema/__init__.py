"""The single declaration of every column, setting, result, warning and problem."""
