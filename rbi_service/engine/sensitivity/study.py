"""A site's sensitivity study: chunk preparation, and aggregation of trials into assumptions, questions and bands."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rbi_service.arrays import Floats, Ints
from rbi_service.engine.assessment.pipeline import ChunkResult
from rbi_service.engine.assessment.preparation import PreparedSite, prepare_site
from rbi_service.engine.consequence.containment import build_containment
from rbi_service.engine.consequence.fluid import build_fluid
from rbi_service.engine.consequence.inventory import compute_group_mass_kg
from rbi_service.engine.equipment.kind import Chunk
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.sensitivity.input_overrides import compute_scaled_mass_kg
from rbi_service.engine.sensitivity.ranges import (
    SERVICE_RANGE_DESCRIPTION,
    affects_rank,
    get_assumption_column,
    get_assumption_ranges,
    get_not_varied_reason,
)
from rbi_service.engine.sensitivity.trial_context import (
    GROUP_MASS_ASSUMPTION,
    GROUP_MASS_COLUMN,
    GROUP_MASS_END_COLUMNS,
)
from rbi_service.engine.sensitivity.trials import assess_chunk_sensitivity
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.valves.aggregation import PROTECTED_ROWS_KEY
from rbi_service.schema.core.comparison import find_text_indices, is_text_in
from rbi_service.schema.core.labels import format_label
from rbi_service.schema.core.warnings import join_flags, parse_flags
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.results.sensitivity import (
    ASSUMPTION_SWINGS,
    ITEM_SWINGS,
    PER_KIND_TABLES,
    RISK_BANDS,
    SENSITIVITY_QUESTIONS,
    UNVARIED_ASSUMPTIONS,
)

# An item has about twenty trials, so a chunk is about as much work as a chunk of a run.
_CHUNK_ITEM_COUNT = 2000
_MAX_QUESTION_COUNT = 1000
# A loop can supply these columns, but they differ between its members, so questions about them are per item.
_PER_ITEM_COLUMNS = ("mass_kg", "inventory_mass_kg", "thickness_mm", "min_thickness_mm", "deadleg", "water_trap")


@dataclass(frozen=True)
class Sensitivity:
    """The result tables of a sensitivity study."""

    assumptions: pd.DataFrame
    """Sorted by descending swing, as is `questions`."""
    not_varied: pd.DataFrame
    questions: pd.DataFrame
    bands: pd.DataFrame
    """Sorted by rank."""
    swings: pd.DataFrame
    """One row per item and assumption that changes its risk or its plan."""
    by_kind: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables of `PER_KIND_TABLES`, keyed by name."""

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """Return all tables, keyed by their stored names."""
        return {
            ASSUMPTION_SWINGS.name: self.assumptions,
            UNVARIED_ASSUMPTIONS.name: self.not_varied,
            SENSITIVITY_QUESTIONS.name: self.questions,
            RISK_BANDS.name: self.bands,
            ITEM_SWINGS.name: self.swings,
            **self.by_kind,
        }


def _compute_group_masses_at_ends_kg(site: SiteData) -> dict[str, Floats]:
    """Compute each register row's inventory group mass, with all estimated masses at each end of their range."""
    register = RegisterColumns(site.get_input_table(COMPONENTS.name), site.settings)
    baseline_mass_kg = build_containment(register, build_fluid(register)).mass_kg
    is_estimated = register.is_blank("mass_kg")
    masses_by_column = {}
    for column_name, factor in zip(
        GROUP_MASS_END_COLUMNS, get_assumption_ranges()[GROUP_MASS_ASSUMPTION].ends, strict=True
    ):
        end_mass_kg = compute_scaled_mass_kg(
            float(factor or 1), baseline_mass_kg, register.get_numbers("inventory_mass_kg")
        )
        masses_by_column[column_name] = compute_group_mass_kg(
            register.replace_arrays({"mass_kg": np.where(is_estimated, end_mass_kg, baseline_mass_kg)}), ()
        )
    return masses_by_column


def prepare_trials(site: SiteData) -> PreparedSite:
    """Prepare `site` as for a run, with the group masses at each range end and without the plume inputs."""
    prepared = prepare_site(site)
    register_tags = site.get_complete_table(COMPONENTS.name)["tag"]
    masses_by_column = _compute_group_masses_at_ends_kg(site)

    def add_group_masses(rows: pd.DataFrame, tags: pd.Series) -> pd.DataFrame:
        """Add the group mass columns to `rows`. A group with a missing member stays unlimited."""
        register_index, is_unlimited = find_text_indices(register_tags, tags), np.isinf(rows[GROUP_MASS_COLUMN])
        return rows.assign(
            **{
                name: np.where(is_unlimited, np.inf, mass_kg[register_index])
                for name, mass_kg in masses_by_column.items()
            }
        )

    def adapt_chunk(kind_chunk: Chunk) -> Chunk:
        context, related = kind_chunk.context, dict(kind_chunk.related)
        if GROUP_MASS_COLUMN in context:
            context = add_group_masses(context, kind_chunk.items["tag"])
        if PROTECTED_ROWS_KEY in related:
            related[PROTECTED_ROWS_KEY] = add_group_masses(
                related[PROTECTED_ROWS_KEY], related[PROTECTED_ROWS_KEY]["tag"]
            )
        return replace(kind_chunk, context=context, related=related, plume_environment=None)

    return replace(
        prepared, chunks_by_kind={name: adapt_chunk(kind_chunk) for name, kind_chunk in prepared.chunks_by_kind.items()}
    )


def iterate_trial_chunks(prepared: PreparedSite) -> Iterator[Chunk]:
    return prepared.iterate_chunks(_CHUNK_ITEM_COUNT)


def _compute_rank_at_risk(risk: Floats, baseline_risk: Floats) -> Ints:
    """Compute each item's rank at `risk`: 1 + the number of other items whose `baseline_risk` is greater.

    NaN counts as infinite risk.

    >>> _compute_rank_at_risk(np.array([1.0, 9.0, 1.0]), baseline_risk=np.array([5.0, 3.0, 1.0])).tolist()
    [2, 1, 3]
    """
    baseline_risk, risk = np.nan_to_num(baseline_risk, nan=np.inf), np.nan_to_num(risk, nan=np.inf)
    greater_count = len(baseline_risk) - np.searchsorted(np.sort(baseline_risk), risk, side="right")
    return 1 + greater_count - (baseline_risk > risk)


def _build_bands_table(items: pd.DataFrame, swings: pd.DataFrame, rank: Ints, settings: Settings) -> pd.DataFrame:
    risk, risk_low, risk_high = (items[name].to_numpy() for name in ("risk", "risk_low", "risk_high"))
    sorted_swings = swings[swings["risk_swing"] > 0].sort_values("risk_swing", ascending=False, kind="stable")
    deciding_input = sorted_swings["assumption"].array.take(
        find_text_indices(sorted_swings["tag"], items["tag"]), allow_fill=True
    )
    not_varied_masks = {
        name: item_mask for name, item_mask in parse_flags(items["not_varied"]).items() if affects_rank(name, settings)
    }
    bands = items.assign(
        rank=pd.array(rank, "Int64"),
        rank_best=pd.array(_compute_rank_at_risk(risk_high, risk), "Int64"),
        rank_worst=pd.array(np.maximum(_compute_rank_at_risk(risk_low, risk), rank), "Int64"),
        deciding_input=deciding_input,
        not_varied=join_flags(not_varied_masks, len(items)),
    )
    return bands[list(RISK_BANDS.columns_by_name)].take(np.argsort(rank)).reset_index(drop=True)


def _count_items_by_assumption(assumption_lists: pd.Series) -> pd.DataFrame:
    counts = {name: int(item_mask.sum()) for name, item_mask in sorted(parse_flags(assumption_lists).items())}
    return pd.DataFrame(
        {"assumption": pd.array(list(counts), "str"), "components": pd.array(list(counts.values()), "Int64")}
    )


def _sort_by_swing(rows: pd.DataFrame, site_risk: float) -> pd.DataFrame:
    """Sort `rows` by descending swing, and add `swing_share`, the swing as a fraction of `site_risk`."""
    sorted_rows = rows.sort_values(["risk_swing", "plans_changed"], ascending=False, kind="stable", ignore_index=True)
    return sorted_rows.assign(swing_share=sorted_rows["risk_swing"] / (site_risk or 1)).astype(
        {"plans_changed": "Int64"}
    )


def _build_assumptions_table(items: pd.DataFrame, swings: pd.DataFrame, site_risk: float) -> pd.DataFrame:
    """Total the swings per assumption, including those that affect valves only through protected components."""
    rows = (
        _count_items_by_assumption(items["varied"])
        .merge(swings[["assumption"]].drop_duplicates(), how="outer")
        .fillna({"components": 0})
    )
    names, totals = rows["assumption"], swings.groupby("assumption")[["risk_swing", "plan_changed"]].sum()
    ranges = get_assumption_ranges()
    rows = rows.assign(
        input=names.map(get_assumption_column).astype("str"),
        ends=names.map(lambda name: ranges[name].description if name in ranges else SERVICE_RANGE_DESCRIPTION).astype(
            "str"
        ),
        risk_swing=names.map(totals["risk_swing"]).astype(float).fillna(0),
        plans_changed=names.map(totals["plan_changed"]).fillna(0),
    )
    return _sort_by_swing(rows, site_risk)[list(ASSUMPTION_SWINGS.columns_by_name)]


def _build_not_varied_table(items: pd.DataFrame) -> pd.DataFrame:
    rows = _count_items_by_assumption(items["not_varied"]).sort_values(
        "components", ascending=False, kind="stable", ignore_index=True
    )
    return rows.assign(reason=rows["assumption"].map(get_not_varied_reason).astype("str"))


def _format_question(column: str, loop: str | float, tag: str | float) -> str:
    """Format the question about `column` for `loop`, or for `tag` if `loop` is NaN.

    >>> _format_question("sulfur_wt_pct", "CDU-07", np.nan), _format_question("ph", np.nan, "V-1")
    ('Sulfur in loop CDU-07', 'pH of V-1')
    """
    label = "H2S content" if column == "toxics" else format_label(column)
    return f"{label} in loop {loop}" if isinstance(loop, str) else f"{label} of {tag}"


def _build_questions_table(items: pd.DataFrame, swings: pd.DataFrame, site_risk: float) -> pd.DataFrame:
    """Total the swings per input and loop or tag. Swings caused only by another item's assumption are excluded."""
    carried_swings = swings[swings["carried"].to_numpy(bool)].reset_index(drop=True)
    input_columns = (
        carried_swings["assumption"]
        .map({name: get_assumption_column(name) for name in carried_swings["assumption"].unique()})
        .astype("str")
    )
    loop = (
        items["loop"]
        .take(find_text_indices(items["tag"], carried_swings["tag"]))
        .reset_index(drop=True)
        .mask(input_columns.isin(_PER_ITEM_COLUMNS))
    )
    question_swings = carried_swings.assign(
        input=input_columns, loop=loop, tag=carried_swings["tag"].where(loop.isna())
    )
    rows = question_swings.groupby(
        ["assumption", "input", "loop", "tag"], dropna=False, as_index=False, sort=False
    ).agg(components=("risk_swing", "size"), risk_swing=("risk_swing", "sum"), plans_changed=("plan_changed", "sum"))
    rows = _sort_by_swing(rows, site_risk)[:_MAX_QUESTION_COUNT].astype({"components": "Int64"})
    texts = pd.array(list(map(_format_question, rows["input"], rows["loop"], rows["tag"])), "str")
    return rows.assign(question=texts)[list(SENSITIVITY_QUESTIONS.columns_by_name)]


def _build_summary_tables(items: pd.DataFrame, swings: pd.DataFrame, site_risk: float) -> dict[str, pd.DataFrame]:
    return {
        ASSUMPTION_SWINGS.name: _build_assumptions_table(items, swings, site_risk),
        UNVARIED_ASSUMPTIONS.name: _build_not_varied_table(items),
        SENSITIVITY_QUESTIONS.name: _build_questions_table(items, swings, site_risk),
    }


def _build_tables_by_kind(
    items: pd.DataFrame, swings: pd.DataFrame, site_tables: dict[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Build the summary tables per equipment kind: the site-wide limit may exclude a kind's top questions."""
    tables_by_kind = {
        str(kind): site_tables
        if len(kind_items) == len(items)
        else _build_summary_tables(
            kind_items, swings[is_text_in(swings["tag"], kind_items["tag"])], items["risk"].sum()
        )
        for kind, kind_items in items.groupby("kind")
    }
    return {
        table.name: pd.concat(
            [kind_tables[name].assign(kind=kind) for kind, kind_tables in tables_by_kind.items()], ignore_index=True
        )
        for name, table in PER_KIND_TABLES.items()
    }


def combine_trials(
    chunk_results: Iterable[ChunkResult],
    ranking: pd.DataFrame,
    settings: Settings,
    report_progress: Callable[[int], object] = lambda item_count: None,
) -> Sensitivity:
    """Aggregate `chunk_results` into the study's tables.

    `ranking` has the run's `tag` and `rank`, which a study never changes. `report_progress` receives each chunk's item
    count.
    """
    item_frames, swing_frames = [], []
    for chunk_result in chunk_results:
        item_frames.append(chunk_result.results)
        swing_frames.append(chunk_result.details[ITEM_SWINGS.name])
        report_progress(len(chunk_result.results))
    if not item_frames:
        return Sensitivity(
            *(
                table.build_empty_frame()
                for table in (ASSUMPTION_SWINGS, UNVARIED_ASSUMPTIONS, SENSITIVITY_QUESTIONS, RISK_BANDS, ITEM_SWINGS)
            )
        )
    items = pd.concat(item_frames, ignore_index=True)
    swings = pd.concat(swing_frames, ignore_index=True).astype({column.name: column.dtype for column in ITEM_SWINGS})
    sized_swings = swings.assign(risk_swing=swings["risk_high"] - swings["risk_low"])
    rank = ranking["rank"].to_numpy(int)[find_text_indices(ranking["tag"], items["tag"])]
    site_tables = _build_summary_tables(items, sized_swings, items["risk"].sum())
    return Sensitivity(
        assumptions=site_tables[ASSUMPTION_SWINGS.name],
        not_varied=site_tables[UNVARIED_ASSUMPTIONS.name],
        questions=site_tables[SENSITIVITY_QUESTIONS.name],
        bands=_build_bands_table(items, sized_swings, rank, settings),
        swings=swings,
        by_kind=_build_tables_by_kind(items, sized_swings, site_tables),
    )


def assess_site_sensitivity(
    site: SiteData, ranking: pd.DataFrame, report_progress: Callable[[int], object] = lambda item_count: None
) -> Sensitivity:
    """Run the complete study in the current process."""
    return combine_trials(
        map(assess_chunk_sensitivity, iterate_trial_chunks(prepare_trials(site))),
        ranking,
        site.settings,
        report_progress,
    )
