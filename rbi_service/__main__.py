"""`python -m rbi_service` is the `rbi` command."""

from rbi_service.cli.main import rbi

rbi(prog_name="rbi")
