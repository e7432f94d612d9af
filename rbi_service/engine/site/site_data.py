"""`SiteData`, the complete input of an assessment, and the rows that it excludes from the ranking."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from rbi_service.arrays import Bools
from rbi_service.engine.corrosion.loops import LoopInheritance, resolve_loop_inheritance
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.core.records import Record
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.settings import Settings
from rbi_service.schema.inputs.site_tables import RANKED_TABLES, SITE_TABLES, select_ranked_tags
from rbi_service.schema.inputs.skipped_rows import SKIPPED_ROWS

_RETIRED_REASON = "It is retired. Set its service_state to operating to have it assessed."
_DUPLICATE_TAG_REASON = "A component or another ranked item has the same tag. Change one of the two tags."


@dataclass(frozen=True)
class LocatedComponents:
    """The components table, with missing coordinates filled from each component's unit."""

    components: pd.DataFrame
    is_located_by_unit: Bools
    """True for each row whose coordinates are assumed."""


def _fill_unit_coordinates(components: pd.DataFrame, place_by_unit: bool) -> LocatedComponents:
    """Fill missing coordinates with the mean of the unit's located components, if `place_by_unit` is true."""
    if not (place_by_unit and {"unit", "x_m", "y_m"} <= set(components)):
        return LocatedComponents(components, np.zeros(len(components), dtype=bool))
    unit_centroids = components.groupby("unit")[["x_m", "y_m"]].transform("mean")
    filled_components = components.assign(
        x_m=components["x_m"].fillna(unit_centroids["x_m"]), y_m=components["y_m"].fillna(unit_centroids["y_m"])
    )
    return LocatedComponents(
        filled_components, (components["x_m"].isna() & filled_components["x_m"].notna()).to_numpy()
    )


def _build_skipped_rows(rows: pd.DataFrame, table_name: str = COMPONENTS.name) -> pd.DataFrame:
    """Convert `rows` of the table `table_name` to the columns and dtypes of `SKIPPED_ROWS`."""
    skipped_rows = SKIPPED_ROWS.add_missing_columns(rows.assign(table=table_name))
    return skipped_rows.astype({column.name: column.dtype for column in SKIPPED_ROWS})


@dataclass(frozen=True)
class SiteData:
    """The complete input of an assessment: a site's tables, settings, frequencies, skipped rows and saved studies."""

    tables: Mapping[str, pd.DataFrame]
    """Valid typed tables, each with a default index, keyed by name in `SITE_TABLES`. Any table may be absent."""
    settings: Settings
    frequencies: pd.DataFrame
    """A complete `FREQUENCIES` table."""
    skipped: pd.DataFrame = field(default_factory=SKIPPED_ROWS.build_empty_frame)
    studies: Sequence[Record] = ()
    """Records with a `name`, a `calculation`, and `inputs` that are valid for that calculation."""

    @cached_property
    def _inheritance(self) -> LoopInheritance:
        return resolve_loop_inheritance(self._get_stored_table(COMPONENTS.name), self._get_stored_table(LOOPS.name))

    @cached_property
    def located_components(self) -> LocatedComponents:
        return _fill_unit_coordinates(self._inheritance.components, self.settings["place_by_unit"])

    def get_input_table(self, table_name: str) -> pd.DataFrame:
        """Get the table `table_name` with only the columns in use. Components include their loops' values."""
        return (
            self.located_components.components if table_name == COMPONENTS.name else self._get_stored_table(table_name)
        )

    def _get_stored_table(self, table_name: str) -> pd.DataFrame:
        rows = self.tables.get(table_name)
        return SITE_TABLES[table_name].build_empty_frame() if rows is None or rows.empty else rows

    @cached_property
    def _complete_table_cache(self) -> dict[str, pd.DataFrame]:
        return {}

    def get_complete_table(self, table_name: str) -> pd.DataFrame:
        """Get the table `table_name` with all its declared columns."""
        if table_name not in self._complete_table_cache:
            self._complete_table_cache[table_name] = SITE_TABLES[table_name].add_missing_columns(
                self.get_input_table(table_name)
            )
        return self._complete_table_cache[table_name].copy(deep=False)

    def list_skipped_rows(self, table_name: str) -> pd.DataFrame:
        """List the rows of `table_name` that were skipped at import, or that are incomplete after loop inheritance."""
        skipped_rows = (
            self.skipped[self.skipped["table"] == table_name] if len(self.skipped) else self.skipped.copy(deep=False)
        )
        if table_name == COMPONENTS.name and len(self._inheritance.incomplete):
            return pd.concat([skipped_rows, _build_skipped_rows(self._inheritance.incomplete)], ignore_index=True)
        return skipped_rows

    def is_retired(self) -> Bools:
        """Return a mask over the register that is true for retired components."""
        rows = self.get_input_table(COMPONENTS.name)
        return (
            rows["service_state"].eq("retired").to_numpy(bool) if "service_state" in rows else np.zeros(len(rows), bool)
        )

    def list_retired_rows(self) -> pd.DataFrame:
        """List the retired components, in the columns of `SKIPPED_ROWS`."""
        rows = self.get_complete_table("components")[["tag", "unit"]][self.is_retired()].reset_index(drop=True)
        return _build_skipped_rows(rows.assign(columns="service_state", reason=_RETIRED_REASON))

    @cached_property
    def duplicate_tags(self) -> dict[str, pd.Series]:
        """Each ranked table's tags that an earlier table also has. An import rejects them; a restore may not."""
        tags_by_table = {
            table.name: select_ranked_tags(table, self._get_stored_table(table.name)) for table in RANKED_TABLES
        }
        duplicates_by_table, earlier_tag_series = {}, [tags_by_table.pop(COMPONENTS.name)]
        for table_name, table_tags in tags_by_table.items():
            # Look up the register's many tags in this table's few: much faster than the reverse.
            earlier_tags = pd.concat(earlier_tag_series)
            duplicates_by_table[table_name] = (
                earlier_tags[is_text_in(earlier_tags, table_tags)].drop_duplicates() if len(table_tags) else table_tags
            )
            earlier_tag_series.append(table_tags)
        return duplicates_by_table

    def list_unranked_rows(self) -> pd.DataFrame:
        """List every row that has no result, with the reason: skipped, retired, or a duplicate tag."""
        duplicate_rows = (
            _build_skipped_rows(tags.to_frame().assign(columns="tag", reason=_DUPLICATE_TAG_REASON), table_name)
            for table_name, tags in self.duplicate_tags.items()
            if len(tags)
        )
        return pd.concat([self.list_unassessed_rows(), self.list_retired_rows(), *duplicate_rows], ignore_index=True)

    def list_unassessed_rows(self, *table_names: str) -> pd.DataFrame:
        """List the skipped rows of `table_names` (default: all) with no previously imported row as a fallback."""
        frames = []
        for table_name in table_names or SITE_TABLES:
            skipped_rows = self.list_skipped_rows(table_name)
            if len(skipped_rows) and not SITE_TABLES[table_name].has_row_ids:
                stored_tags = self.get_complete_table(table_name)[SITE_TABLES[table_name].tag_column]
                skipped_rows = skipped_rows[~is_text_in(skipped_rows["tag"], stored_tags)]
            frames.append(skipped_rows)
        return pd.concat(frames, ignore_index=True)
