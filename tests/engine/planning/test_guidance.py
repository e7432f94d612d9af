import pytest

from rbi_service.coefficients import read_coefficient_table
from rbi_service.engine.planning.guidance import list_inspection_tasks


@pytest.mark.parametrize(
    ("mechanism", "guidance_inputs", "expected_family"),
    [
        pytest.param("thinning", {}, "thinning_general", id="general thinning"),
        pytest.param("thinning", {"thinning_type": "local"}, "thinning_local", id="local thinning"),
        pytest.param("external", {}, "external_bare", id="external, blank insulation"),
        pytest.param("external", {"insulation_type": "none"}, "external_bare", id="external, no insulation"),
        pytest.param("external", {"insulation_type": "perlite"}, "external_insulated", id="external, insulated"),
        *(
            pytest.param(name, {}, "weld_cracking", id=name)
            for name in ("caustic", "amine", "ssc", "carbonate", "hsc_hf")
        ),
        *(pytest.param(name, {}, "hydrogen_blistering", id=name) for name in ("hic_h2s", "hic_hf")),
        *(pytest.param(name, {}, "stainless_cracking", id=name) for name in ("chloride", "polythionic")),
        pytest.param("external_chloride", {}, "external_cracking", id="external_chloride"),
    ],
)
def test_inspection_task_uses_methods_of_mechanism_family(mechanism, guidance_inputs, expected_family):
    rows = read_coefficient_table("inspection_guidance").fillna("").to_dict("records")
    (expected,) = (row for row in rows if (row["family"], row["effectiveness"]) == (expected_family, "B"))
    (task,) = list_inspection_tasks({mechanism: "B"}, guidance_inputs)
    assert (task["method"], task["alternative"]) == (expected["method"], expected["alternative"] or None)
