"""A site's flares, receptors, findings and studies."""

from typing import Any

from flask import Blueprint, request

from rbi_service.engine.site import flare_noise
from rbi_service.http.authentication import get_context
from rbi_service.http.downloads import send_download
from rbi_service.schema.inputs.settings import Settings
from rbi_service.services.results import results
from rbi_service.services.runs.runs import Run
from rbi_service.services.sites import studies
from rbi_service.web.view_models.flares import build_flares_page
from rbi_service.web.views import inject_run, render_site_page

blueprint = Blueprint("flares", __name__)


@blueprint.get("/sites/<site>/flares")
@inject_run
def show_flares(run: Run, site: str) -> Any:
    view = build_flares_page(
        site_name=site,
        flares=results.list_flare_results(run),
        receptors=results.list_receptor_results(run),
        findings=run.load_document("findings"),
        studies=studies.list_studies(get_context(), site),
        noise_unit=flare_noise.get_noise_unit(Settings(run.row["settings"])),
    )
    return render_site_page("flares.html", site, run, view=view)


@blueprint.get("/sites/<site>/load-forms.xlsx")
@inject_run
def download_load_forms(run: Run, site: str) -> Any:
    flare = request.args.get("flare", "")
    return send_download(results.export_flare_load_forms(run, flare), f"{flare}-load", "xlsx")
