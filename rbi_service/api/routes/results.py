"""Routes for the results of a run."""

from flask import Response, jsonify

from rbi_service.api import schemas
from rbi_service.api.routing import API_PREFIX, PAGING, Blueprint, parse_page
from rbi_service.engine.site.findings import Finding
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_download, send_table
from rbi_service.http.parameters import FORMAT
from rbi_service.reports.formatting.units import UNITS, UnitSystem
from rbi_service.reports.summary.risk_matrix import Matrix
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.records import Record
from rbi_service.schema.results.run import KIND_COLUMN, KIND_RESULT_TABLES
from rbi_service.services.results import plumes, results
from rbi_service.services.runs import kind_lists
from rbi_service.services.runs.runs import open_run
from rbi_service.store.columnar.selection import SEARCH_PARAMETER, SORT_PARAMETER, Selection, build_filter_parameter
from rbi_service.store.paging import PageResult

GEOJSON = "application/geo+json"
blueprint = Blueprint("Results", "What a run found.", f"{API_PREFIX}/sites/<site>/runs/<run>")


@blueprint.get("/results")
@blueprint.accept_query(*results.RESULT_FILTERS, SEARCH_PARAMETER, SORT_PARAMETER, *PAGING, FORMAT)
@blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
@blueprint.response(200, schemas.build_page_schema(schemas.Result))
def list_results(query: Record, site: str, run: str) -> PageResult[Record] | Response:
    """Read the ranking."""
    opened_run = open_run(get_context(), site, run)
    if query.get("format") in TABLE_MEDIA_TYPES:
        return send_table(
            results.export_results(opened_run, Selection.from_query(query)), site, "results", query["format"]
        )
    return results.list_results(opened_run, Selection.from_query(query), parse_page(query))


@blueprint.get("/results/<tag:tag>")
@blueprint.response(200, schemas.ResultDetail)
def get_result(site: str, run: str, tag: str) -> Record:
    """Read one item's result, with its holes or its history, and each step of its calculation."""
    return results.get_result_detail(open_run(get_context(), site, run), tag)


def _add_kind_list_route(name: str) -> None:
    table, path_segment = KIND_RESULT_TABLES[name], name.replace("_", "-")
    row_schema = schemas.build_response_schema(f"{name.removesuffix('s').title().replace('_', '')}Result", *table)

    @blueprint.route(f"/{path_segment}", methods=["GET"], endpoint=f"list_{name}")
    @blueprint.accept_query(build_filter_parameter(table["tag"]), SORT_PARAMETER, *PAGING, FORMAT)
    @blueprint.declare_media_types(*TABLE_MEDIA_TYPES.values())
    @blueprint.response(200, schemas.build_page_schema(row_schema))
    def list_details(query: Record, site: str, run: str) -> PageResult[Record] | Response:
        """Read what only this kind of equipment has, the highest risk first."""
        opened_run, selection = open_run(get_context(), site, run), Selection.from_query(query)
        if query.get("format") in TABLE_MEDIA_TYPES:
            return send_table(kind_lists.load_kind_list(opened_run, name, selection), site, table.name, query["format"])
        return kind_lists.list_kind_rows(opened_run, name, selection, parse_page(query))


for _name in KIND_RESULT_TABLES:
    _add_kind_list_route(_name)


@blueprint.get("/matrix")
@blueprint.accept_query(build_filter_parameter(KIND_COLUMN))
@blueprint.response(200, schemas.Matrix)
def get_matrix(query: Record, site: str, run: str) -> Matrix:
    """Count the items in each cell of the risk matrix."""
    return results.get_risk_matrix(open_run(get_context(), site, run), query.get(KIND_COLUMN.name, ()))


@blueprint.get("/flares")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.FlareResult))
def list_flares(query: Record, site: str, run: str) -> PageResult[FlareResult]:
    """Read each flare's radiation and noise zones."""
    return parse_page(query).paginate_items(results.list_flare_results(open_run(get_context(), site, run)))


@blueprint.get("/receptors")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.ReceptorResult))
def list_receptors(query: Record, site: str, run: str) -> PageResult[Record]:
    """Read the flux, noise and toxic risk at each receptor, and whether it passed."""
    return parse_page(query).paginate_items(results.list_receptor_results(open_run(get_context(), site, run)))


@blueprint.get("/risk-grid")
@blueprint.response(200, schemas.build_typed_dict_schema("RiskGrid", plumes.RiskGridResponse))
def get_risk_grid(site: str, run: str) -> plumes.RiskGridResponse:
    """Read the individual toxic risk on a grid of 101 by 101 points."""
    return plumes.get_risk_grid(open_run(get_context(), site, run))


@blueprint.get("/findings")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Finding))
def list_findings(query: Record, site: str, run: str) -> PageResult[Finding]:
    """List every failed check of the site's flares, receptors, studies and valves."""
    return parse_page(query).paginate_items(open_run(get_context(), site, run).load_document("findings"))


@blueprint.get("/studies")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.StudyResult))
def list_study_results(query: Record, site: str, run: str) -> PageResult[Record]:
    """Read each study's result in this run."""
    return parse_page(query).paginate_items(open_run(get_context(), site, run).load_document("studies"))


@blueprint.get("/report.xlsx")
@blueprint.accept_query(UNITS)
@blueprint.declare_media_types(TABLE_MEDIA_TYPES["xlsx"])
def get_report(query: Record, site: str, run: str) -> Response:
    """Download the summary, ranking, plan, matrix, flares, plumes, findings and assumptions, formatted to print."""
    return send_download(
        results.export_run_workbook(open_run(get_context(), site, run), UnitSystem(query.get("units", "si"))),
        f"{site}-report",
        "xlsx",
    )


@blueprint.get("/load-forms.xlsx")
@blueprint.accept_query(Column("flare", "text", "The flare's tag.", required=True))
@blueprint.declare_media_types(TABLE_MEDIA_TYPES["xlsx"])
def get_load_forms(query: Record, site: str, run: str) -> Response:
    """Download forms 1 and 2 of KOSHA D-59 for one flare's relief devices."""
    return send_download(
        results.export_flare_load_forms(open_run(get_context(), site, run), query["flare"]),
        f"{query['flare']}-load",
        "xlsx",
    )


@blueprint.get("/zones.geojson")
@blueprint.accept_query(*plumes.FOOTPRINT_QUERY)
@blueprint.doc(responses={"200": {"description": "OK", "content": {GEOJSON: {"schema": {"type": "object"}}}}})
def get_zones(query: Record, site: str, run: str) -> Response:
    """Read flare zones, receptors, risk contours and a tag's footprints in WGS 84. It needs origin_lat, origin_lon."""
    response = jsonify(results.export_zones_geojson(open_run(get_context(), site, run), query))
    response.content_type = GEOJSON
    return response
