"""The registry of all stand-alone calculations, by name."""

from typing import Any

from rbi_service.engine.calculations.calculation import Calculation
from rbi_service.engine.flare.mixture import GAS_MIXTURE
from rbi_service.engine.flare.noise import FLARE_NOISE
from rbi_service.engine.flare.radiation import FLARE_RADIATION
from rbi_service.engine.flare.recovery import FLARE_GAS_RECOVERY
from rbi_service.engine.flare.spectrum import FLARE_NOISE_SPECTRUM
from rbi_service.engine.flare.stack import FLARE_STACK
from rbi_service.engine.flare.steam import SMOKELESS_STEAM
from rbi_service.engine.plume.calculation import TOXIC_PLUME
from rbi_service.engine.relief.cascade import RELIEF_CASCADE
from rbi_service.engine.relief.depressuring import DEPRESSURING
from rbi_service.engine.relief.design_review import DESIGN_REVIEW
from rbi_service.engine.relief.drum import KNOCKOUT_DRUM
from rbi_service.engine.relief.header import FLARE_HEADER
from rbi_service.engine.relief.load import FLARE_LOAD
from rbi_service.engine.relief.system import FLARE_SYSTEM
from rbi_service.engine.relief.thermal_expansion import THERMAL_EXPANSION

_ORDERED_CALCULATIONS: tuple[Calculation[Any], ...] = (
    GAS_MIXTURE,
    FLARE_STACK,
    FLARE_RADIATION,
    FLARE_NOISE,
    FLARE_NOISE_SPECTRUM,
    SMOKELESS_STEAM,
    FLARE_GAS_RECOVERY,
    FLARE_LOAD,
    DEPRESSURING,
    FLARE_HEADER,
    KNOCKOUT_DRUM,
    THERMAL_EXPANSION,
    RELIEF_CASCADE,
    DESIGN_REVIEW,
    FLARE_SYSTEM,
    TOXIC_PLUME,
)
CALCULATIONS = {calculation.name: calculation for calculation in _ORDERED_CALCULATIONS}
