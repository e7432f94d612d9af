"""An exchanger's tube bundle, whose leak has a cost but no release to atmosphere."""

from rbi_service.arrays import Bools
from rbi_service.engine.equipment.kind import AssessedItems, Chunk, EquipmentKind
from rbi_service.engine.site.site_data import SiteData
from rbi_service.schema.core.comparison import is_text_in
from rbi_service.schema.inputs.bundles import BUNDLE_HISTORY, BUNDLES


class BundleKind(EquipmentKind):
    """Selects every row of `bundles` whose tag is not a duplicate of one in another table."""

    name = listed_as = "bundle"
    table = BUNDLES
    history_table = BUNDLE_HISTORY
    explanation_files: tuple[str, ...] = ("bundle",)

    def build_row_mask(self, site: SiteData) -> Bools:
        return ~is_text_in(site.get_input_table(BUNDLES.name)["tag"], site.duplicate_tags[BUNDLES.name])

    def assess_items(self, chunk: Chunk) -> AssessedItems:
        from rbi_service.engine.bundles.bundle_pipeline import assess_bundles

        return assess_bundles(chunk)
