"""A pytest plugin that runs the tests once on the original code, and then in a forked process for each mutant."""

import gc
import mmap
import os
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path
from traceback import walk_stack
from types import FrameType
from typing import Any

import pytest

from tools.mutation.input_cache import InputCache
from tools.mutation.loading import list_project_modules, load_mutant
from tools.mutation.mutants import Mutant

# A mutant that exceeds its tests' CPU time by this much is taken to be in an endless loop, and counts as killed.
TIMEOUT_FACTOR, TIMEOUT_MARGIN_S = 3, 3
ENGINE_DIRECTORY = str(Path("rbi_service/engine"))
CACHED_FUNCTION = type(cache(print))

Function = tuple[str, str | None]
"""A file and a function's name."""


@dataclass(frozen=True)
class TimedTest:
    item: pytest.Item
    duration_s: float
    """Without its fixtures, which tests share."""
    setup_duration_s: float
    called_functions: set[Function]


def _get_mutated_function(mutant: Mutant) -> Function:
    return str(mutant.path.resolve()), mutant.function


def _collect_cached_code_ids() -> set[int]:
    """Collect the `id` of each cached function's code object, which is much faster to look up than the object."""
    values = (value for module in list_project_modules() for value in vars(module).values())
    return {id(value.__wrapped__.__code__) for value in values if isinstance(value, CACHED_FUNCTION)}


def _zip_with_next(items: Sequence[pytest.Item]) -> Iterable[tuple[pytest.Item, pytest.Item | None]]:
    return zip(items, [*items[1:], None], strict=False)


def _restore_doctest_names(item: pytest.Item) -> None:
    """Restore a doctest's globals: it runs on a copy of its module's namespace, and clears that afterwards."""
    if isinstance(item, pytest.DoctestItem) and isinstance(item.parent, pytest.Module):
        item.dtest.globs.update(vars(item.parent.obj))


class MutationPlugin:
    def __init__(
        self,
        mutants: Iterable[Mutant],
        *,
        is_test_for_module: Callable[[Path, Path], bool],
        max_duration_s: float,
        record_result: Callable[[Mutant, bool], None],
    ) -> None:
        """`record_result` is called with each mutant, and whether it was killed."""
        self._mutants, self._is_test_for_module, self._max_duration_s, self._record_result = (
            mutants,
            is_test_for_module,
            max_duration_s,
            record_result,
        )
        self._is_forked = False
        self._setup_duration_s = 0.0
        self._input_cache = InputCache()
        self._cached_code_ids: set[int] = set()
        self._cached_functions: set[Function] = set()
        self._called_functions: set[Function] = set()
        self._fixture_functions_by_file: dict[Path, set[Function]] = defaultdict(set)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if self._is_forked and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        start_s = time.process_time()
        yield
        self._setup_duration_s = time.process_time() - start_s
        self._fixture_functions_by_file[item.path] |= self._called_functions

    def _trace_call(self, frame: FrameType, event: str, argument: Any) -> None:
        if ENGINE_DIRECTORY in frame.f_code.co_filename:
            callers = (id(caller.f_code) for caller, _ in walk_stack(frame))
            is_cached = self._input_cache.is_reading or not self._cached_code_ids.isdisjoint(callers)
            (self._cached_functions if is_cached else self._called_functions).add(
                (frame.f_code.co_filename, frame.f_code.co_name)
            )

    def _run_unmutated(self, item: pytest.Item, next_item: pytest.Item | None) -> TimedTest:
        self._called_functions, start_s = set(), time.process_time()
        sys.settrace(self._trace_call)
        item.ihook.pytest_runtest_protocol(item=item, nextitem=next_item)
        sys.settrace(None)
        duration_s = time.process_time() - start_s - self._setup_duration_s
        return TimedTest(
            item,
            duration_s,
            self._setup_duration_s,
            self._called_functions | self._fixture_functions_by_file[item.path],
        )

    def _find_killing_test(self, mutant: Mutant, tests: Sequence[TimedTest]) -> tuple[bool, TimedTest | None]:
        """Return whether `mutant` was killed, and the test that killed it; None if it survived or failed to load."""
        started_count_buffer = mmap.mmap(-1, 4)
        if (child_pid := os.fork()) == 0:
            try:
                self._is_forked = True
                baseline_s = sum(test.duration_s + test.setup_duration_s for test in tests)
                signal.setitimer(signal.ITIMER_PROF, TIMEOUT_FACTOR * baseline_s + TIMEOUT_MARGIN_S)
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                load_mutant(mutant)
                if _get_mutated_function(mutant) in self._cached_functions:
                    self._input_cache.clear_results()
                for started_count, (item, next_item) in enumerate(_zip_with_next([test.item for test in tests]), 1):
                    started_count_buffer[:] = started_count.to_bytes(4)
                    _restore_doctest_names(item)
                    item.ihook.pytest_runtest_protocol(item=item, nextitem=next_item)
                os._exit(0)
            finally:
                os._exit(1)
        is_killed = os.waitpid(child_pid, 0)[1] != 0
        started_count = int.from_bytes(started_count_buffer[:])
        return is_killed, tests[started_count - 1] if is_killed and started_count else None

    def _filter_covering_tests(self, mutant: Mutant, tests: list[TimedTest]) -> list[TimedTest]:
        """Filter `tests` to those that call the mutated function; keep all if the change acts on import or through a
        cache.
        """
        function = _get_mutated_function(mutant)
        if function in self._cached_functions:
            return tests
        return [test for test in tests if function in test.called_functions] or tests

    def _run_module_mutants(self, path: Path, mutants: list[Mutant], tests: list[TimedTest]) -> None:
        """The module's own tests come first. A file's tests stay adjacent, to share its module-scoped fixtures."""
        tests = [test for test in tests if self._is_test_for_module(test.item.path, path)]
        tests.sort(key=lambda test: (test.item.path.name not in (path.name, f"test_{path.name}"), test.item.path))
        null_mutant = replace(mutants[0], source=path.read_text("utf-8"))
        has_failed, failed_test = self._find_killing_test(null_mutant, tests)
        if has_failed:
            failure_source = failed_test.item.nodeid if failed_test else "Loading"
            pytest.exit(
                f"{failure_source} fails when {path} is loaded again unchanged, so its mutants cannot be judged.", 1
            )
        for mutant in mutants:
            is_killed, failed_test = self._find_killing_test(mutant, self._filter_covering_tests(mutant, tests))
            if failed_test is not None:
                # Adjacent mutants are often killed by the same test.
                tests = [failed_test, *(test for test in tests if test is not failed_test)]
            self._record_result(mutant, is_killed)

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self._input_cache.install_wrappers()
        self._cached_code_ids = _collect_cached_code_ids()
        tests = [self._run_unmutated(item, next_item) for item, next_item in _zip_with_next(session.items)]
        if session.testsfailed:
            return True
        fast_tests = sorted(
            (test for test in tests if test.duration_s <= self._max_duration_s), key=lambda test: test.duration_s
        )
        print(f"\n{len(fast_tests)} tests will be tried; {len(tests) - len(fast_tests)} are too slow.", flush=True)
        # Otherwise the collector touches every object, and each fork copies the memory that they are in.
        gc.freeze()
        for path, mutants in groupby(self._mutants, key=lambda mutant: mutant.path):
            self._run_module_mutants(path, list(mutants), fast_tests)
        return True
