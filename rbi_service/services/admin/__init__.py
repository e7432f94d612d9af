"""Use cases for operating the service: startup, backups, health, metrics and loading the example site."""
