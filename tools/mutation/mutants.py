"""The mutants of a module.

The changes are mutmut's, and two of our own. mutmut's own runner is not used, because it leaves out constants, class
attributes and decorated functions, where many of the standard's figures are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import ndiff
from pathlib import Path

import libcst as cst
import libcst.matchers as match
from libcst.metadata import MetadataWrapper, WhitespaceInclusivePositionProvider
from mutmut.mutation.mutators import mutation_operators

# These repeat another change, or put None where an array belongs, which only shows that the line runs.
EXCLUDED_OPERATORS = {"string.lower", "string.upper", "string.method.swap", "assignment", "argument.removal"}
BINARY_SELECTORS = {"minimum", "maximum", "fmin", "fmax", "fill"}


@dataclass(frozen=True)
class Mutant:
    path: Path
    function: str | None
    """The outermost function that contains the change; None for a change that takes effect on import."""
    source: str
    line: int
    change: str

    @property
    def module(self) -> str:
        return ".".join(self.path.with_suffix("").parts)

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.change}"


def replace_by_each_argument(call: cst.Call) -> Iterator[cst.CSTNode]:
    """Yield `a` and `b` for `np.maximum(a, b)`, which removes a floor, a cap, a default or a governing rate."""
    name = call.func.attr if isinstance(call.func, cst.Attribute) else call.func
    if isinstance(name, cst.Name) and name.value in BINARY_SELECTORS:
        for argument in call.args:
            yield argument.value.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


def remove_call_statement(statement: cst.Expr) -> Iterator[cst.CSTNode]:
    """Yield `pass` for a call that is made for its side effect, such as a warning."""
    if isinstance(statement.value, cst.Call):
        yield cst.Pass()


OPERATORS = [
    *((kind, operator) for kind, name, operator in mutation_operators if name not in EXCLUDED_OPERATORS),
    (cst.Call, replace_by_each_argument),
    (cst.Expr, remove_call_statement),
]


def _iterate_mutable_nodes(node: cst.CSTNode, function: str | None = None) -> Iterator[tuple[cst.CSTNode, str | None]]:
    """Yield each node that can affect a result, with the outermost function that contains it."""
    if match.matches(node, match.Annotation() | match.Decorator() | match.Expr(match.SimpleString())):
        return
    if function is None and isinstance(node, cst.FunctionDef):
        function = node.name.value
    yield node, function
    for child in node.children:
        yield from _iterate_mutable_nodes(child, function)


def _format_change(original_lines: list[str], mutated_lines: list[str]) -> str:
    """Format the lines of `mutated_lines` that differ from `original_lines`."""
    return (
        " ".join(line[2:].strip() for line in ndiff(original_lines, mutated_lines) if line.startswith("+ "))
        or "(left out)"
    )


def generate_mutants(path: Path) -> Iterator[Mutant]:
    wrapper = MetadataWrapper(cst.parse_module(path.read_text("utf-8")))
    spans, lines = wrapper.resolve(WhitespaceInclusivePositionProvider), wrapper.module.code.splitlines(keepends=True)
    for node, function in _iterate_mutable_nodes(wrapper.module):
        for mutated_node in (
            replacement for kind, operator in OPERATORS if isinstance(node, kind) for replacement in operator(node)
        ):
            start, end = spans[node].start, spans[node].end
            lines_above, replaced_lines, lines_below = (
                lines[: start.line - 1],
                lines[start.line - 1 : end.line],
                lines[end.line :],
            )
            text = (
                replaced_lines[0][: start.column]
                + wrapper.module.code_for_node(mutated_node)
                + replaced_lines[-1][end.column :]
            )
            source = "".join([*lines_above, text, *lines_below])
            yield Mutant(
                path, function, source, start.line, _format_change(replaced_lines, text.splitlines(keepends=True))
            )
