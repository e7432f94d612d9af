import json

import pytest

from rbi_service import InputError
from rbi_service.importer.readers.json_text import build_sheet_from_records, read_json_document
from rbi_service.schema.validation.limits import MAX_COLUMNS


def test_read_json_document_names_duplicate_key_in_large_object():
    text = json.dumps({f"k{index}": 1 for index in range(200_000)}).removesuffix("}") + ', "k199999": 2}'
    with pytest.raises(InputError) as raised:
        read_json_document(text.encode())
    assert [(problem.code, problem.column) for problem in raised.value.problems] == [("DUPLICATE_KEY", "k199999")]


def test_build_sheet_from_records_stops_at_column_limit():
    records = iter([{f"k{index}": 1} for index in range(2000)])
    with pytest.raises(InputError) as raised:
        build_sheet_from_records(records)
    (problem,) = raised.value.problems
    assert problem.code == "TOO_LARGE"
    assert f"{MAX_COLUMNS:,}" in problem.message
    assert next(records) == {f"k{MAX_COLUMNS + 1}": 1}
