"""Site checks of an import: `SITE_CHECKS` are run on the merged tables, and their warnings join its outcomes."""

from collections.abc import Collection
from dataclasses import replace

from rbi_service.context import Context
from rbi_service.engine.assessment.site_checks import PLUME_SIZE_CHECK, REFERENCE_CHECK, SITE_CHECKS, SiteCheck
from rbi_service.engine.site.site_data import SiteData
from rbi_service.importer.merge.multi_table_merge import MultiTableMerge
from rbi_service.schema.inputs.frequencies import FREQUENCIES
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS
from rbi_service.services.sites import sites
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.database import Store


def _list_imported_triggers(check: SiteCheck, imported_names: Collection[str]) -> list[str]:
    return [name for name in check.trigger_tables if name in imported_names]


def _is_check_needed(store: Store, owner: FrameOwner, check: SiteCheck, imported_names: Collection[str]) -> bool:
    """Return whether `check` applies to the import. Loads at most one column, so most imports load no other table."""
    triggers = _list_imported_triggers(check, imported_names)
    if check is PLUME_SIZE_CHECK and triggers and "receptors" not in triggers:
        return len(table_loading.load_table_column(store, owner, "receptors", "tag")) > 0
    if check is REFERENCE_CHECK and triggers == ["components"]:
        return bool(
            table_loading.load_table_column(store, owner, RELIEF_DEVICES.name, PROTECTED_COMPONENTS.name).count()
        )
    return bool(triggers)


def add_site_warnings(context: Context, site_name: str, merge: MultiTableMerge) -> MultiTableMerge:
    """Return `merge` with the warnings of the site checks, unless it was rejected.

    A warning about the whole site, or about a table that was not imported, goes to the last imported table in the
    check's `trigger_tables`.
    """
    if merge.is_rejected:
        return merge
    outcomes, store = dict(merge.outcomes), context.store
    with store.read_transaction():
        site = sites.get_stored_site(context, site_name)
        owner = FrameOwner(site["id"])
        checks = [check for check in SITE_CHECKS if _is_check_needed(store, owner, check, outcomes)]
        rows_by_table = {
            name: outcomes[name].merged_table.rows if name in outcomes else table_loading.load_table(store, owner, name)
            for name in {name for check in checks for name in (*check.trigger_tables, *check.other_tables)}
        }
    site_data = SiteData(rows_by_table, Settings(site["settings"]), FREQUENCIES.build_empty_frame())
    for check in checks:
        triggers = _list_imported_triggers(check, outcomes)
        for table_name, warnings in check.find_problems(site_data).items():
            target_name = table_name if table_name in triggers else triggers[-1]
            problems = outcomes[target_name].problems
            problems = [*warnings, *problems] if check.is_listed_first else [*problems, *warnings]
            outcomes[target_name] = replace(outcomes[target_name], problems=problems)
    return replace(merge, outcomes=outcomes)
