"""Builders and readers for tests of how one column's cells are parsed."""

import pandas as pd
from hypothesis import strategies as st

from rbi_service.importer.parsers.columns import ReadOptions
from rbi_service.importer.profile import parse_profile
from rbi_service.importer.rows.upload import read_upload
from rbi_service.schema.inputs.components import COMPONENTS
from tests.support.files import format_delimited_text
from tests.support.plant import build_component_row

_CELL_FRAGMENTS = [
    *"0123456789.,/-~ \"'()%x:;&#\n",
    *("e", "barg", "°F", "mm", "DN", "½", "ATM", "FV", "H2S", "ppmv", "년", "Mar", "²", "٣", "999999"),
]
FUZZED_TEXTS = st.one_of(st.text(max_size=12), st.lists(st.sampled_from(_CELL_FRAGMENTS), max_size=7).map("".join))
FUZZED_HEADERS = [
    *("Op Press (barg)", "Op Temp (°C)", "Size", "Diameter", "Sch", "Toxic", "Toxic wt%", "Date in service"),
    *("Dimensions", "Type", "piping_class"),
]


def build_register_csv(column_name, *rows):
    """Build a valid register in which `rows`, each a dict of cells by header, replace the column `column_name`."""
    headers = list(rows[0])
    base_row = {
        name: value
        for name, value in build_component_row(fluid="hydrogen").items()
        if name not in (column_name, *headers)
    }
    grid = [[*(base_row | {"tag": f"L-{row_index}"}).values(), *row.values()] for row_index, row in enumerate(rows)]
    return format_delimited_text([[*base_row, *headers], *grid])


def read_columns(cells_by_header, **profile):
    """Read only the columns in `cells_by_header`, without the checks for required columns."""
    return read_upload(pd.DataFrame(cells_by_header), COMPONENTS, ReadOptions(parse_profile(profile, COMPONENTS)))


def list_upload_errors(upload):
    return [problem for problem in upload.collector.list_problems() if problem.severity == "error"]


def list_parsed_values(upload):
    """List the non-blank values of the first row."""
    return upload.rows.dropna(axis=1).iloc[0].tolist()
