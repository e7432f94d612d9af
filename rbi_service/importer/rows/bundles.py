"""Parse the bundle columns that plants write in their own way: tube walls as gauges, and counts of plugged tubes."""

import re
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from rbi_service.importer.parsers.cells import skip_missing_values
from rbi_service.importer.parsers.columns import parse_column
from rbi_service.importer.rows.column_reader import ColumnReader
from rbi_service.schema.validation.value_rules import InvalidValueError

TUBE_THICKNESS_COLUMN = "tube_thickness_mm"
"""Parsed by this module, not by the generic column parser."""
_GAUGE_PATTERN = re.compile(r"(?i)#?(?:bwg)?\s*(\d+)(?:\.0)?\s*(?:bwg)?(?:\s*\(?(?:min|avg|aw|mw)\.?(?: wall)?\)?)?")
_VALID_GAUGES = range(6, 27)


def _parse_gauge_mm(text: str) -> float:
    """Parse a Birmingham Wire Gauge (BWG) number as a wall thickness.

    >>> [_parse_gauge_mm(text) for text in ("14", "16 BWG", "BWG 12 (min)")]
    [2.108, 1.651, 2.769]
    """
    from fluids.piping import t_from_gauge

    match = _GAUGE_PATTERN.fullmatch(text)
    if not match or int(match[1]) not in _VALID_GAUGES:
        raise InvalidValueError(
            "NOT_A_NUMBER", f'"{text}" is not a tube gauge. Write it as 14 BWG, or give the wall in mm.'
        )
    return round(1000 * float(t_from_gauge(int(match[1]), schedule="BWG")), 3)


def add_tube_thickness(reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
    """Add the tube thickness to `columns`. An explicit thickness takes precedence over a gauge."""
    candidates_mm = []
    if cells := reader.find_cells(TUBE_THICKNESS_COLUMN):
        texts = cells.text.astype("str")
        gauge_mask = texts.str.contains("bwg", case=False).to_numpy()
        candidates_mm += [
            parse_column(replace(cells, text=cells.text.mask(gauge_mask))),
            cells.parse_distinct(_parse_gauge_mm, "float64", texts, gauge_mask),
        ]
    if cells := reader.find_cells("tube_gauge"):
        candidates_mm.append(cells.parse_distinct(skip_missing_values(_parse_gauge_mm), "float64"))
    if candidates_mm:
        columns[TUBE_THICKNESS_COLUMN] = reduce(pd.Series.fillna, candidates_mm)


def check_plugged_tubes(reader: ColumnReader, columns: dict[str, pd.Series]) -> None:
    """Warn about rows that have plugged tubes and no value for `failed`.

    The count never sets `failed`: it may be a running total, and tubes are also plugged before they leak.
    """
    if cells := reader.find_cells("tubes_plugged"):
        is_failed_blank = (
            columns["failed"].isna().to_numpy() if "failed" in columns else np.ones(len(cells.text), dtype=bool)
        )
        message = "Tubes were plugged, but the row does not say whether any leaked. Give yes or no under failed."
        cells.report_problem(
            cells.text.str.contains("[1-9]").to_numpy() & is_failed_blank, "INCONSISTENT", message, None, "warning"
        )
