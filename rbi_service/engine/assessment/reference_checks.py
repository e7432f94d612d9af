"""Checks for unresolved references and conflicting rows in a site's tables, which would distort its ranking."""

from collections.abc import Iterator

from rbi_service.engine.assessment.kind_registry import COMPONENT_KIND, build_kind_masks
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.valves.aggregation import find_valve_conflicts, match_component_names
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.problems import Problem, format_list, format_spelling_suggestion
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY, BUNDLES
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.site_tables import select_ranked_tags
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS, VALVE_TESTS

MAX_REPORTED_NAMES = 25
# With more tags than this, the search for the closest match is too slow.
MAX_SUGGESTION_CANDIDATES = 5000


def _iterate_unmatched_protected_problems(site: SiteData) -> Iterator[Problem]:
    """Yield a warning for each name in `protected_components` that matches no ordinary component."""
    devices = site.get_input_table(RELIEF_DEVICES.name)
    if select_ranked_tags(RELIEF_DEVICES, devices).empty:
        return
    name_lists = devices[PROTECTED_COMPONENTS.name].str.split(ITEM_SEPARATOR)
    references = devices[["tag"]].assign(name=name_lists).explode("name").dropna()
    references = references.astype({"name": "str"}).drop_duplicates()
    all_components = site.get_input_table(COMPONENTS.name)
    components = all_components.loc[
        build_kind_masks(site)[COMPONENT_KIND.name], all_components.columns.intersection(["tag", "equipment"])
    ]
    unmatched_references = references[
        ~is_text_in(references["name"], match_component_names(references["name"], components)["name"])
    ]
    candidate_tags = components["tag"].tolist() if len(components) <= MAX_SUGGESTION_CANDIDATES else []
    names = unmatched_references["name"].unique().tolist()
    for name in names[:MAX_REPORTED_NAMES]:
        valve_tags = unmatched_references["tag"][unmatched_references["name"] == name].tolist()
        cause = (
            f'"{name}" is retired or an atmospheric tank, whose burst is not assessed.'
            if all_components["tag"].eq(name).any()
            else f'No component has the tag or equipment "{name}".{format_spelling_suggestion(name, candidate_tags)}'
        )
        valve_list = format_list(valve_tags, MAX_REPORTED_NAMES)
        message = f"{cause} It is left out of the risk of {valve_list}. Correct it, or add the component."
        yield Problem(
            "warning",
            "PROTECTED_NOT_FOUND",
            message,
            column=PROTECTED_COMPONENTS.name,
            value=name,
            count=len(valve_tags),
        )
    if remaining_names := names[MAX_REPORTED_NAMES:]:
        message = (
            f"These names also match no component: {format_list(remaining_names, MAX_REPORTED_NAMES)}. "
            "The valve results of a run list every unmatched name."
        )
        yield Problem(
            "warning", "PROTECTED_NOT_FOUND", message, column=PROTECTED_COMPONENTS.name, count=len(remaining_names)
        )


def _iterate_valve_conflict_problems(site: SiteData) -> Iterator[Problem]:
    """Yield a warning for each column in which the rows of one valve conflict.

    This happens when a valve register and a list of relief loads are both imported, and only one is up to date.
    """
    devices = site.get_input_table(RELIEF_DEVICES.name)
    ranked_valve_tags = select_ranked_tags(RELIEF_DEVICES, devices)
    if ranked_valve_tags.empty:
        return
    for column_name, valve_tags in find_valve_conflicts(devices[is_text_in(devices["tag"], ranked_valve_tags)]).items():
        message = (
            f"The rows of {format_list(valve_tags, MAX_REPORTED_NAMES)} disagree on {column_name}, "
            "including the rows already stored. Runs use the value of the first row, and a row with no cause "
            "sorts first. Correct the rows that are wrong."
        )
        yield Problem("warning", "VALVE_DATA_CONFLICT", message, column=column_name, count=len(valve_tags))


def find_reference_problems(site: SiteData) -> dict[str, list[Problem]]:
    """Return the warnings about references, keyed by the name of the table that contains them."""
    problems = {
        RELIEF_DEVICES.name: [*_iterate_unmatched_protected_problems(site), *_iterate_valve_conflict_problems(site)]
    }
    history_checks = (
        (VALVE_TESTS, RELIEF_DEVICES, "valves that are not ranked", "Give each its protected_components."),
        (BUNDLE_HISTORY, BUNDLES, "bundles that the site does not have", "Add them to the bundles."),
    )
    for history_table, item_table, description, remedy in history_checks:
        tags = site.get_input_table(history_table.name)["tag"]
        if tags.empty:
            continue
        ranked_tags = select_ranked_tags(item_table, site.get_input_table(item_table.name))
        if unknown_tags := tags[~is_text_in(tags, ranked_tags)].unique().tolist():
            tag_list = format_list(unknown_tags, MAX_REPORTED_NAMES)
            message = f"These rows are ignored, because they belong to {description}: {tag_list}. {remedy}"
            problems[history_table.name] = [
                Problem("warning", "UNKNOWN_TAG", message, column="tag", count=len(unknown_tags))
            ]
    return problems
