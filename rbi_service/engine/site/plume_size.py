"""Size limit of a site's toxic receptor sums, checked before the assessment starts."""

from rbi_service.engine.consequence.fluid import resolve_fluid_names
from rbi_service.engine.consequence.toxic import compute_unlisted_contents_pct
from rbi_service.engine.plume.wind_rose import build_default_wind_rose
from rbi_service.engine.register_columns import RegisterColumns
from rbi_service.engine.site.site_data import SiteData
from rbi_service.schema.core.flat_cells import ITEM_SEPARATOR
from rbi_service.schema.core.problems import Problem
from rbi_service.schema.inputs.frequencies import HOLE_SIZES
from rbi_service.schema.inputs.plume import SUBSTANCES
from rbi_service.schema.inputs.weather import MAX_PLUME_SUMS, count_weather_classes


def _count_toxic_sources(register: RegisterColumns) -> int:
    """Count (hole, substance) pairs of the located components, including substances below the cut-off fraction."""
    fluid_name = resolve_fluid_names(register)
    listed_count = register.get_texts("toxics").map_with_function(lambda text: text.count(ITEM_SEPARATOR) + 1, 0)
    chemistry_count = sum(pct > 0 for pct in compute_unlisted_contents_pct(register, fluid_name).values())
    substance_count = listed_count + chemistry_count + fluid_name.is_in(*SUBSTANCES)
    return len(HOLE_SIZES) * int(substance_count[~register.is_blank("x_m")].sum())


def list_plume_size_problems(site: SiteData) -> list[Problem]:
    """Return a warning if receptors × weather classes × sources exceeds `MAX_PLUME_SUMS`.

    Such a site is still ranked, because its receptors may exist only for the flare checks.
    """
    receptor_count = int(site.get_complete_table("receptors")["x_m"].notna().sum())
    if not (receptor_count and site.settings["plumes"]):
        return []
    class_count = count_weather_classes(site.get_complete_table("weather")) or len(build_default_wind_rose().classes)
    source_count = _count_toxic_sources(RegisterColumns(site.get_input_table("components"), site.settings))
    if receptor_count * class_count * source_count <= MAX_PLUME_SUMS:
        return []
    message = (
        f"{receptor_count:,} receptors × {class_count:,} weather classes × {source_count:,} toxic sources "
        f"is over the limit of {MAX_PLUME_SUMS:,}, so no receptor will get a toxic risk. "
        "Use fewer receptors or wind speeds, or split the site."
    )
    return [Problem("warning", "TOO_LARGE", message)]
