"""A run's corrosion loops, and proposed loops for the components that have none."""

from dataclasses import dataclass
from typing import Annotated, TypedDict

import pandas as pd

from rbi_service.context import Context
from rbi_service.engine.corrosion.loops import LoopProposal, build_loop_proposal
from rbi_service.errors import ConflictError, NotFoundError
from rbi_service.importer.merge.merge_pipeline import MergeOptions, StoredTable, merge_upload
from rbi_service.importer.rows.upload import read_upload
from rbi_service.reports.summary.loops import LOOP_COLUMNS, LoopResult, summarise_loops
from rbi_service.schema.core.comparison import find_text_indices
from rbi_service.schema.core.records import to_pandas_frame, to_records
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.services.runs import recalculation
from rbi_service.services.runs.runs import Run, cache_by_run
from rbi_service.services.sites import commits, sites
from rbi_service.services.sites.commits import SiteChange
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.columnar.packing import pack_frame
from rbi_service.store.paging import PageRequest, PageResult
from rbi_service.store.queries.revisions import RowCounts
from rbi_service.store.queries.sites import StoredSite

_ADOPT_ACTION = "loops.adopt"


class ProposedLoop(TypedDict):
    loop: str
    description: str
    service: str | None
    components: Annotated[int, "How many would be put into it."]


class AdoptionCounts(TypedDict):
    loops: Annotated[int, "How many were added."]
    components: Annotated[int, "How many were put into them."]


@cache_by_run
def list_loop_results(run: Run) -> list[LoopResult]:
    return summarise_loops(
        to_pandas_frame(run.load_frame("results", LOOP_COLUMNS)),
        to_pandas_frame(run.load_frame(LOOPS.name)),
        run.settings,
    )


def get_loop_result(run: Run, loop_name: str) -> LoopResult:
    for loop in list_loop_results(run):
        if loop["loop"] == loop_name:
            return loop
    raise NotFoundError(f'This run has no loop "{loop_name}". If it is new, recalculate.')


@dataclass(frozen=True)
class _ProposalDraft:
    site: StoredSite
    components: pd.DataFrame
    loops: pd.DataFrame
    proposal: LoopProposal


def _build_proposal_draft(context: Context, site_name: str) -> _ProposalDraft:
    with context.store.read_transaction():
        site = sites.get_stored_site(context, site_name)
        components, loops = (
            table_loading.load_table(context.store, FrameOwner(site["id"]), table.name) for table in (COMPONENTS, LOOPS)
        )
        settings = recalculation.resolve_run_settings(context, site, {})
    existing_names = {name for rows in (components, loops) if "loop" in rows for name in rows["loop"].dropna().unique()}
    return _ProposalDraft(site, components, loops, build_loop_proposal(components, existing_names, settings))


def list_proposed_loops(context: Context, site_name: str, page: PageRequest) -> PageResult[ProposedLoop]:
    loops = _build_proposal_draft(context, site_name).proposal.loops
    page_items = [
        ProposedLoop(
            loop=row["loop"], description=row["description"], service=row["service"], components=row["components"]
        )
        for row in to_records(loops[page.item_slice], LOOPS)
    ]
    return page.build_result(page_items, len(loops))


def _build_adoption_change(draft: _ProposalDraft) -> SiteChange:
    loops, members = draft.proposal.loops.drop(columns="components"), draft.proposal.members
    if members.empty:
        raise ConflictError("Every component has a loop already, so there is none to propose.")
    member_indices = find_text_indices(members["tag"], draft.components["tag"])
    assigned_loops = pd.Series(members["loop"].array.take(member_indices, allow_fill=True), draft.components.index)
    components = draft.components.assign(
        loop=assigned_loops.fillna(COMPONENTS.add_missing_columns(draft.components)["loop"])
    )
    all_loops = (
        merge_upload(read_upload(loops, LOOPS), StoredTable(draft.loops), MergeOptions()).get_accepted_table().rows
    )
    return SiteChange(
        _ADOPT_ACTION,
        tables={
            COMPONENTS.name: pack_frame(
                components[[name for name in COMPONENTS.columns_by_name if name in components]]
            ),
            LOOPS.name: pack_frame(all_loops),
        },
        counts={
            COMPONENTS.name: RowCounts(added=0, changed=len(members), removed=0),
            LOOPS.name: RowCounts(added=len(loops), changed=0, removed=0),
        },
    )


def adopt_proposed_loops(context: Context, site_name: str) -> AdoptionCounts:
    """Add the proposed loops and assign the components to them, as one revision."""

    def build_draft() -> tuple[StoredSite, SiteChange]:
        proposal_draft = _build_proposal_draft(context, site_name)
        return proposal_draft.site, _build_adoption_change(proposal_draft)

    def save_draft(draft: tuple[StoredSite, SiteChange]) -> None:
        site, change = draft
        commits.commit_change(context, site["id"], change)
        context.record_audit_entry(_ADOPT_ACTION, site["name"], **_get_adoption_counts(change))

    _, change = commits.commit_optimistically(
        context.store, build_draft, lambda draft: sites.is_site_unchanged(context, draft[0]), save_draft
    )
    return _get_adoption_counts(change)


def _get_adoption_counts(change: SiteChange) -> AdoptionCounts:
    return AdoptionCounts(
        loops=change.counts[LOOPS.name]["added"], components=change.counts[COMPONENTS.name]["changed"]
    )
