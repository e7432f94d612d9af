import csv
import io
import re

from playwright.sync_api import expect

from tests.support.files import build_filled_template, build_xlsx
from tests.support.line_list import INVALID_LINE_COUNT, LINE_COUNT, STREAMS, build_line_list
from tests.support.plant import build_component_row, format_rows_as_csv
from tests.support.service import wait_until
from tests.web.browser_actions import click_button, download_link, handle_dialogs, upload_workbook


def assert_questions_are_concise_and_unanswered(page):
    expect(page.get_by_role("heading", name="Some answers are needed")).to_be_visible()
    steam_row = page.get_by_role("row", name=re.compile("^HS 215"))
    expect(steam_row).to_contain_text(re.compile(r"520 °F\s*HP steam.*Perhaps steam", re.DOTALL))
    selects = page.locator("table.codes select, .question select")
    assert set(selects.evaluate_all("selects => selects.map(select => select.value)")) == {""}
    assert not re.search(r"--\w|profile", page.locator("main").text_content())
    assert page.evaluate("document.documentElement.scrollHeight") < 2400


def answer_line_list_questions(page):
    page.get_by_label("In which unit is pressure").select_option("psig")
    page.get_by_label("may the design value stand in").select_option("design")
    for header in ("Comm Code", "Line No"):
        page.get_by_role("group", name="tell the rows apart").get_by_label(header).check()
    for code, _, _, _, fluid, service in STREAMS:
        page.get_by_label(f'What does "{code}" stand for').select_option(fluid)
        if service:
            page.get_by_label(re.compile(f'service is "{code}"|Is "{code}" steam')).select_option(service)
    page.get_by_label("first thickness survey").fill("2099-03-01")
    page.get_by_label('Should "PWHT" be read').select_option("pwht")
    click_button(page, "Read again")


def assert_invalid_rows_are_downloadable(page):
    csv_text = download_link(page, "Download the bad rows").read_text("utf-8-sig")
    invalid_rows = list(csv.DictReader(io.StringIO(csv_text)))
    assert len(invalid_rows) == INVALID_LINE_COUNT
    assert all(row["Op Temp (°F)"] == "31O" and "31O" in row["What is wrong"] for row in invalid_rows)


def assert_line_list_is_stored_with_answers(site):
    assert site.get("/components")["total"] == LINE_COUNT - INVALID_LINE_COUNT
    measure_first_codes = {result["tag"][:2] for result in site.list_results(plan_status="measure_first")}
    assert measure_first_codes and "CH" not in measure_first_codes
    assert site.get("/components/CH-1001")["service"] is None
    assert "pressure_kpag" in site.get("/components/PW-1001")["defaulted"]
    assert site.get("/profile")["by_fluid"]["HS"] == {"service": "steam"}


def test_line_list_is_imported_and_ranked_after_one_round_of_answers(page, site):
    page.goto(f"/sites/{site.name}/import")
    upload_workbook(page, build_xlsx({"Lines": build_line_list()}))
    assert_questions_are_concise_and_unanswered(page)

    answer_line_list_questions(page)
    expect(page.get_by_role("heading", name="Ready to import")).to_be_visible()
    assert_invalid_rows_are_downloadable(page)
    assert site.get("/components")["total"] == 0

    click_button(page, "Import and recalculate")
    page.get_by_role("link", name="See the results").click()
    expect(page.get_by_role("heading", name="Risk matrix")).to_be_visible()
    page.get_by_role("link", name="Ranking", exact=True).click()
    expect(page.locator("table.ranking a.tag").first).to_have_text(re.compile(r"(PG|PE|FG|CH)-\d{4}"))
    assert_line_list_is_stored_with_answers(site)


def test_template_imports_all_tables_with_overridden_unit(page, site):
    page.goto(f"/sites/{site.name}/import")
    upload_workbook(page, build_filled_template())
    heading = "Ready to import: components, inspections, receptors, loops"
    expect(page.get_by_role("heading", name=heading)).to_be_visible()

    page.locator("summary", has_text="Columns").first.click()
    page.get_by_label("Unit of pressure_kpag").first.select_option("psig")
    click_button(page, "Read again")
    click_button(page, "Import and recalculate")

    expect(page.get_by_role("heading", name="Imported")).to_be_visible()
    assert round(site.get("/components/V-1")["pressure_kpag"]) == 6205
    assert site.get("/inspections")["total"] == site.get("/loops")["total"] == 1


def test_stale_preview_is_repeated_and_replacing_import_can_be_undone(page, site):
    dialog_messages = handle_dialogs(page, accept=True)
    site.import_rows([build_component_row(tag) for tag in "ABC"])
    page.goto(f"/sites/{site.name}/import")
    content = format_rows_as_csv([build_component_row("A")]).encode()
    page.locator("input[type=file]").set_input_files({"name": "one.csv", "mimeType": "text/csv", "buffer": content})
    page.locator("[name=mode]").select_option("replace")
    click_button(page, "Read the file")
    expect(page.get_by_role("alert")).to_contain_text("2 of the 3")

    # A change to the previewed table invalidates the preview.
    site.request_json("POST", "/components", json=build_component_row("D"))
    original_csv = site.export_csv("/components")
    click_button(page, "Import and recalculate")
    expect(page.get_by_text("the site changed after your preview")).to_be_visible()
    assert (site.export_csv("/components"), site.get("/runs")["total"]) == (original_csv, 0)

    # A change to another table does not.
    site.request_json("POST", "/receptors", json={"tag": "an unrelated table", "x_m": 0, "y_m": 0})
    click_button(page, "Import and recalculate")
    expect(page.get_by_role("heading", name="Imported")).to_be_visible()
    assert dialog_messages[-1] == "Remove 3 of the 4 stored components?"
    assert site.get("/components")["total"] == 1

    page.get_by_role("link", name="Undo…").click()
    assert download_link(page, "components as CSV").read_bytes() == original_csv
    click_button(page, "Restore components")
    expect(page.get_by_text("Restored, as a new revision.")).to_be_visible()
    assert site.export_csv("/components") == original_csv


def test_review_page_renders_rejected_file(page_client, site):
    form = page_client.fetch_form(f"/sites/{site.name}/import", "table")
    response = form.session.post(form.url, form.fields | {"table": "components"}, files={"file": b"tag,fluid\nA,\n"})
    wait_until(lambda: "This page moves on by itself" not in form.session.get(response.url).text)

    review_response = form.session.get(response.url)

    assert review_response.status_code == 200
    assert "Read again" in review_response.text
