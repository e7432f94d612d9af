"""Runs the `rbi` command in the test's process, which is faster than a subprocess."""

from click.testing import CliRunner

from rbi_service.cli.main import rbi


def invoke_cli(*arguments, stdin=None):
    return CliRunner().invoke(rbi, list(map(str, arguments)), input=stdin, catch_exceptions=False)
