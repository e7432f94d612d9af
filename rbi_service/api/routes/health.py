"""Routes for monitors: liveness and readiness, which need no token, and metrics."""

from flask import Response
from werkzeug.exceptions import ServiceUnavailable

from rbi_service.api import schemas
from rbi_service.api.routing import API_PREFIX, Blueprint
from rbi_service.http.authentication import get_context
from rbi_service.schema.core.records import Record
from rbi_service.services.admin import metrics
from rbi_service.services.admin.health import describe_unavailable_parts, probe_readiness

blueprint = Blueprint("Health", "For monitors. Only the metrics need a token.", prefix="")


@blueprint.get("/healthz")
@blueprint.doc(security=[])
@blueprint.response(200, schemas.Health)
def get_liveness() -> Record:
    """Report that the API responds."""
    return {"status": "ok"}


@blueprint.get("/readyz")
@blueprint.doc(security=[])
@blueprint.response(200, schemas.Health)
def get_readiness() -> Record:
    """Report that the database, the broker, both kinds of worker and the scheduler respond."""
    readiness_by_part = probe_readiness(get_context())
    if not all(readiness_by_part.values()):
        raise ServiceUnavailable(describe_unavailable_parts(get_context(), readiness_by_part))
    return {"status": "ready", "parts": readiness_by_part}


@blueprint.get(f"{API_PREFIX}/metrics")
@blueprint.declare_media_types("text/plain")
def get_metrics() -> Response:
    """Give queue depth, job times and the age of each site's latest run, as Prometheus text."""
    return Response(metrics.render_metrics(get_context()), content_type=metrics.METRICS_MEDIA_TYPE)
