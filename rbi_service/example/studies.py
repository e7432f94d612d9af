"""The invented plant's saved studies: its main flare system, a blocked-in line, and a design review."""

import pandas as pd

from rbi_service.schema.core.records import Record, drop_blank_fields, to_records
from rbi_service.schema.inputs.flares import FLARES
from rbi_service.schema.inputs.relief import COMBUSTION_INPUTS, DEVICE_INPUTS, LOAD_INPUTS, RELIEF_DEVICES

_MAIN_FLARE = "FL-1"
_HEADER = [
    {"id": "stack", "length_m": 110, "nps": 30},
    {
        "id": "main",
        "downstream": "stack",
        "length_m": 280,
        "nps": 30,
        "fittings": {"elbow-90-welded": 6},
        "slope": 0.0025,
    },
    {
        "id": "Crude",
        "downstream": "main",
        "length_m": 240,
        "nps": 24,
        "fittings": {"elbow-90-welded": 4},
        "slope": 0.0025,
    },
    {"id": "Hydrotreater", "downstream": "main", "length_m": 70, "nps": 24, "fittings": {"tee-welded-branch": 1}},
]
_BLOCKED_IN_LINE = {
    **{"liquid": "diesel", "outer_diameter_m": 0.2191, "wall_thickness_mm": 8.18, "length_m": 640},
    **{"initial_temperature_c": 20, "ambient_temperature_c": 34, "initial_pressure_kpag": 300},
    **{"design_pressure_kpag": 1900, "inside_battery_limit": False, "line_type": "rundown"},
}
_REVIEW = {
    **{"flare_type": "elevated", "flashback_protection": True, "continuous_purge": True, "oxygen_ppm": 400},
    **{"seal_depth_mm": 300, "pockets": False, "block_valve": False, "automatic_pump_out": False},
}


def _build_flare_system_inputs(flare: Record, loads: list[Record]) -> Record:
    devices: dict[str, Record] = {}
    for load in (load for load in loads if load["flare"] == flare["tag"]):
        valve = {"segment": load["unit"], "valve_type": "other" if load["tag"].startswith("BDV") else "balanced"}
        device_fields = {column.name: load[column.name] for column in DEVICE_INPUTS if column.name in load}
        device = devices.setdefault(load["tag"], device_fields | valve | {"loads": []})
        device["loads"].append(
            {column.name: load[column.name] for column in (*LOAD_INPUTS, *COMBUSTION_INPUTS) if column.name in load}
        )
    stack = {name: flare[name] for name in ("stack_height_m", "tip_diameter_m", "solar_kw_m2", "relief_pressure_kpaa")}
    return {
        "devices": list(devices.values()),
        "header": {"segments": _HEADER},
        "drum": {
            "liquid_density_kg_m3": 650,
            "liquid_flow_kg_s": 5,
            "slop_volume_m3": 3,
            "diameter_m": 4.2,
            "length_m": 14,
        },
        "flare": stack | {"wind_speed_m_s": 8.9},
        "steam": {"smokeless_fraction": 0.15, "steam_pressure_kpag": 950, "available_steam_kg_s": 6},
    }


def build_example_studies(flares: pd.DataFrame, relief_devices: pd.DataFrame) -> Record:
    """Build the calculation and inputs of each study, by the study's name."""
    (main_flare,) = (flare for flare in to_records(flares, FLARES) if flare["tag"] == _MAIN_FLARE)
    loads = [drop_blank_fields(row) for row in to_records(relief_devices, RELIEF_DEVICES)]
    return {
        "Main flare system": {
            "calculation": "flare-system",
            "inputs": _build_flare_system_inputs(main_flare, loads),
        },
        "Diesel rundown, blocked in": {"calculation": "thermal-expansion", "inputs": _BLOCKED_IN_LINE},
        "Main flare design review": {"calculation": "design-review", "inputs": _REVIEW},
    }
