import pytest

from rbi_service.importer.readers.encoding import decode_text
from tests.support.files import build_vessel_grid, filter_problems_by_code, format_delimited_text, list_error_problems
from tests.support.sheets import PIPE_ROW, REGISTER_HEADER

HEADER_BY_ENCODING = {
    "cp949": "설비번호,유체,운전압력 (barg),운전온도 (℃)",
    "cp932": "機器番号,流体,運転圧力 (MPa),運転温度 (℃)",
    "gbk": "设备位号,介质,操作压力 (MPa),操作温度 (℃)",
    "big5": "設備編號,流體,操作壓力 (MPa),操作溫度 (℃)",
    "cp1251": "Позиция,Среда,Давление (МПа),Температура (°C)",
    "cp1252": "Repère,Fluide,Pression (barg),Température (°C)",
}
ASCII_ROW = "V-101,propane,12.5,40\r\n"


def encode_register(tags, encoding):
    """Encode a register whose only non-ASCII text is in `tags`."""
    header, *rows = build_vessel_grid(len(tags))
    header[-1] = "Op Temp (C)"
    grid = [header, *([tag, *row[1:]] for tag, row in zip(tags, rows, strict=True))]
    return format_delimited_text(grid).encode(encoding)


@pytest.mark.parametrize("row_count", [1, 400])
@pytest.mark.parametrize("encoding", HEADER_BY_ENCODING)
def test_decode_text_detects_code_page_of_header_over_ascii_rows(encoding, row_count):
    text = f"{HEADER_BY_ENCODING[encoding]}\r\n{ASCII_ROW * row_count}"
    actual = decode_text(text.encode(encoding))
    assert actual.content.decode() == text
    (note,) = actual.problems
    assert note.code == "ENCODING"
    assert encoding in note.message
    assert HEADER_BY_ENCODING[encoding].split(",")[0] in note.message


@pytest.mark.parametrize("header", ["Op Temp (°C)", "Coating (µm)", "Density (kg/m³)", "Pressure (kg/cm²)"])
def test_decode_text_detects_cp1252_from_single_symbol(header):
    text = f"Tag,Fluid,Pressure,{header}\r\n{ASCII_ROW * 20}"
    assert decode_text(text.encode("cp1252")).content.decode() == text


@pytest.mark.parametrize("last_row", [ASCII_ROW, "V-102,propane,12.5,40℃", "V-102,propane,12.5,40"])
@pytest.mark.parametrize(
    "header",
    ["Temp (℃)", "Temp ℉", "Temp (°C)", "Dia ㎜", "Press (㎏/㎠G)", "Volume (㎥)", "Density (kg/m³)", "Rate (μm/y)"],
)
def test_decode_text_reads_cp949_with_only_unit_signs(header, last_row):
    text = f"Tag,Fluid,Pressure,{header}\r\n{ASCII_ROW * 20}{last_row}"
    actual = decode_text(text.encode("cp949"))
    assert actual.content.decode() == text
    (note,) = actual.problems
    assert note.code == "ENCODING"
    assert "cp949" in note.message
    assert header in note.message


def test_unit_signs_in_cp949_headers_override_profile_units(register_reader):
    content = "Tag,Type,Fluid,Op Press (㎫),Op Temp ℉,Diameter ㎜\r\nV-1,drum,propane,1,212,900\r\n".encode("cp949")
    register = register_reader(content, units={"temperature": "°C", "diameter": "in"})
    assert register.data[["pressure_kpag", "temperature_c", "diameter_mm"]].to_numpy().tolist() == [[1000, 100, 900]]


def test_decode_text_detects_code_page_after_long_ascii_prefix():
    text = ASCII_ROW * 50_000 + "상압 증류탑,원유,1,40\r\n"
    assert decode_text(text.encode("cp949")).content.decode() == text


@pytest.mark.parametrize("header", ["Tag,Fluid,Pressure,Temperature", HEADER_BY_ENCODING["cp949"]])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_decode_text_reads_unicode_without_note(encoding, header):
    text = f"{header}\r\n{ASCII_ROW * 3}"
    assert decode_text(text.encode(encoding)) == (text.encode(), ())


@pytest.mark.parametrize("offset", range(3))
@pytest.mark.parametrize("encoding", ["utf-8", "cp949", "utf-16"])
def test_decode_text_accepts_sample_that_ends_inside_character(encoding, offset):
    text = "x" * offset + "상압증류탑,원유저장탱크\n" * 20_000
    assert decode_text(text.encode(encoding)).content.decode() == text


def test_cp1252_register_is_not_detected_as_cp949(register_reader):
    header = [*REGISTER_HEADER[:5], "Temp (°C)", *REGISTER_HEADER[6:]]
    text = format_delimited_text([header, [*PIPE_ROW[:-1], "Kühler Nº1"]])
    assert register_reader(text.encode("cp1252")).data["description"].tolist() == ["Kühler Nº1"]


@pytest.mark.parametrize(
    ("encoding", "tags"),
    [("gbk", ["常压塔-1", "回流罐-2"]), ("cp932", ["原油タンク1", "配管2"]), ("cp1251", ["Колонна-1", "Насос-2"])],
)
def test_non_ascii_tags_are_decoded_with_encoding_note(register_reader, encoding, tags):
    register = register_reader(encode_register(tags, encoding))
    assert register.data["tag"].tolist() == tags
    assert encoding in filter_problems_by_code(register, "ENCODING")[0].message


@pytest.mark.parametrize(("encoding", "tag"), [("gbk", "罐-1"), ("cp1250", "Wieża-1")])
def test_profile_encoding_overrides_detected_code_page(register_reader, encoding, tag):
    register = register_reader(encode_register([tag], encoding), profile={"encoding": encoding})
    assert register.data["tag"].tolist() == [tag]
    assert not filter_problems_by_code(register, "ENCODING")


@pytest.mark.parametrize(
    ("profile_encoding", "tag"), [("gbk", "常压塔-1"), ("cp1251", "Е-101"), ("cp1252", "Kühler-1")]
)
def test_profile_encoding_does_not_apply_to_utf8_file(register_reader, profile_encoding, tag):
    register = register_reader(encode_register([tag], "utf-8"), profile={"encoding": profile_encoding})
    assert register.data["tag"].tolist() == [tag]


@pytest.mark.parametrize("encoding", ["utf-8", "cp949"])
def test_invalid_byte_is_error_with_row_number(register_reader, encoding):
    content = encode_register(["상압 증류탑-1", "원유 저장 탱크-2", "V-3"], encoding).replace(b"V-3", b"V\xff3")
    assert [(problem.code, problem.row) for problem in list_error_problems(register_reader(content))] == [
        ("UNREADABLE_FILE", 4)
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_nul_character_in_cell_is_error(register_reader, encoding):
    content = encode_register(["V\0-1", "Kühler-2", "V-3"], encoding)
    assert [problem.code for problem in list_error_problems(register_reader(content))] == ["UNREADABLE_FILE"]
