import pytest

from rbi_service.importer.readers.delimited import read_delimited


@pytest.mark.parametrize("title", ["", "Line list, unit 1; rev. 2\n\n"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
def test_read_delimited_detects_separator(separator, title):
    rows = [["Tag", "Pressure", "Toxics"], *[['"8""-P-1"', '"1,5"', '"H2S:0.02;NH3:0.01"']] * 3]
    cells = read_delimited((title + "".join(separator.join(row) + "\n" for row in rows)).encode())
    assert cells.iloc[-1].tolist() == ['8"-P-1', "1,5", "H2S:0.02;NH3:0.01"]
