"""`rbi token`: manage access tokens. It requires only access to the data directory."""

from pathlib import Path

import click

from rbi_service.cli import options


@click.group(short_help="Create, list and revoke access tokens.")
def token() -> None:
    """Create, list and revoke access tokens. This works while the service runs."""


@token.command()
@click.argument("name")
@click.option("--role", type=click.Choice(["viewer", "planner", "admin"]), default="planner", show_default=True)
@click.option(
    "--site", "--sites", "sites", multiple=True, metavar="NAME", help="Limit it to this site. Repeat it for several."
)
@options.data_dir_option
def create(name: str, role: str, sites: tuple[str, ...], data_dir: Path) -> None:
    """Make a token for NAME, and print it. It cannot be shown again."""
    from rbi_service.auth import tokens
    from rbi_service.store.queries import sites as stored_sites

    context = options.open_service_context(data_dir, create=False)
    click.echo(tokens.create_token(context, {"name": name, "role": role, "sites": list(sites) or None})["token"])
    for site in sites:
        if not stored_sites.load_site_row(context.store, site):
            click.echo(f'warning: There is no site "{site}" yet. The token will reach one of that name.', err=True)


@token.command("list")
@options.data_dir_option
def list_tokens(data_dir: Path) -> None:
    """List the tokens, without their secrets."""
    from rbi_service.auth import tokens
    from rbi_service.cli.terminal import build_console, build_terminal_table, render_to_bytes

    headers = ["ID", "Name", "Role", "Created", "Revoked", "Sites"]
    rows = (
        [
            str(token["id"]),
            token["name"],
            token["role"],
            token["created_at"],
            token["revoked_at"],
            ", ".join(token["sites"] or ["(all)"]),
        ]
        for token in tokens.list_tokens(options.open_service_context(data_dir, create=False))
    )
    click.echo(render_to_bytes([build_terminal_table("Tokens", headers, rows)], build_console()), nl=False)


@token.command()
@click.argument("token_id", metavar="ID", type=click.IntRange(1, 2**53))
@options.data_dir_option
def revoke(token_id: int, data_dir: Path) -> None:
    """Revoke the token with this ID, at once."""
    from rbi_service.auth import tokens

    tokens.revoke_token(options.open_service_context(data_dir, create=False), token_id)


@token.command()
@click.option("--address", default="http://127.0.0.1:8581", show_default=True, help="Where the service is.")
@options.data_dir_option
def link(address: str, data_dir: Path) -> None:
    """Print a link that signs a browser in as an admin, once, within 15 minutes."""
    from rbi_service.auth import sessions

    secret = sessions.create_sign_in_link(options.open_service_context(data_dir, create=False))
    click.echo(f"{address.rstrip('/')}/sign-in/{secret}")
