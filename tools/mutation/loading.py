"""Loads a mutant into a process that has already imported the product. No file is changed."""

import importlib
import sys
from types import ModuleType
from typing import Any

from tools.mutation.mutants import Mutant

Namespace = dict[str, Any]


def list_project_modules() -> list[ModuleType]:
    """List the loaded modules of the product and its tests. `sys.modules` has each after those that it imports."""
    return [module for name, module in sys.modules.items() if name.startswith(("rbi_service", "tests"))]


def _is_engine_module(module: ModuleType) -> bool:
    return module.__name__.startswith("rbi_service.engine") and not hasattr(module, "__path__")


def load_mutant(mutant: Mutant) -> None:
    """Execute `mutant` and reload the engine modules that depend on it. In other modules, rebind the imported names."""
    mutated_module = sys.modules[mutant.module]
    reloaded_modules: list[tuple[ModuleType, Namespace]] = []

    def depends_on_mutant(module: ModuleType) -> bool:
        return any(
            value is reloaded_module
            or (name in old_namespace and value is old_namespace[name] and value is not vars(reloaded_module)[name])
            for reloaded_module, old_namespace in reloaded_modules
            for name, value in vars(module).items()
        )

    for module in list_project_modules():
        if module is mutated_module:
            reloaded_modules.append((module, dict(vars(module))))
            exec(compile(mutant.source, mutant.path.resolve(), "exec"), vars(module))
        elif _is_engine_module(module) and depends_on_mutant(module):
            reloaded_modules.append((module, dict(vars(module))))
            importlib.reload(module)

    replacements = {
        (name, id(value)): vars(module)[name]
        for module, old_namespace in reloaded_modules
        for name, value in old_namespace.items()
        if not name.startswith("__")
    }
    for namespace in map(vars, list_project_modules()):
        for name, value in namespace.items():
            namespace[name] = replacements.get((name, id(value)), value)
