"""Caches each test's parsed tables. Parsing a row takes as long as assessing it, and few mutants affect it."""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import pandas as pd

from tools.mutation.loading import list_project_modules

READERS = {"tests.support.plant": "build_component_site", "tests.support.probability": "parse_rows"}


class InputCache:
    def __init__(self) -> None:
        self.is_reading = False
        self._results: dict[str, Any] = {}

    def install_wrappers(self) -> None:
        """Replace each of `READERS` by a memoised wrapper, in every module that has imported it."""
        for module_name, name in READERS.items():
            if read := getattr(sys.modules.get(module_name), name, None):
                cached_read = self._memoise_reader(read)
                for module in list_project_modules():
                    if vars(module).get(name) is read:
                        setattr(module, name, cached_read)

    def clear_results(self) -> None:
        self._results.clear()

    def _memoise_reader(self, read: Callable[..., Any]) -> Callable[..., Any]:
        def read_cached(*arguments: Any, **keywords: Any) -> Any:
            key_parts = [read.__name__, *arguments, *keywords, *keywords.values()]
            # A DataFrame's repr omits rows.
            key = repr([pickle.dumps(part) if isinstance(part, pd.DataFrame) else part for part in key_parts])
            if key not in self._results:
                self.is_reading = True
                try:
                    self._results[key] = read(*arguments, **keywords)
                finally:
                    self.is_reading = False
            return self._results[key]

        return read_cached
