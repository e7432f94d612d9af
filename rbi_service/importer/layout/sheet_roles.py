"""Decides which sheets of a workbook supply a table's rows (stacked), and which add columns to them (joined)."""

from dataclasses import dataclass, field, replace

from rbi_service.importer.layout.captions import apply_sheet_caption, is_non_component_sheet, may_refer_to_sheet_subject
from rbi_service.importer.layout.item_columns import has_items
from rbi_service.importer.layout.joins import normalise_join_keys
from rbi_service.importer.layout.sheet_tables import detect_sheet_table, get_required_column_names, is_complete_table
from rbi_service.importer.layout.table_search import HeaderMatcher, SheetLayout, detect_layout
from rbi_service.importer.layout.work_packs import is_work_pack
from rbi_service.importer.profile import ALL_SHEETS, ImportProfile
from rbi_service.importer.readers.sheet import Sheet
from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.core.problems import InputError, Problem, Severity, format_spelling_suggestion
from rbi_service.schema.core.questions import Question
from rbi_service.schema.inputs.components import COMPONENTS

OTHER_TABLE_CODE = "OTHER_TABLE_SKIPPED"
# A sheet with this fraction of the primary sheet's columns is an equally plausible source of the table.
_MIN_SIMILAR_COLUMN_FRACTION = 0.8
_IDENTIFYING_COLUMNS = {"component_type", "equipment_type", "diameter_mm", "nominal_size"}


@dataclass
class SheetRoles:
    """The role of each sheet, with the problems and the question that the assignment raised."""

    stacked: list[SheetLayout]
    """The sheets that supply the table's rows."""
    joined: list[SheetLayout] = field(default_factory=list)
    """The sheets that may add columns to those rows."""
    problems: list[Problem] = field(default_factory=list)
    question: Question | None = None
    offer: Question | None = None


def build_skipped_sheet_note(sheet: Sheet, reason_suffix: str = "") -> Problem:
    return Problem("note", "SHEET_SKIPPED", f"This sheet was skipped{reason_suffix}.", sheet=sheet.name)


def _get_sheet_by_name(sheets: list[Sheet], name: str) -> Sheet:
    sheet_names = [sheet.name or "" for sheet in sheets]
    if name not in sheet_names:
        remedy = format_spelling_suggestion(name, sheet_names) or f" Its sheets are: {', '.join(sheet_names)}."
        raise InputError.from_field(
            "profile.sheet", "UNKNOWN_WORD", f'The workbook has no sheet "{name}".{remedy}', name
        )
    return sheets[sheet_names.index(name)]


class _SheetComparator:
    """Ranks and compares the sheets of one workbook as sources of one table."""

    def __init__(self, matcher: HeaderMatcher, requested_sheet: Sheet | None) -> None:
        self._matcher, self._table, self._requested_sheet = matcher, matcher.table, requested_sheet
        self._tags_by_sheet: dict[str | None, set[str]] = {}

    def _rank_priority(self, layout: SheetLayout) -> tuple[bool, ...]:
        is_name_equal = build_match_key(layout.sheet.name or "") == build_match_key(self._table.name)
        has_table_name = is_name_equal and bool(layout.column_names)
        return (
            layout.sheet is self._requested_sheet,
            has_table_name,
            len(layout.column_names) > 1 and not layout.sheet.is_hidden,
        )

    def _count_required_columns(self, layout: SheetLayout) -> int:
        return len(layout.column_names & get_required_column_names(self._table))

    def rank_layout(self, layout: SheetLayout) -> tuple[int, ...]:
        """Return a sort key that is greatest for the most likely source of the table's rows."""
        column_names = layout.column_names
        needs_no_type = self._table is not COMPONENTS or "component_type" in self._matcher.profile.defaults
        has_identifying_columns = "tag" in column_names and bool(column_names & _IDENTIFYING_COLUMNS)
        lists_items = is_complete_table(layout, self._table) if needs_no_type else has_identifying_columns
        return *self._rank_priority(layout), lists_items, self._count_required_columns(layout), len(column_names)

    def is_equal_candidate(self, layout: SheetLayout, primary: SheetLayout) -> bool:
        has_equal_rank = all(
            criterion(layout) == criterion(primary) for criterion in (self._rank_priority, self._count_required_columns)
        )
        return has_equal_rank and len(layout.column_names) >= max(
            2, _MIN_SIMILAR_COLUMN_FRACTION * len(primary.column_names)
        )

    def _get_tags(self, layout: SheetLayout) -> set[str]:
        if layout.sheet.name not in self._tags_by_sheet:
            single_tag_matcher = HeaderMatcher(self._table, replace(self._matcher.profile, tag_columns=()))
            self._tags_by_sheet[layout.sheet.name] = {
                key
                for column_index, header in enumerate(layout.headers)
                if any(mapping.name == self._table.tag_column for mapping in single_tag_matcher(header))
                for key in normalise_join_keys(layout.below_header[column_index]).dropna().unique()
            }
        return self._tags_by_sheet[layout.sheet.name]

    def has_shared_tags(self, layout: SheetLayout, other_layouts: list[SheetLayout]) -> bool:
        return any(
            not self._get_tags(layout).isdisjoint(self._get_tags(other_layout)) for other_layout in other_layouts
        )

    def is_component_list(self, layout: SheetLayout, primary: SheetLayout) -> bool:
        """Return whether `layout` lists the components of the equipment in `primary`."""
        part_columns = {"equipment", "part"}
        return (
            self._table is COMPONENTS
            and primary.sheet is not self._requested_sheet
            and not (primary.column_names & part_columns or layout.sheet.is_hidden)
            and bool(layout.column_names & part_columns and layout.column_names & {"part", *_IDENTIFYING_COLUMNS})
            and not is_complete_table(layout, self._table)
            and self.has_shared_tags(layout, [primary])
        )

    def is_similar(self, layout: SheetLayout, primary: SheetLayout) -> bool:
        """Return whether `layout` has more rows of the same table as `primary`, rather than more columns."""
        shared_column_count = len(layout.column_names & primary.column_names)
        if shared_column_count >= max(
            2, _MIN_SIMILAR_COLUMN_FRACTION * len(layout.column_names | primary.column_names)
        ):
            return True
        if self._table.has_row_ids:
            return self.is_equal_candidate(layout, primary) or (
                len(layout.column_names) > 1 and is_complete_table(layout, self._table)
            )
        is_standalone = is_complete_table(layout, self._table) and len(layout.column_names) > 1
        return is_standalone and (
            is_complete_table(primary, self._table) or not self.has_shared_tags(layout, [primary])
        )


def _exclude_other_tables(
    layouts: list[SheetLayout], matcher: HeaderMatcher
) -> tuple[list[SheetLayout], list[Problem]]:
    """Return the layouts that remain, and a problem for each excluded sheet that has rows of another table."""
    remaining_layouts, problems = [], []
    for layout in layouts:
        table = detect_sheet_table(layout.sheet, {matcher.table.name: matcher.profile})
        detected_matcher = HeaderMatcher(table, ImportProfile())
        detected_layout = layout if table is matcher.table else detect_layout(layout.sheet, detected_matcher)
        if table is matcher.table or (table is COMPONENTS and not is_complete_table(detected_layout, table)):
            remaining_layouts.append(layout)
        elif has_items(detected_layout, detected_matcher):
            message = f"This sheet holds {table.name}, and was not read. To read it too, choose all tables."
            # A filled-in work pack is meant to close work, which stays open if the sheet is skipped.
            severity: Severity = "warning" if is_work_pack(detected_layout.headers) else "note"
            problems.append(Problem(severity, OTHER_TABLE_CODE, message, layout.sheet.name, value=table.name))
    # The user requested this table, so exclude nothing if no remaining sheet could hold it.
    has_requested_table = any(len(layout.column_names) > 1 for layout in remaining_layouts)
    return (remaining_layouts, problems) if has_requested_table else (layouts, [])


def _apply_sheet_captions(layout: SheetLayout, matcher: HeaderMatcher) -> SheetLayout:
    headers = [apply_sheet_caption(layout.sheet.name or "", header, matcher) for header in layout.headers]
    return replace(layout, headers=headers, column_names=matcher.match_column_names(headers))


def _list_material_warnings(joined_layout: SheetLayout, matcher: HeaderMatcher) -> list[Problem]:
    """Warn of a material column that may describe the sheet's subject instead of the item.

    Material is the column that such a sheet is most likely to have, and a wrongly assigned alloy lowers the risk.
    """
    sheet_name = joined_layout.sheet.name or ""
    message = (
        "This was read as the item's material, but the sheet's name may refer to something else. "
        "If it does, ignore the column or leave out the sheet in the profile; if not, map the column there."
    )
    return [
        Problem("warning", "COLUMN_READ_AS", message, sheet_name, column=header)
        for header in joined_layout.headers
        if matcher.match_column_names([header]) == {"material"}
        and may_refer_to_sheet_subject(sheet_name, header, matcher)
    ]


def _ask_which_sheet(
    roles: SheetRoles,
    primary: SheetLayout,
    similar_layouts: list[SheetLayout],
    comparator: _SheetComparator,
    table_name: str,
) -> None:
    """Ask which sheet holds the table. Equal candidates are all read meanwhile, to collect the questions of each."""
    sheet_names = [layout.sheet.name or "" for layout in (primary, *similar_layouts)]
    question = Question(("sheet",), f"Which sheet holds the {table_name}?", (*sheet_names, ALL_SHEETS))
    remedy = f'Name one as the profile\'s sheet, or give "{ALL_SHEETS}" for all of them.'
    if any(comparator.is_equal_candidate(layout, primary) for layout in similar_layouts):
        message = f"The sheets {', '.join(sheet_names)} could each be the {table_name}. {remedy}"
        roles.problems.append(Problem("error", "WHICH_SHEET", message))
        roles.stacked += similar_layouts
        roles.question = question
    else:
        message = f"This sheet was skipped, though it may hold more {table_name}. {remedy}"
        roles.problems += [Problem("warning", "SHEET_SKIPPED", message, name) for name in sheet_names[1:]]
        roles.offer = question


def assign_sheet_roles(sheets: list[Sheet], matcher: HeaderMatcher) -> SheetRoles:
    """Select the primary sheet for the matcher's table, and classify each other sheet as stacked, joined or skipped."""
    table, profile = matcher.table, matcher.profile
    if len(sheets) == 1:
        return SheetRoles([detect_layout(sheets[0], matcher)])
    requested_sheet = (
        _get_sheet_by_name(sheets, profile.sheet) if profile.sheet and profile.sheet != ALL_SHEETS else None
    )
    included_sheets = [sheet for sheet in sheets if sheet is requested_sheet or sheet.name not in profile.skip_sheets]
    if not included_sheets:
        raise InputError.from_field(
            "profile.skip_sheets", "NO_ROWS", "Every sheet is skipped. Remove one from the list."
        )
    layouts, problems = _exclude_other_tables([detect_layout(sheet, matcher) for sheet in included_sheets], matcher)
    problems += [
        build_skipped_sheet_note(sheet, ", as the profile says")
        for sheet in sheets
        if all(sheet is not included_sheet for included_sheet in included_sheets)
    ]

    comparator = _SheetComparator(matcher, requested_sheet)
    ranked_layouts = sorted(layouts, key=comparator.rank_layout, reverse=True)
    primary = next(
        (layout for layout in ranked_layouts[1:] if comparator.is_component_list(layout, ranked_layouts[0])),
        ranked_layouts[0],
    )
    other_layouts = [layout for layout in layouts if layout is not primary and layout.headers]
    tagged_layouts = [
        layout for layout in other_layouts if table.tag_column in layout.column_names and not layout.sheet.is_hidden
    ]
    similar_layouts = [layout for layout in tagged_layouts if comparator.is_similar(layout, primary)]
    dissimilar_layouts = [
        layout
        for layout in tagged_layouts
        if not table.has_row_ids and all(layout is not other_layout for other_layout in similar_layouts)
    ]
    if table is COMPONENTS:
        dissimilar_layouts = [
            layout for layout in dissimilar_layouts if not is_non_component_sheet(layout.sheet.name or "")
        ]
    joined_layouts = [
        layout for layout in dissimilar_layouts if comparator.has_shared_tags(layout, [primary, *similar_layouts])
    ]
    for layout in (
        layout for layout in dissimilar_layouts if all(layout is not other_layout for other_layout in joined_layouts)
    ):
        # For example, pipes and vessels on separate sheets, with the operating conditions of both on a third.
        is_item_list = layout.column_names & _IDENTIFYING_COLUMNS and comparator.has_shared_tags(layout, joined_layouts)
        (similar_layouts if is_item_list else joined_layouts).append(layout)

    # If the profile names a sheet, read only that one, unless it is one of several similar sheets and is incomplete
    # without the joined ones.
    is_only_sheet = requested_sheet is not None and (is_complete_table(primary, table) or not similar_layouts)
    roles = SheetRoles(
        [primary],
        [] if is_only_sheet else [_apply_sheet_captions(layout, matcher) for layout in joined_layouts],
        problems,
    )
    roles.problems += [problem for layout in roles.joined for problem in _list_material_warnings(layout, matcher)]
    if similar_layouts and profile.sheet == ALL_SHEETS:
        roles.stacked += similar_layouts
    elif similar_layouts and requested_sheet is None:
        _ask_which_sheet(roles, primary, similar_layouts, comparator, table.name)
    handled_sheet_names = {
        layout.sheet.name
        for layout in (*roles.stacked, *roles.joined, *(similar_layouts if requested_sheet is None else ()))
    }
    roles.problems += [
        build_skipped_sheet_note(layout.sheet)
        for layout in other_layouts
        if layout.sheet.name not in handled_sheet_names
    ]
    sheet_order = [sheet.name for sheet in sheets]
    roles.stacked.sort(key=lambda layout: sheet_order.index(layout.sheet.name))
    return roles
