"""Installs the working tree, or any git ref, into a temporary directory."""

import os
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

from tests.support.service import REPOSITORY_ROOT


class InstallationError(RuntimeError):
    """A version cannot be exported from git, or one of its commands failed."""


def _run_command(command: list[str], error_prefix: str, environment: dict[str, str] | None = None) -> None:
    """Run `command`. If it fails, raise `InstallationError` with `error_prefix` and the last line of its stderr."""
    process = subprocess.run(command, env=environment, capture_output=True, text=True)
    if process.returncode:
        last_line = process.stderr.strip().rpartition("\n")[2]
        raise InstallationError(f"{error_prefix}: {last_line}")


@dataclass(frozen=True)
class Installation:
    """One version of the product, which `python` imports from `directory`."""

    name: str
    directory: Path
    python: str

    @property
    def environment(self) -> dict[str, str]:
        """Bytecode is cached, as in an installed copy."""
        return {"PYTHONPATH": str(self.directory), "PYTHONDONTWRITEBYTECODE": ""}

    @property
    def rbi_command(self) -> list[str]:
        return [self.python, "-P", "-m", "rbi_service"]

    def run_rbi(self, *arguments: str) -> None:
        error_prefix = f"`rbi {arguments[0]}` of {self.name} failed with {self.python}"
        _run_command([*self.rbi_command, *arguments], error_prefix, os.environ | self.environment)


def _copy_packages(source_directory: Path, target_directory: Path) -> None:
    """Copy the package, and the directories that pyproject.toml's `package-dir` maps into it."""
    project = tomllib.loads((source_directory / "pyproject.toml").read_text())
    paths_by_package = {"rbi_service": "rbi_service"} | project["tool"]["setuptools"].get("package-dir", {})
    for package, path in paths_by_package.items():
        shutil.copytree(
            source_directory / path,
            target_directory.joinpath(*package.split(".")),
            ignore=shutil.ignore_patterns("__pycache__"),
        )


def install_working_tree(temporary_directory: Path) -> Installation:
    _copy_packages(REPOSITORY_ROOT, temporary_directory / "working-tree")
    return Installation("the working tree", temporary_directory / "working-tree", sys.executable)


def install_ref(temporary_directory: Path, ref: str, python: str) -> Installation:
    """Install the git ref `ref` without its dependencies, which the interpreter `python` must have."""
    archive, source_directory = temporary_directory / "ref.tar", temporary_directory / "ref-source"
    command = ["git", "-C", str(REPOSITORY_ROOT), "archive", f"--output={archive}", "--end-of-options", ref]
    _run_command(command, f"git cannot export the ref {ref!r}")
    shutil.unpack_archive(archive, source_directory, filter="data")
    _copy_packages(source_directory, temporary_directory / "ref")
    return Installation(ref, temporary_directory / "ref", python)
