"""Builders of register files in the formats and layouts of real ones. Every value is invented."""

import csv
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import xlsxwriter
import xlwt

from rbi_service.reports.xlsx.template import build_template_workbook

CELL_FILES_DIRECTORY = Path(__file__).parents[1] / "importer" / "cell_files"
VESSEL_HEADER = ["Tag", "Type", "Fluid", "Phase", "Diameter (mm)", "Op Press (barg)", "Op Temp (°C)"]


def list_error_problems(register):
    return [problem for problem in register.problems if problem.severity == "error"]


def filter_problems_by_code(register, code):
    return [problem for problem in register.problems if problem.code == code]


def build_vessel_grid(row_count):
    """Build a header row followed by `row_count` drums."""
    return [
        [*VESSEL_HEADER],
        *([f"V-{index + 1}", "drum", "propane", "liquid", 900, 10, 40] for index in range(row_count)),
    ]


def format_delimited_text(grid, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(grid)
    return text.getvalue()


def build_xlsx(grids_by_sheet, customise=lambda workbook, sheet: None):
    """Build an XLSX file. `customise` receives the workbook and its last sheet, to merge or format cells."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as workbook:
        for sheet_name, grid in grids_by_sheet.items():
            sheet = workbook.add_worksheet(sheet_name)
            for row_index, row in enumerate(grid):
                sheet.write_row(row_index, 0, row)
        customise(workbook, sheet)
    return file.getvalue()


def build_xls(grid, customise=lambda sheet: None):
    file, workbook = io.BytesIO(), xlwt.Workbook()
    sheet = workbook.add_sheet("Lines", cell_overwrite_ok=True)
    for row_index, row in enumerate(grid):
        for column_index, value in enumerate(row):
            sheet.write(row_index, column_index, *(value if isinstance(value, tuple) else (value,)))
    customise(sheet)
    workbook.save(file)
    return file.getvalue()


def build_ods(grid):
    file = io.BytesIO()
    pd.DataFrame(grid).to_excel(file, engine="odf", header=False, index=False)
    return file.getvalue()


def patch_workbook_xml(workbook_bytes, part_name, *replacements):
    """Apply `replacements` to the XML part `part_name` of a zipped workbook, for content that no library writes."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook_bytes)) as source_zip, zipfile.ZipFile(file, "w") as target_zip:
        for name in source_zip.namelist():
            content = source_zip.read(name)
            for old_text, new_text in replacements if name == part_name else ():
                assert old_text.encode() in content
                content = content.replace(old_text.encode(), new_text.encode(), 1)
            target_zip.writestr(name, content)
    return file.getvalue()


LINE_LIST = [
    ["Invented Refining: line list", "", "", "", "", "", "", "", ""],
    [],
    ["No.", "Line No", "Comm Code", "Phase", "SizeNPS", "SCH / THK(mm)", "Op Press", "Op Temp (°F)", "Deleted"],
    [1, "P-1001", "PE", "L", '6"', 40, "270 / 247", 212, "N"],
    [2, "P-1002", "FG", "V", "11/2", "XXS", 150, "AMB", "N"],
    [3, "P-1003", "PE", "L", "4, 6", "", "ATM", "104~392", ""],
    [4, "P-1004", "PE", "L", 8, "STD", 90, 100, "Y"],
    ["Total", "", "", "", "", "", "", "", ""],
]
LINE_LIST_PROFILE = {"units": {"pressure": "psig"}, "values": {"fluid": {"PE": "crude", "FG": "fuel gas"}}}


def build_filled_template(inspected_tag="V-1"):
    """Build the product's template workbook, with one row on each of four sheets."""
    drum = {"tag": "V-1", "component_type": "DRUM", "loop": "CL-1", "diameter_mm": 900, "thickness_mm": 12}
    row_by_sheet = {
        "components": drum
        | {"fluid": "water", "pressure_kpag": 900, "temperature_c": 30, "in_service_date": "2000-01-01"},
        "inspections": {"tag": inspected_tag, "date": "2020-01-01", "thickness_mm": 7},
        "receptors": {"tag": "Gate", "x_m": 0, "y_m": 0},
        "loops": {"loop": "CL-1", "service": "sour_water", "nh4hs_wt_pct": 2},
    }
    workbook, file = openpyxl.load_workbook(io.BytesIO(build_template_workbook())), io.BytesIO()
    for sheet_name, row in row_by_sheet.items():
        workbook[sheet_name].append([row.get(cell.value) for cell in workbook[sheet_name][1]])
    workbook.save(file)
    return file.getvalue()
