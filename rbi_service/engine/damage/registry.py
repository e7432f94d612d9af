"""Registry of damage mechanisms.

Line order is irrelevant: `data/declarations/mechanisms.csv` sets the tie-break order.
"""

from rbi_service.engine.damage import external, lining, thinning
from rbi_service.engine.damage.constant_mechanisms import ConstantMechanism
from rbi_service.engine.damage.cracking import Cracking, ExternalCracking
from rbi_service.engine.damage.mechanism import Mechanism
from rbi_service.engine.review import brittle, fatigue, hydrogen_attack, stainless_cracking, steel_cracking
from rbi_service.schema.inputs.mechanisms import MECHANISM_ENTRIES

_UNSORTED_MECHANISMS: tuple[Mechanism, ...] = (
    thinning.Thinning(),
    external.ExternalCorrosion(),
    lining.Lining(),
    Cracking("amine", steel_cracking.assess_amine_cracking, "weld_cracking"),
    Cracking("ammonia", steel_cracking.assess_ammonia_cracking, "weld_cracking"),
    Cracking("carbonate", steel_cracking.assess_carbonate_cracking, "weld_cracking"),
    Cracking("caustic", steel_cracking.assess_caustic_cracking, "weld_cracking"),
    Cracking("chloride", stainless_cracking.assess_chloride_cracking, "stainless_cracking"),
    Cracking("hic_h2s", steel_cracking.assess_hic_h2s, "hydrogen_blistering", monitoring_input="hic_monitoring_factor"),
    Cracking("hic_hf", steel_cracking.assess_hic_hf, "hydrogen_blistering", monitoring_input="hic_monitoring_factor"),
    Cracking("hsc_hf", steel_cracking.assess_hsc_hf, "weld_cracking"),
    Cracking("polythionic", stainless_cracking.assess_polythionic_cracking, "stainless_cracking"),
    Cracking("ssc", steel_cracking.assess_ssc, "weld_cracking"),
    ExternalCracking("external_chloride", stainless_cracking.assess_external_chloride_cracking, "external_cracking"),
    ConstantMechanism("brittle", brittle.assess_brittle_fracture),
    ConstantMechanism("embrittlement_885", brittle.assess_885_embrittlement),
    ConstantMechanism("fatigue", fatigue.assess_fatigue),
    ConstantMechanism("htha", hydrogen_attack.assess_htha),
    ConstantMechanism("sigma", brittle.assess_sigma_embrittlement),
    ConstantMechanism("temper", brittle.assess_temper_embrittlement),
)

MECHANISMS = {
    mechanism.name: mechanism
    for mechanism in sorted(_UNSORTED_MECHANISMS, key=lambda mechanism: MECHANISM_ENTRIES[mechanism.name].tie_break)
}
"""By name, in tie-break order."""
