"""One-dimensional root finding and bisection."""

from collections.abc import Callable


def find_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Find a zero of `function`, which must change sign between `low` and `high`.

    Raises `ArithmeticError` if Brent's method does not converge.
    """
    # Use the solver in fluids: importing scipy.optimize takes longer than any of the calculations.
    from fluids.numerics import UnconvergedError, brenth

    try:
        return float(brenth(function, low, high, xtol=1e-300, rtol=1e-14, maxiter=500))
    except UnconvergedError as error:
        raise ArithmeticError(f"No root found between low={low} and high={high}: {error}") from error


def find_passing_boundary(predicate: Callable[[float], bool], passing_value: float, failing_value: float) -> float:
    """Bisect between `passing_value` and `failing_value`, and return the passing value nearest to the boundary."""
    while abs(passing_value - failing_value) > 1e-13 * max(abs(passing_value), abs(failing_value), 1e-9):
        midpoint = (passing_value + failing_value) / 2
        passing_value, failing_value = (midpoint, failing_value) if predicate(midpoint) else (passing_value, midpoint)
    return passing_value


def find_min_passing_value(predicate: Callable[[float], bool]) -> float:
    """Find the smallest positive value that satisfies `predicate`, which every greater value must satisfy too."""
    for exponent in range(200):
        if predicate(2.0**exponent):
            return find_passing_boundary(predicate, 2.0**exponent, 0)
    raise OverflowError("No value up to 2**199 satisfies `predicate`.")
