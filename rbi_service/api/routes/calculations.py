"""The stand-alone calculations. Each has a route of its own, so that OpenAPI shows its inputs and results."""

from flask import Response

from rbi_service.api import schemas
from rbi_service.api.routing import PAGING, Blueprint, parse_page, read_json_body
from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.calculations.check_results import BASE_RESULT_FIELDS
from rbi_service.errors import NotFoundError
from rbi_service.http.authentication import requires
from rbi_service.http.downloads import TABLE_MEDIA_TYPES, send_download
from rbi_service.schema.core.column import Column
from rbi_service.schema.core.problems import InputError
from rbi_service.schema.core.records import Record
from rbi_service.schema.validation.documents import build_marshmallow_schema
from rbi_service.services import calculations
from rbi_service.services.calculations import CalculationDescription
from rbi_service.store.paging import PageResult

blueprint = Blueprint("Calculations", "Flare and relief calculations that store nothing.")
_FORMAT = Column(
    "format", "choice", "xlsx gives a workbook; for relief loads, with the guide's forms.", choices=("json", "xlsx")
)


@blueprint.get("/calculations")
@blueprint.accept_query(*PAGING)
@blueprint.response(200, schemas.build_page_schema(schemas.Calculation))
def list_calculations(query: Record) -> PageResult[CalculationDescription]:
    """List the calculations, each with an example input."""
    return parse_page(query).paginate_items(
        [calculations.describe_calculation(calculation) for calculation in CALCULATIONS.values()]
    )


def _get_calculation_by_name(name: str) -> Calculation:
    try:
        return calculations.get_calculation(name)
    except InputError as error:
        raise NotFoundError(error.problems[0].message) from error


def _build_calculation_response(name: str, query: Record) -> Record | Response:
    if query.get("format") == "xlsx":
        return send_download(calculations.export_calculation_workbook(name, read_json_body()), name, "xlsx")
    return calculations.calculate(name, read_json_body())


@blueprint.get("/calculations/<name>")
@blueprint.response(200, schemas.Calculation)
def get_calculation(name: str) -> CalculationDescription:
    """Read what a calculation does, with an example input."""
    return calculations.describe_calculation(_get_calculation_by_name(name))


@blueprint.post("/calculations/<name>")
@blueprint.accept_query(_FORMAT)
@blueprint.declare_json_body({"type": "object"})
@blueprint.response(200, schemas.build_response_schema("AnyResult", *BASE_RESULT_FIELDS))
@requires("viewer")
def run_named_calculation(query: Record, name: str) -> Record | Response:
    """Run any calculation by its name."""
    return _build_calculation_response(_get_calculation_by_name(name).name, query)


def _add_route(calculation: Calculation) -> None:
    title = calculation.name.title().replace("-", "")

    @blueprint.post(f"/calculations/{calculation.name}", endpoint=calculation.name)
    @blueprint.doc(summary=calculation.summary, description=" ".join([f"{calculation.source}.", *calculation.caveats]))
    @blueprint.accept_query(_FORMAT)
    @blueprint.declare_media_types(TABLE_MEDIA_TYPES["xlsx"])
    @blueprint.declare_json_body(
        build_marshmallow_schema(calculation.inputs, f"{title}Inputs"), calculation.read_example()
    )
    @blueprint.response(200, schemas.build_response_schema(f"{title}Result", *calculation.outputs))
    @requires("viewer")
    def run_calculation(query: Record) -> Record | Response:
        return _build_calculation_response(calculation.name, query)


for _calculation in CALCULATIONS.values():
    _add_route(_calculation)
