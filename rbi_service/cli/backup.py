"""`rbi backup` and `rbi restore`."""

from pathlib import Path

import click

from rbi_service.cli import options


@click.command(short_help="Copy the database to one file.")
@click.argument("file", type=options.OUTPUT_FILE)
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@options.data_dir_option
def backup(file: Path, force: bool, data_dir: Path) -> None:
    """Copy everything that the service holds to FILE, and check the copy. This works while it runs."""
    from rbi_service.services.admin import backups

    backups.create_backup(data_dir, file, force)
    click.echo(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB).", err=True)


@click.command(short_help="Put a backup in the data folder.")
@click.argument("file", type=options.INPUT_FILE)
@click.option("--force", is_flag=True, help="Set aside the database that is there. It is renamed, not deleted.")
@options.data_dir_option
def restore(file: Path, force: bool, data_dir: Path) -> None:
    """Check the backup FILE, and make it the database. Stop the service first."""
    from rbi_service.services.admin import backups

    result = backups.restore_backup(file, data_dir, force, options.AUDIT_ACTOR)
    previous_database_note = f" The earlier database is {result.replaced_path}." if result.replaced_path else ""
    click.echo(f"Restored {file} to {data_dir}.{previous_database_note}", err=True)
    if not result.has_checksum:
        click.echo(
            "The file has no checksum, as backups of the first release have none. Its tables match their digests, "
            "but a changed digit elsewhere would not show. Look over each site's settings, and recalculate it.",
            err=True,
        )
