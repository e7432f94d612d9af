"""The site-wide stage of an assessment, after which any slice of one kind can be assessed independently."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.engine.assessment.kind_registry import COMPONENT_KIND, EQUIPMENT_KINDS, build_kind_masks
from rbi_service.engine.equipment.kind import Chunk, EquipmentKind, index_history_by_item
from rbi_service.engine.site.findings import StudyResult, calculate_study
from rbi_service.engine.site.flare_exposure import assess_receptor_flare_exposure, compute_flare_exposure
from rbi_service.engine.site.flare_result import FlareResult
from rbi_service.engine.site.flare_zones import assign_flare_zones
from rbi_service.engine.site.flares import RatedFlare, assess_site_flares
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.site.toxic_receptors import (
    PlumeScope,
    build_plume_scope,
)
from rbi_service.schema.core.column import Table
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.spelling_variants import is_name_in
from rbi_service.schema.inputs.identity import DEFAULTED_COLUMN, X_COORDINATE, Y_COORDINATE
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.settings import Settings

CHUNK_ROWS = 25_000
_POSITION_TABLE = Table("placed", (X_COORDINATE, Y_COORDINATE, DEFAULTED_COLUMN))


@dataclass(frozen=True)
class PreparedSite:
    """The inputs of every kind of equipment, and the results that do not depend on the items' assessments."""

    chunks_by_kind: Mapping[str, Chunk]
    """For each kind, one chunk with all its items."""
    settings: Settings
    flares: list[FlareResult]
    receptors: pd.DataFrame
    studies: list[StudyResult]
    inspections_without_component: int
    plumes: PlumeScope | None

    @property
    def item_count(self) -> int:
        return sum(len(kind_chunk.items) for kind_chunk in self.chunks_by_kind.values())

    def iterate_chunks(self, chunk_rows: int = CHUNK_ROWS) -> Iterator[Chunk]:
        """Yield chunks of at most `chunk_rows` items, kind by kind."""
        for kind_chunk in self.chunks_by_kind.values():
            for start in range(0, len(kind_chunk.items), chunk_rows):
                yield kind_chunk.slice_items(start, start + chunk_rows)

    def drop_items(self) -> "PreparedSite":
        """Return a copy with only what `combine_chunk_results` needs, so that a large site's inputs can be freed."""
        no_indices = np.zeros(0, dtype=np.intp)
        return replace(
            self,
            chunks_by_kind={
                name: kind_chunk.select_items(no_indices) for name, kind_chunk in self.chunks_by_kind.items()
            },
        )

    def get_item_chunk(self, tag: str) -> Chunk:
        """Return a chunk of the single item `tag`. Raises `KeyError` if there is none."""
        for kind_chunk in self.chunks_by_kind.values():
            for item_index in np.flatnonzero(kind_chunk.items["tag"] == tag).tolist():
                return kind_chunk.slice_items(item_index, item_index + 1)
        raise KeyError(tag)


def _is_loop_rejected(site: SiteData, items: pd.DataFrame) -> Bools:
    rejected_loops = site.list_skipped_rows(LOOPS.name)["tag"].dropna()
    return (
        is_name_in(items["loop"], rejected_loops)
        if len(rejected_loops) and "loop" in items
        else np.zeros(len(items), dtype=bool)
    )


def _build_item_context(
    site: SiteData,
    kind: EquipmentKind,
    row_mask: Bools,
    items: pd.DataFrame,
    flares: list[RatedFlare],
    ranked_flares: list[FlareResult],
) -> dict[str, Any]:
    """Build the context columns common to all kinds: flare exposure, and the warnings that result from imports."""
    history, tags = site.get_input_table(kind.history_table.name), items["tag"]
    positions = _POSITION_TABLE.add_missing_columns(
        items[items.columns.intersection(list(_POSITION_TABLE.columns_by_name))]
    )
    flare_exposure = compute_flare_exposure(site, flares, positions, height_m=0)
    has_defaults = positions["defaulted"].notna().to_numpy()
    if "defaulted" in history:
        has_defaults = has_defaults | is_text_in(tags, history["tag"][history["defaulted"].notna()])
    by_unit_mask = site.located_components.is_located_by_unit if kind.table is COMPONENT_KIND.table else False
    is_row_rejected = is_text_in(tags, site.list_skipped_rows(kind.table.name)["tag"])
    return {
        "flare_flux_kw_m2": flare_exposure.flare_flux_kw_m2,
        "flare_noise_db": flare_exposure.flare_noise_db,
        "flare_zones": assign_flare_zones(positions, ranked_flares),
        "UPDATE_REJECTED": is_row_rejected | _is_loop_rejected(site, items),
        "INSPECTION_REJECTED": is_text_in(tags, site.list_skipped_rows(kind.history_table.name)["tag"]),
        "PROFILE_DEFAULT": has_defaults,
        "PLACED_BY_UNIT": np.broadcast_to(by_unit_mask, len(row_mask))[row_mask] if np.any(by_unit_mask) else False,
        **flare_exposure.warnings,
    }


def _build_kind_chunks(
    site: SiteData, flares: list[RatedFlare], ranked_flares: list[FlareResult], plumes: PlumeScope | None
) -> dict[str, Chunk]:
    """Build one chunk per kind that has items. Ordinary components come first, since other kinds may depend on them."""
    chunks: dict[str, Chunk] = {}
    for name, row_mask in sorted(build_kind_masks(site).items(), key=lambda entry: entry[0] != COMPONENT_KIND.name):
        if row_mask.any():
            kind = EQUIPMENT_KINDS[name]
            inputs = kind.collect_inputs(site, row_mask, chunks.get(COMPONENT_KIND.name))
            chunks[name] = Chunk(
                kind=name,
                items=inputs.items,
                context=pd.DataFrame(
                    {**inputs.context, **_build_item_context(site, kind, row_mask, inputs.items, flares, ranked_flares)}
                ),
                history=index_history_by_item(site.get_input_table(kind.history_table.name), inputs.items["tag"]),
                frequencies=site.frequencies,
                settings=site.settings,
                plume_environment=plumes.site_inputs if plumes else None,
                related=inputs.related,
            )
    return chunks


def prepare_site(site: SiteData) -> PreparedSite:
    """Do the calculations that need the whole `site`, and group its items by kind."""
    flares = assess_site_flares(site)
    ranked_flares = [flare.as_result(rank) for rank, flare in enumerate(flares, 1)]
    plumes = build_plume_scope(site)
    chunks_by_kind = _build_kind_chunks(site, flares, ranked_flares, plumes)
    matched_inspection_count = sum(
        len(kind_chunk.history)
        for name, kind_chunk in chunks_by_kind.items()
        if EQUIPMENT_KINDS[name].table is COMPONENT_KIND.table
    )
    inspected_tags = site.get_input_table(COMPONENT_KIND.history_table.name)["tag"]
    retired_inspection_count = int(is_text_in(inspected_tags, site.list_retired_rows()["tag"]).sum())
    return PreparedSite(
        chunks_by_kind=chunks_by_kind,
        settings=site.settings,
        flares=ranked_flares,
        receptors=assess_receptor_flare_exposure(site, flares),
        studies=[calculate_study(study) for study in site.studies],
        inspections_without_component=len(inspected_tags) - matched_inspection_count - retired_inspection_count,
        plumes=plumes,
    )
