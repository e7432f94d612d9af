"""Adds relief valves, the crude tank's floor and courses, and bundles to the first train of the invented plant."""

import pandas as pd

from rbi_service.example.templates import read_plant_template

GROUND_SETTINGS = {
    "subsoil_type": "silt",
    "groundwater_depth_m": 6,
    "environmental_sensitivity": "medium",
    "dike_escape_fraction": 0.02,
    "onsite_fraction": 0.9,
    "offsite_fraction": 0.5,
}
_OVERPRESSURE_RATIO = 1.5
_TANK_TAG = "TK-1001"
_FLOOR = {
    **{"tag": f"{_TANK_TAG}-F", "description": "Crude tank floor", "component_type": "TANKBOTTOM", "thickness_mm": 8},
    **{"tank_pad": "sand", "release_barrier": "no", "water_bottom": "yes", "settlement": "acceptable"},
}
_UPPER_COURSE = {"tag": f"{_TANK_TAG}-C4", "description": "Crude tank, course 4", "course": 4, "thickness_mm": 9}
_TANK_HISTORY = pd.DataFrame(
    {
        "tag": [_FLOOR["tag"], _FLOOR["tag"], _UPPER_COURSE["tag"]],
        "date": pd.to_datetime(["2008-05-12", "2018-05-15", "2023-05-16"]),
        "mechanism": "thinning",
        "effectiveness": ["B", "A", "C"],
        "thickness_mm": [6.9, 5.7, 8.3],
    }
)


def _add_tank_parts(register: pd.DataFrame, inspections: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Replace the tank's last two lines by its floor and an upper course, so that the row count is unchanged."""
    is_shell = register["tag"] == _TANK_TAG
    replaced_index = register.index[(register["equipment"] == _TANK_TAG) & ~is_shell][-2:]
    register = register.assign(tank_model=pd.Series("atmospheric", register.index, "str").where(is_shell))
    register["mass_kg"] = register["mass_kg"].mask(is_shell)
    if len(replaced_index) < 2:
        return {"components": register}
    shell = register[is_shell].iloc[0].to_dict()
    parts = pd.DataFrame(
        [shell | _FLOOR | dict.fromkeys(shell.keys() & {"corrosion_rate_mm_y", "loop"}), shell | _UPPER_COURSE],
        replaced_index,
    )
    parts["cmms_id"] = register["cmms_id"]
    parts = parts.astype(register.dtypes.to_dict())
    retained_inspections = inspections[~inspections["tag"].isin(register["tag"][replaced_index])]
    history = _TANK_HISTORY.astype({"date": inspections["date"].dtype})
    return {
        "components": pd.concat([register.drop(replaced_index), parts]).sort_index(),
        "inspections": pd.concat([retained_inspections, history], ignore_index=True),
    }


def _build_relief_devices(register: pd.DataFrame, loads: pd.DataFrame) -> pd.DataFrame:
    """Put each valve's columns on its first load. A valve that feeds no flare gets a separate row."""
    valves = read_plant_template("valves")
    valves = valves[[set(names.split(";")) <= set(register["tag"]) for names in valves["protected_components"]]]
    has_loads = valves["tag"].isin(loads["tag"])
    valve_columns = (
        loads[["tag"]]
        .merge(valves[has_loads].drop(columns=loads.columns.drop("tag"), errors="ignore"), how="left")
        .drop(columns="tag")
    )
    has_limited_overpressure = loads["tag"].isin(valves["tag"]) & (loads["cause"] != "fire")
    loads = loads.assign(
        overpressure_kpag=(_OVERPRESSURE_RATIO * loads["set_pressure_kpag"]).where(has_limited_overpressure)
    )
    return pd.concat([loads.join(valve_columns[~loads["tag"].duplicated()]), valves[~has_loads]], ignore_index=True)


def _raise_design_pressures(register: pd.DataFrame, devices: pd.DataFrame) -> pd.DataFrame:
    """Raise the design pressure of protected equipment, its lines included, to at least its valve's set pressure."""
    protected_rows = (
        devices.assign(name=devices["protected_components"].str.split(";")).explode("name").dropna(subset="name")
    )
    set_kpag = register["equipment"].map(protected_rows.set_index("name")["set_pressure_kpag"])
    return register.assign(design_pressure_kpag=register["design_pressure_kpag"].clip(lower=set_kpag))


def build_other_kind_tables(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Build the tables that change or are added. A small plant gets only the items whose equipment it has."""
    register = tables["components"]
    devices, bundles = _build_relief_devices(register, tables["relief-devices"]), read_plant_template("bundles")
    bundles = bundles[bundles["equipment"].isin(register["equipment"])]
    tests, history = read_plant_template("valve-tests"), read_plant_template("bundle-history")
    return {
        **_add_tank_parts(_raise_design_pressures(register, devices), tables["inspections"]),
        "relief-devices": devices,
        "valve-tests": tests[tests["tag"].isin(devices["tag"][devices["protected_components"].notna()])],
        "bundles": bundles,
        "bundle-history": history[history["tag"].isin(bundles["tag"])],
    }
