"""Records a small invented database of this release, and the API's responses for it.

Run `python -m tests.stored.record` once for each new migration. The files of earlier releases are never changed.
"""

import gzip
import json
import tempfile
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import quote

from rbi_service.schema.inputs.site_tables import SITE_TABLES
from tests.support.plant import build_component_row
from tests.support.plot_plan import CALIBRATION_POINTS, build_plot_plan_image
from tests.support.service import Service, run_rbi

FREQUENCIES_CSV = "component_class,small,medium,large,rupture\nDRUM,1e-5,2e-5,2e-6,6e-7\n"
FAR_FUTURE_TIMESTAMP = "2999-01-01T00:00:00.000Z"
RUN_VIEWS = ("results", "plan", "matrix", "flares", "receptors", "findings", "not-assessed")


def edit_rows(site, edit_number):
    site.request_json("PATCH", "/components/TK-1001", json={"mass_kg": 1000 * edit_number})
    site.request_json(
        "PUT", f"/components/00{edit_number}", json=build_component_row(f"00{edit_number}", toxics={"H2S": 0.02})
    )
    site.request_json(
        "POST", "/inspections", json={"tag": f"00{edit_number}", "date": "2021-03-04", "thickness_mm": 7.25}
    )
    site.request_json("DELETE", f"/inspections/{site.get('/inspections')['items'][0]['id']}")


def create_campaigns(site):
    """Create an approved campaign with one deferred and one completed item, and a draft campaign."""
    today = date.fromisoformat(site.get("/runs/latest")["settings"]["rbi_date"])
    dates = {"date": str(today + timedelta(90)), "until": str(today + timedelta(1900))}
    for name, extra_inputs in (
        ("spring", {"budget": 200_000}),
        ("draft", {"code_work": False, "exclude": ["TK-1001"]}),
    ):
        assert (
            site.wait_for_job(site.request_json("PUT", f"/campaigns/{name}", json=dates | extra_inputs))["status"]
            == "succeeded"
        )
    site.request_json("POST", "/campaigns/spring/approve")
    deferred_item, completed_item = site.get("/campaigns/spring/items")["items"][:2]
    site.request_json(
        "PATCH",
        f"/campaigns/spring/items/{quote(deferred_item['tag'])}",
        json={"date": dates["until"], "reason": "비계"},
    )
    locations = site.get(f"/runs/latest/results/{quote(completed_item['tag'])}")["cmls"]
    for mechanism, grade in completed_item["grades"].items():
        row = {"tag": completed_item["tag"], "date": str(today), "mechanism": mechanism, "effectiveness": grade}
        readings = [
            {"cml": location["name"], "thickness_mm": location["thickness_mm"]}
            for location in locations
            if location["mechanism"] == mechanism
        ]
        for reading in readings or [{}]:
            site.request_json("POST", "/inspections", json=row | reading)


def iterate_revision_paths(site):
    for revision in site.get("/revisions")["items"]:
        for table in revision["counts"].keys() & SITE_TABLES.keys():
            yield f"/sites/plant/{table}?revision={revision['revision']}&limit=1000"


def populate_database(api, directory):
    """Create every kind of stored resource through `api`, and return the responses to record, by path."""
    run_rbi("example", directory, "--components", 30)
    api.request_json("PUT", "/frequency-tables/own", data=FREQUENCIES_CSV)
    site = api.create_site("plant", frequency_table="own", **json.loads((directory / "settings.json").read_bytes()))
    for table in SITE_TABLES:
        site.import_rows(directory / f"{table}.csv", table)
    site.import_rows([build_component_row("배관-1"), build_component_row("bad", pressure_kpag="high")], on_error="skip")
    for name, study in json.loads((directory / "studies.json").read_bytes()).items():
        site.request_json("PUT", f"/studies/{name}", json=study)
    site.request_json("PUT", "/profile", json={"units": {"pressure": "barg"}, "values": {"fluid": {"PE": "crude"}}})
    site.request_json("PUT", "/schedules/leap", json={"cron": "0 2 29 2 *", "timezone": "Asia/Seoul", "keep_runs": 3})
    site.request_json("PATCH", "", json={"settings": {"timezone": "Asia/Seoul"}})
    site.request_json("PUT", "/plot-plan/image", data=build_plot_plan_image())
    site.request_json("PUT", "/plot-plan", json={"points": CALIBRATION_POINTS})
    edit_rows(site, 1)
    run_id = site.run_assessment()
    create_campaigns(site)
    # These edits remain pending, whereas the run compacted the first ones into frames.
    edit_rows(site, 2)
    site.import_rows([{"tag": "TK-1001", "date": "2020-01-01", "thickness_mm": 9}], "inspections", mode="replace")
    site.request_json("POST", f"/revisions/{site.get('')['revision'] - 1}/restore", params={"table": "inspections"})
    deleted_site = api.create_site("gone")
    deleted_site.import_rows([build_component_row()])
    deleted_site.request_json("DELETE", "")
    site.request_json("PUT", f"/runs/{run_id}/pin")
    site_paths = (
        *SITE_TABLES,
        "studies",
        "profile",
        "plot-plan",
        "skipped",
        *("campaigns", "campaigns/spring", "campaigns/draft"),
        f"runs/{run_id}",
        *(f"runs/{run_id}/{view}" for view in RUN_VIEWS),
    )
    paths = ("/tokens", "/frequency-tables/own", f"/jobs/{run_id}", *(f"/sites/plant/{path}" for path in site_paths))
    responses = {path: api.get(path) for path in (*paths, *iterate_revision_paths(site))}
    for item in responses[f"/sites/plant/runs/{run_id}/plan"]["items"]:
        # Guidance text is not stored, and a later release may change it.
        del item["action"], item["work"]
    schedule = site.get("/schedules/leap")
    responses["/sites/plant/schedules/leap"] = {key: schedule[key] for key in ("cron", "timezone", "keep_runs")}
    detail = site.get(f"/runs/{run_id}/results/TK-1001")
    return responses | {f"/sites/plant/runs/{run_id}/results/TK-1001": {"holes": detail["holes"]}}


def record_fixture(directory, output_directory=Path(__file__).parent):
    with Service(directory) as service:
        responses = populate_database(service.api, directory / "plant")
        # Revisions and deleted sites expire with time, so give them a timestamp that never expires.
        service.execute_sql("UPDATE revisions SET at = ?", FAR_FUTURE_TIMESTAMP)
        service.execute_sql("UPDATE all_sites SET deleted_at = ? WHERE deleted_at IS NOT NULL", FAR_FUTURE_TIMESTAMP)
        responses |= {path: service.api.get(path) for path in ("/sites/plant/revisions", "/deleted-sites")}
        process = run_rbi("backup", directory / "backup", "--data-dir", service.data_dir)
        assert process.returncode == 0, process.stderr
        ((migration_name,),) = service.execute_sql("SELECT max(name) FROM _sqlite_migrations")
    for extension, content in (
        ("sqlite", (directory / "backup").read_bytes()),
        ("json", json.dumps(responses).encode()),
    ):
        with (output_directory / f"{migration_name}.{extension}.gz").open("xb") as file:
            file.write(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary_directory:
        record_fixture(Path(temporary_directory))
