"""The same cell formatting is read from XLSX, XLS and ODS.

Each `build_formatted_*` workbook has four vessels: V-1 has a unit in its pressure's number format, V-2 has a partly
struck-through temperature, V-3 is hidden, and V-4 is struck through.
"""

import io
from functools import partial

import pytest
import xlsxwriter
import xlwt
from odf import number, style, table, text
from odf.opendocument import OpenDocumentSpreadsheet

from tests.support.files import build_vessel_grid, build_xls, build_xlsx, filter_problems_by_code, list_error_problems
from tests.support.sheets import DRUM_ROW, PIPE_ROW, REGISTER_HEADER

TOXICS_HEADER = [*REGISTER_HEADER, "Toxic Fluid", "Toxic fluid wt%"]


def build_formatted_xlsx(**workbook_options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, workbook_options) as workbook:
        sheet, strikethrough = workbook.add_worksheet(), workbook.add_format({"font_strikeout": True})
        for row_index, cells in enumerate(build_vessel_grid(4)):
            sheet.set_row(row_index, options={"hidden": row_index == 3})
            sheet.write_row(row_index, 0, cells, strikethrough if row_index == 4 else None)
            if row_index == 1:
                sheet.write("F2", 150, workbook.add_format({"num_format": '0" kPag"'}))
            if row_index == 2:
                sheet.write_rich_string("G3", strikethrough, "250", " → 90")
    return file.getvalue()


def build_formatted_excel_xlsx():
    """Store rich text as Excel does: the cell has the font of the first run, and that run has none."""

    def format_cells(workbook, sheet):
        strikethrough = workbook.add_format({"font_strikeout": True})
        sheet.write("F2", 150, workbook.add_format({"num_format": r"0\ \k\P\a\g"}))
        sheet.write_rich_string("G3", "250", workbook.add_format({"bold": True}), " 90", strikethrough)
        sheet.set_row(3, options={"hidden": True})
        sheet.write("A5", "V-4", strikethrough)

    return build_xlsx({"A": build_vessel_grid(4)}, format_cells)


def build_formatted_xls():
    def format_cells(sheet):
        sheet.write(1, 5, 150, xlwt.easyxf(num_format_str='0" kPag"'))
        sheet.write_rich_text(2, 6, [("90 ", xlwt.easyfont("")), ("250", xlwt.easyfont("struck_out on"))])
        sheet.row(3).hidden = True
        sheet.write(4, 0, "V-4", xlwt.easyxf("font: struck_out on"))

    return build_xls(build_vessel_grid(4), format_cells)


def build_formatted_ods():
    workbook, sheet, file = OpenDocumentSpreadsheet(), table.Table(name="A"), io.BytesIO()
    unit_style = number.NumberStyle(name="N1")
    unit_style.addElement(number.Number(minintegerdigits=1))
    unit_style.addElement(number.Text(text=" kPag"))
    workbook.styles.addElement(unit_style)
    workbook.automaticstyles.addElement(style.Style(name="unit", family="table-cell", datastylename="N1"))
    for style_name, family in (("struck_text", "text"), ("struck_cell", "table-cell")):
        strikethrough = style.Style(name=style_name, family=family)
        strikethrough.addElement(style.TextProperties(textlinethroughstyle="solid"))
        workbook.automaticstyles.addElement(strikethrough)
    for row_index, values in enumerate(build_vessel_grid(4)):
        row = table.TableRow(visibility="filter" if row_index == 3 else "visible")
        for column_index, value in enumerate(values):
            cell, paragraph = table.TableCell(valuetype="string"), text.P(text=str(value))
            if (row_index, column_index) == (1, 5):
                cell, paragraph = table.TableCell(valuetype="float", value=150, stylename="unit"), text.P(text="150")
            if (row_index, column_index) == (2, 6):
                paragraph = text.P(text="90 ")
                paragraph.addElement(text.Span(stylename="struck_text", text="250"))
            if row_index == 4:
                cell.setAttribute("stylename", "struck_cell")
            cell.addElement(paragraph)
            row.addElement(cell)
        sheet.addElement(row)
    workbook.spreadsheet.addElement(sheet)
    workbook.write(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "build_workbook",
    [
        pytest.param(build_formatted_xlsx, id="xlsx"),
        pytest.param(partial(build_formatted_xlsx, constant_memory=True), id="xlsx with inline strings"),
        pytest.param(build_formatted_excel_xlsx, id="xlsx as Excel saves it"),
        pytest.param(build_formatted_xls, id="xls"),
        pytest.param(build_formatted_ods, id="ods"),
    ],
)
def test_number_formats_strikethrough_and_hidden_rows_are_read(register_reader, build_workbook):
    register = register_reader(build_workbook(), profile={"struck_rows": "skip"})
    assert register.data[["tag", "pressure_kpag", "temperature_c"]].to_numpy().tolist() == [
        ["V-1", 150, 40],
        ["V-2", 1000, 90],
        ["V-3", 1000, 40],
    ]
    assert [(note.severity, note.rows) for note in filter_problems_by_code(register, "HIDDEN_ROWS")] == [("note", (4,))]


def test_xlsx_percent_format_error_value_and_strikethrough_are_read(register_reader):
    def format_cells(workbook, sheet):
        sheet.write("J2", 0.02, workbook.add_format({"num_format": "0.0%"}))
        sheet.write_formula("E3", "=1/0", None, "#DIV/0!")
        sheet.write("A4", "old", workbook.add_format({"font_strikeout": True}))

    register = register_reader(build_xlsx({"A": [TOXICS_HEADER, [*PIPE_ROW, "H2S"], DRUM_ROW, DRUM_ROW]}, format_cells))
    assert register.data["toxics"].tolist() == ["H2S:0.02"]
    actual = [(problem.row, problem.code) for problem in list_error_problems(register)]
    assert actual == [(3, "FORMULA_ERROR"), (4, "STRUCK_OUT")]


def test_xls_percent_format_is_read(register_reader):
    percent_cell = (0.02, xlwt.easyxf(num_format_str="0%"))
    register = register_reader(build_xls([TOXICS_HEADER, [*PIPE_ROW, "H2S", percent_cell]]))
    assert register.data["toxics"].tolist() == ["H2S:0.02"]
