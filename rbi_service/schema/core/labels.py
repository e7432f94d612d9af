"""Display labels and units, derived from a column's name. The name's suffix gives the unit."""

from functools import cache

# Order matters: a suffix precedes any shorter suffix that it ends with.
_UNIT_BY_SUFFIX = {
    "m2_per_year": "m²/y",
    "risk_per_year": "USD/y",
    "per_year": "1/y",
    "cost_per_m2": "USD/m²",
    "cost_per_m3": "USD/m³",
    "cost_per_day": "USD/d",
    "cost_per_kg": "USD/kg",
    "m3_day": "m³/d",
    "m_day": "m/d",
    "ohm_m": "Ω·m",
    "per_m2": "1/m²",
    "per_kpa": "1/kPa",
    "per_k": "1/K",
    "kg_s_m2": "kg/(s·m²)",
    "kw_m2": "kW/m²",
    "kg_m3": "kg/m³",
    "kj_kg_k": "kJ/(kg·K)",
    "kj_kg": "kJ/kg",
    "mj_kg": "MJ/kg",
    "kpa_k": "kPa/K",
    "kg_s": "kg/s",
    "m3_s": "m³/s",
    "m3_h": "m³/h",
    "m_s": "m/s",
    "mm_y": "mm/y",
    "vol_pct": "vol %",
    "mol_pct": "mol %",
    "mass_pct": "mass %",
    "wt_pct": "wt %",
    "mg_koh_g": "mg KOH/g",
    "mol_mol": "mol/mol",
    "hb": "HB",
    "pct": "%",
    "kpag": "kPag",
    "kpaa": "kPaa",
    "kpa": "kPa",
    "mpa": "MPa",
    "mm2": "mm²",
    "mm": "mm",
    "um": "µm",
    "m2": "m²",
    "m3": "m³",
    "m": "m",
    "kg": "kg",
    "t": "t",
    "kw": "kW",
    "gj": "GJ",
    "db_km": "dB/km",
    "dba": "dB(A)",
    "db": "dB",
    "hz": "Hz",
    "deg": "°",
    "cp": "cP",
    "ppm": "ppm",
    "c": "°C",
    "s": "s",
    "min": "min",
    "h": "h",
    "days": "d",
    "y": "y",
}
_UNIT_BY_FULL_NAME = {
    "molecular_weight": "kg/kmol",
    "stream_molecular_weight": "kg/kmol",
    "temperature_k": "K",
    "fatt_shift_k": "ΔK",
    "financial_consequence": "USD",
    "injury_cost_per_person": "USD",
    "repair_cost_2001": "USD",
    "deferral_risk": "USD",
    **dict.fromkeys(("planned_days", "unplanned_days", "shutdown_days", "leak_days"), "d"),
    "financial_risk_target_per_year": "USD/y",
    "individual_risk_per_year": "1/y",
    "receptor_risk_per_year": "1/y",
}
_ACRONYMS = {
    "pof",
    "df",
    "lhv",
    "lfl",
    "cmms",
    "cml",
    "id",
    "sis",
    "sil",
    "nps",
    "rbi",
    "htha",
    "ssc",
    "hic",
    "hsc",
    "hf",
    "h2s",
    *("mttf", "mawp", "api653"),
    *("pwht", "mdmt", "fatt", "tan", "hsas", "nh4hs", "h2so4", "co2", "h2", "lpg", "fcc"),
}
_DISPLAY_TEXT_BY_TOKEN = {"ph": "pH", "hcl": "HCl", "naoh": "NaOH"} | {word: word.upper() for word in _ACRONYMS}


@cache
def _split_unit_suffix(name: str) -> tuple[str, str | None]:
    """Split `name` into its stem and its display unit, which is None if it has no unit."""
    if name in _UNIT_BY_FULL_NAME or name.endswith("_cost"):
        return name.removesuffix("_k"), _UNIT_BY_FULL_NAME.get(name, "USD")
    for suffix, unit in _UNIT_BY_SUFFIX.items():
        if name.endswith(f"_{suffix}"):
            retained_token = suffix.partition("_")[0] if suffix.startswith(("risk_", "cost_")) else ""
            return name.removesuffix(suffix) + retained_token, unit
    return name, None


def find_display_unit(name: str) -> str | None:
    """Find the display unit that a column's `name` implies, or None.

    >>> find_display_unit("risk_m2_per_year")
    'm²/y'
    """
    return _split_unit_suffix(name)[1]


def format_label(name: str) -> str:
    """Format a column's `name` as a display label, without its unit.

    >>> format_label("pof_per_year"), format_label("financial_risk_per_year")
    ('POF', 'Financial risk')
    """
    tokens = _split_unit_suffix(name)[0].split("_")
    label = " ".join(_DISPLAY_TEXT_BY_TOKEN.get(token, token) for token in tokens).strip()
    return label if tokens[0] in _DISPLAY_TEXT_BY_TOKEN else label[:1].upper() + label[1:]
