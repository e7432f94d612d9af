"""Run it from the root of the checkout as `python -m tools.mutation`, or with `make mutants`."""

import os
from collections import Counter
from pathlib import Path

import click
import pytest

from tools.mutation.mutants import Mutant, generate_mutants
from tools.mutation.plugin import MutationPlugin

ENGINE_DIRECTORY, TEST_DIRECTORY = Path("rbi_service/engine"), Path("tests/engine")
KILLED_FILE, SURVIVED_FILE = Path("build/mutants-killed.txt"), Path("build/mutants-survived.txt")
TESTS_BY_PACKAGE = {
    "consequence": ("consequence",),
    "risk.py": ("assessment/test_pipeline.py", "damage/test_reference_cases.py", "planning/test_properties.py"),
    "planning": ("planning", "damage", "corrosion", "review"),
    "campaign": ("campaign",),
    "sensitivity": ("sensitivity",),
    "damage": ("damage", "planning", "corrosion", "review"),
    "corrosion": ("corrosion", "review", "damage/test_thinning_rate.py", "planning/test_first_survey.py"),
    "review": ("review", "corrosion"),
}
"""Each engine package that is mutated, and the tests that must kill its mutants, besides its doctests."""
LOWEST_PRIORITY = 19


def get_package_name(module: Path) -> str:
    return module.relative_to(ENGINE_DIRECTORY).parts[0]


def list_test_paths(package: str) -> list[Path]:
    return [ENGINE_DIRECTORY / package, *(TEST_DIRECTORY / name for name in TESTS_BY_PACKAGE[package])]


def is_test_for_module(test_file: Path, module: Path) -> bool:
    return any(test_file.is_relative_to(path.resolve()) for path in list_test_paths(get_package_name(module)))


def list_modules(name: str) -> list[Path]:
    path = ENGINE_DIRECTORY / name.removeprefix(f"{ENGINE_DIRECTORY}/")
    modules = sorted(path.rglob("*.py")) or [file for file in [path.parent / f"{path.stem}.py"] if file.is_file()]
    if not modules or get_package_name(modules[0]) not in TESTS_BY_PACKAGE:
        raise click.UsageError(
            f'"{name}" cannot be mutated. Give one of {", ".join(TESTS_BY_PACKAGE)}, or a module in one.'
        )
    return modules


def print_report(mutants: list[Mutant], survivors: list[Mutant]) -> None:
    for mutant in survivors:
        click.echo(mutant)
    survivor_counts = Counter(get_package_name(mutant.path) for mutant in survivors)
    for package, count in Counter(get_package_name(mutant.path) for mutant in mutants).items():
        click.echo(
            f"{package}: {count} mutants, "
            f"{count - survivor_counts[package]} killed, {survivor_counts[package]} survived"
        )


@click.command()
@click.argument("names", nargs=-1)
@click.option("--resume", is_flag=True, help="Leave out the mutants that an earlier run killed.")
@click.option("--slowest", default=1.0, show_default=True, help="Leave out a test that takes more seconds than this.")
@click.option("--nice", type=click.IntRange(0, LOWEST_PRIORITY), default=LOWEST_PRIORITY, help="The niceness.")
def main(names: tuple[str, ...], resume: bool, slowest: float, nice: int) -> None:
    """List the engine's mutants that no test kills. NAMES are such as `planning` or `damage/wall.py`."""
    os.nice(nice)
    modules = list(dict.fromkeys(module for name in names or TESTS_BY_PACKAGE for module in list_modules(name)))
    mutants = [mutant for module in modules for mutant in generate_mutants(module)]
    KILLED_FILE.parent.mkdir(exist_ok=True)
    with (
        KILLED_FILE.open("a+" if resume else "w+", encoding="utf-8", buffering=1) as killed_file,
        SURVIVED_FILE.open("w", encoding="utf-8", buffering=1) as survived_file,
    ):
        killed_file.seek(0)
        previously_killed = set(killed_file.read().splitlines())
        pending_mutants = [mutant for mutant in mutants if str(mutant) not in previously_killed]
        survivors: list[Mutant] = []

        def record_result(mutant: Mutant, is_killed: bool) -> None:
            if is_killed:
                killed_file.write(f"{mutant}\n")
            else:
                survivors.append(mutant)
                survived_file.write(f"{mutant}\n")
            click.echo("." if is_killed else "S", nl=False)

        click.echo(f"{len(pending_mutants)} mutants to try.")
        paths = dict.fromkeys(str(path) for module in modules for path in list_test_paths(get_package_name(module)))
        plugin = MutationPlugin(
            pending_mutants, is_test_for_module=is_test_for_module, max_duration_s=slowest, record_result=record_result
        )
        if status := pytest.main(["-qq", "--capture=no", "-p", "no:cacheprovider", *paths], plugins=[plugin]):
            raise SystemExit(status)
    print_report(mutants, survivors)


if __name__ == "__main__":
    main()
