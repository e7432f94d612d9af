"""The page that shows the OpenAPI description, with Swagger UI from its installed package."""

from importlib.resources import files

from flask import Blueprint, Response, url_for

blueprint = Blueprint(
    "docs", __name__, static_folder=str(files("flask_swagger_ui") / "dist"), static_url_path="/docs/static"
)

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>rbi-service API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="{static}swagger-ui.css">
<div id="api"></div>
<script src="{static}swagger-ui-bundle.js"></script>
<script src="{start}"></script>
</html>"""
_START = 'SwaggerUIBundle({{url: "{description}", dom_id: "#api", validatorUrl: null, defaultModelsExpandDepth: 0}});'


@blueprint.get("/docs")
def show_api_docs() -> str:
    return _PAGE.format(static=url_for("docs.static", filename=""), start=url_for("docs.send_start_script"))


@blueprint.get("/docs/start.js")
def send_start_script() -> Response:
    """A file of its own, since the content security policy allows no script within a page."""
    return Response(_START.format(description=url_for("api-docs.openapi_json")), mimetype="text/javascript")
