"""SQLite persistence: the connection, the migrations, backups and every query."""
