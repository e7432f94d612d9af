import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from rbi_service.engine.interpolation import GridCurve


@pytest.mark.parametrize(
    "dimension_count",
    [
        1,
        2,
        3,
    ],
)
def test_curve_is_linear_on_uneven_axes_and_constant_outside_them(dimension_count):
    rng = np.random.default_rng(dimension_count)
    axes = {name: np.cumsum(rng.uniform(0.1, 50, 3 + index)) for index, name in enumerate("xyz"[:dimension_count])}
    values = rng.uniform(0, 25, [len(axis) for axis in axes.values()])
    points = {name: rng.uniform(axis[0] - 20, axis[-1] + 20, 500) for name, axis in axes.items()}

    clipped_points = np.column_stack([np.clip(points[name], axis[0], axis[-1]) for name, axis in axes.items()])
    expected = RegularGridInterpolator(list(axes.values()), values)(clipped_points)
    np.testing.assert_allclose(GridCurve({}, axes, values).interpolate_values(points), expected, rtol=1e-12)


def test_curve_returns_tabulated_points_exactly():
    axes = {"x": np.array([0.1, 0.7, 3.3]), "y": np.array([38.0, 93.0])}
    values = np.array([[0.03, 0.13], [0.51, 1.78], [7.62, 25.37]])
    x, y = np.meshgrid(*axes.values(), indexing="ij")
    assert (
        GridCurve({}, axes, values).interpolate_values({"x": x.ravel(), "y": y.ravel()}).tolist()
        == values.ravel().tolist()
    )


def test_curve_ignores_nan_only_on_single_point_axis():
    curve = GridCurve({}, {"x": np.array([0.0, 2.0]), "fixed": np.array([5.0])}, np.array([[1.0], [3.0]]))
    actual = curve.interpolate_values({"x": np.array([1.0, np.nan, np.inf]), "fixed": np.array([np.nan, 5.0, 9.0])})
    expected = [2.0, np.nan, 3.0]
    np.testing.assert_array_equal(actual, expected)
