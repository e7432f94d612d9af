"""Studies: saved calculations, which every run of their site recomputes."""

from rbi_service.context import Context
from rbi_service.engine.calculation_registry import CALCULATIONS
from rbi_service.errors import ConflictError
from rbi_service.schema.core.column import Column
from rbi_service.schema.validation.documents import parse_document
from rbi_service.services.save_result import SaveResult
from rbi_service.services.sites import sites
from rbi_service.store.queries import sites as stored_sites
from rbi_service.store.queries import studies
from rbi_service.store.queries.studies import Study
from rbi_service.store.resource_names import get_by_name, validate_resource_name

MAX_STUDIES = 1000
STUDY_FIELDS = (
    Column("calculation", "choice", "Which calculation.", required=True, choices=tuple(CALCULATIONS)),
    Column("inputs", "object", "Its inputs.", required=True),
)


def list_studies(context: Context, site_name: str) -> list[Study]:
    return studies.load_study_rows(context.store, sites.get_site_id(context, site_name))


def get_study(context: Context, site_name: str, name: str) -> Study:
    return get_by_name(list_studies(context, site_name), name, "study")


def save_study(context: Context, site_name: str, name: str, document: object) -> SaveResult[Study]:
    """Create or replace a study. Each input must be valid; inconsistent inputs are saved, and become a finding."""
    validate_resource_name(name, "study")
    study_fields = parse_document(STUDY_FIELDS, document)
    inputs = parse_document(CALCULATIONS[study_fields["calculation"]].inputs, study_fields["inputs"], "inputs")
    study: Study = {"name": name, "calculation": study_fields["calculation"], "inputs": inputs}
    with context.store.write_transaction():
        site_id = sites.get_site_id(context, site_name)
        stored_studies = {row["name"]: row for row in list_studies(context, site_name)}
        if name not in stored_studies and len(stored_studies) >= MAX_STUDIES:
            raise ConflictError(f"A site may have {MAX_STUDIES:,} studies. Delete one first.")
        if stored_studies.get(name) != study:
            studies.save_study_row(context.store, site_id, study)
            stored_sites.increment_site_revision(context.store, site_id)
            context.record_audit_entry(
                "study.put", site_name, name, calculation=study["calculation"], inputs=study["inputs"]
            )
    return SaveResult(study, is_new=name not in stored_studies)


def delete_study(context: Context, site_name: str, name: str) -> None:
    with context.store.write_transaction():
        site_id, study = sites.get_site_id(context, site_name), get_study(context, site_name, name)
        studies.delete_study_row(context.store, site_id, name)
        stored_sites.increment_site_revision(context.store, site_id)
        context.record_audit_entry("study.delete", site_name, name, before=study)
