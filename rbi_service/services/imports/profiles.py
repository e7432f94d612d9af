"""A site's saved import profiles, one for each table."""

from typing import Any

from rbi_service.context import Context
from rbi_service.importer.profile import ImportProfile, parse_profile
from rbi_service.schema.inputs.site_tables import SITE_TABLES
from rbi_service.services.sites import sites
from rbi_service.store.queries import profiles


def get_import_profile(context: Context, site_name: str, table_name: str) -> ImportProfile:
    return ImportProfile(
        **profiles.load_profile_document(context.store, sites.get_site_id(context, site_name), table_name)
    )


def save_import_profile(context: Context, site_name: str, table_name: str, document: Any) -> ImportProfile:
    profile = parse_profile(document, SITE_TABLES[table_name])
    with context.store.write_transaction():
        if profile.as_dict() != get_import_profile(context, site_name, table_name).as_dict():
            profiles.save_profile_document(
                context.store, sites.get_site_id(context, site_name), table_name, dict(profile.as_dict())
            )
            context.record_audit_entry("profile.put", site_name, table_name, profile=profile.as_dict())
    return profile
