"""`rbi example`: write the files of an invented plant."""

import json
from pathlib import Path

import click


@click.command(short_help="Write the files of an invented plant.")
@click.argument("output_directory", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--components", type=click.IntRange(1, 2_000_000), default=300, show_default=True)
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="The same seed gives the same plant."
)
@click.option(
    "--located",
    type=click.IntRange(0, 200_000),
    default=300,
    show_default=True,
    help="How many of the components have their walls read at several locations.",
)
@click.option(
    "--loops/--no-loops", default=True, show_default=True, help="With corrosion loops, and so a damage review."
)
@click.option("--kinds/--no-kinds", default=True, show_default=True, help="With relief valves, a tank and bundles.")
@click.option("--force", is_flag=True, help="Overwrite tables that are not an earlier example's.")
def example(
    output_directory: Path, components: int, seed: int, located: int, loops: bool, kinds: bool, force: bool
) -> None:
    """Write the tables and settings of an invented plant into DIR, and the bare line list of another."""
    from rbi_service.example.plant import LINE_LIST, NOTICE, generate_plant
    from rbi_service.reports.exports.csv_writer import iterate_csv_chunks
    from rbi_service.schema.core.records import to_arrow_table

    plant = generate_plant(components, seed, located, loops, kinds)
    files = {f"{name}.csv": iterate_csv_chunks(to_arrow_table(rows)) for name, rows in plant.tables.items()}
    files |= {
        f"{name}.json": iter([f"{json.dumps(document, indent=2)}\n".encode()])
        for name, document in plant.documents.items()
    }
    table_arguments = " ".join(
        f"--{Path(name).stem} {name}" for name in files if name not in ("components.csv", "studies.json")
    )
    files[LINE_LIST.name] = iter([LINE_LIST.read_bytes()])
    notice_path = output_directory / "INVENTED.md"
    existing_paths = [output_directory / name for name in files if (output_directory / name).exists()]
    if existing_paths and not (force or notice_path.exists()):
        message = f"{existing_paths[0]} exists and may be real data. Choose another directory, or add --force."
        raise click.ClickException(message)
    output_directory.mkdir(parents=True, exist_ok=True)
    notice_path.write_text(NOTICE, encoding="utf-8")
    for name, chunks in files.items():
        with (output_directory / name).open("wb") as file:
            file.writelines(chunks)
    click.echo(f"Wrote an invented plant of {components:,} components. In {output_directory}, try:", err=True)
    click.echo(f"  rbi assess components.csv {table_arguments}", err=True)
