"""Noise of a site's flares under the vent or the spectrum model. Spectrum levels are in dB(A)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rbi_service.arrays import Floats
from rbi_service.engine.flare.acoustics import SoundField
from rbi_service.schema.inputs.settings import Settings

# The nine octave bands of this many points fit in the CPU cache.
_BLOCK_POINT_COUNT = 5000


def uses_spectrum_model(settings: Settings) -> bool:
    return bool(settings["noise_model"] == "spectrum")


def get_noise_unit(settings: Settings) -> str:
    return "dB(A)" if uses_spectrum_model(settings) else "dB"


def filter_dominant_sound_fields(fields: Iterable[SoundField]) -> list[SoundField]:
    """Keep those of one flare's scenario `fields` that no other field equals or exceeds in every band.

    The loudest field at the stack base need not be the loudest far away, where only the low bands remain.
    """
    dominant_fields: list[SoundField] = []
    for field in sorted(fields, key=lambda field: -field.sound_power_db.sum()):
        if not any((dominant_field.sound_power_db >= field.sound_power_db).all() for dominant_field in dominant_fields):
            dominant_fields.append(field)
    return dominant_fields


def compute_max_level_dba(fields: list[SoundField], distance_m: Any) -> Floats:
    """Compute the maximum level over `fields` at each `distance_m` from the flare tip, in dB(A)."""
    blocks = np.array_split(distance_m, len(distance_m) // _BLOCK_POINT_COUNT + 1)
    return np.concatenate([np.max([field.compute_level_dba(block) for field in fields], axis=0) for block in blocks])
