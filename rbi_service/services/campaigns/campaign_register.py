"""Loading of the few register columns that a campaign needs, from its frozen copy or from the current site."""

import pandas as pd

from rbi_service.engine.corrosion.loops import fill_from_loops
from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.schema.inputs.loops import LOOPS
from rbi_service.schema.inputs.site_tables import RANKED_TABLES, select_ranked_tags
from rbi_service.schema.inputs.valves import PROTECTED_COMPONENTS
from rbi_service.services.tables import table_loading
from rbi_service.store.columnar.frames import FrameOwner
from rbi_service.store.database import Store

_INHERITANCE_COLUMNS = ("loop", "defaulted", "material", "material_class", "service")


def load_effective_components(store: Store, owner: FrameOwner, *column_names: str) -> pd.DataFrame:
    """Load each component's tag and `column_names`, including the values inherited from its loop."""
    loaded_columns = ("tag", *column_names, *_INHERITANCE_COLUMNS)
    components, loops = (
        table_loading.load_table(store, owner, table.name, loaded_columns) for table in (COMPONENTS, LOOPS)
    )
    effective_components = fill_from_loops(components, loops) if len(loops) else components
    return COMPONENTS.add_missing_columns(effective_components)[["tag", *column_names]]


def load_active_tags(store: Store, site_owner: FrameOwner) -> pd.Series:
    """Load the tags of the site's current components, valves and bundles, excluding retired components."""
    components = load_effective_components(store, site_owner, "service_state")
    other_tags = (
        select_ranked_tags(
            table, table_loading.load_table(store, site_owner, table.name, ("tag", PROTECTED_COMPONENTS.name))
        )
        for table in RANKED_TABLES
        if table is not COMPONENTS
    )
    return pd.concat([components["tag"][components["service_state"].ne("retired")], *other_tags])
