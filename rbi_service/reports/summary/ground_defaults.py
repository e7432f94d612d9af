"""Detection of tank floors whose high rank may be due to the default ground inputs."""

import numpy as np
import pyarrow as pa

from rbi_service.reports.plan.kind_actions import is_tank_floor
from rbi_service.schema.core.records import Record, to_records
from rbi_service.schema.results.run import RESULTS

_TOP_RANK_COUNT, _TOP_RANK_FRACTION = 10, 0.05
_GROUND_INPUTS = ("subsoil_type", "groundwater_depth_m", "release_barrier", "environmental_sensitivity")
GROUND_NOTICE = (
    "The defaults are sand over shallow groundwater with no barrier, where a floor's leak can cost a hundred times "
    "what it does on clay. Give the true ground before acting on the rank."
)


def list_top_floors_with_default_ground(results: pa.Table) -> list[Record]:
    """List the top-ranked floors in rank order: `tag`, `rank` and the `_GROUND_INPUTS` that were `assumed`."""
    top_indices = np.flatnonzero(
        results["rank"].to_numpy() <= max(_TOP_RANK_COUNT, _TOP_RANK_FRACTION * results.num_rows)
    )
    rows = results.select(["tag", "rank", "kind", "component_type", "assumed"]).take(top_indices)
    floors = (
        {
            "tag": row["tag"],
            "rank": row["rank"],
            "assumed": [name for name in _GROUND_INPUTS if name in row["assumed"]],
        }
        for row in to_records(
            rows.filter(np.asarray(rows["component_type"].cast(pa.string())) == "TANKBOTTOM"), RESULTS
        )
        if is_tank_floor(row)
    )
    return sorted((floor for floor in floors if floor["assumed"]), key=lambda floor: floor["rank"])


def format_ground_notice(results: pa.Table) -> str | None:
    """Format the summary's notice of the floors that rank high on default ground; None if `results` has none."""
    tags = [floor["tag"] for floor in list_top_floors_with_default_ground(results)]
    return f"{', '.join(tags)}: ranked high on assumed ground. {GROUND_NOTICE}" if tags else None
