"""A pressure-relief device, which fails by not opening on demand, or by leaking."""

from rbi_service.arrays import Bools
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, EquipmentKind, KindInputs
from rbi_service.engine.site.site_data import SiteData
from rbi_service.engine.valves.aggregation import collect_valve_inputs
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.inputs.relief import RELIEF_DEVICES
from rbi_service.schema.inputs.site_tables import select_ranked_tags
from rbi_service.schema.inputs.valves import VALVE_TESTS


class ValveKind(EquipmentKind):
    """Selects the rows of ranked valves in `relief-devices`, and merges them into one item per valve."""

    name = listed_as = "valve"
    table = RELIEF_DEVICES
    history_table = VALVE_TESTS
    explanation_files: tuple[str, ...] = ("valve",)
    work_date_column = "next_inspection_date"

    def build_row_mask(self, site: SiteData) -> Bools:
        rows = site.get_input_table(RELIEF_DEVICES.name)
        ranked_valve_tags = select_ranked_tags(RELIEF_DEVICES, rows)
        conflicting_tags = site.duplicate_tags[RELIEF_DEVICES.name]
        return is_text_in(rows["tag"], ranked_valve_tags) & ~is_text_in(rows["tag"], conflicting_tags)

    def collect_inputs(self, site: SiteData, row_mask: Bools, components: Chunk | None) -> KindInputs:
        return collect_valve_inputs(site.get_input_table(RELIEF_DEVICES.name)[row_mask], components)

    def assess_items(self, chunk: Chunk) -> AssessedItems:
        from rbi_service.engine.valves.valve_pipeline import assess_valves

        return assess_valves(chunk)
