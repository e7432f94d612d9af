"""Reading a file or a single record, and finding follow-up questions in the first read."""

from rbi_service import assess
from rbi_service.importer.rows.upload import parse_record_upload
from rbi_service.schema.inputs.components import COMPONENTS
from tests.support.importing import index_by_path, list_error_codes, select_valid_values
from tests.support.plant import build_component_row

UNSPECIFIED_CONTENT = (
    "Item No;Medium;Diameter;Op Press;Design Temp;Corosion Rate;Unit\n"
    "1;XA;900;1,250;80;0.1;North\n"
    "1;XB;900;1,500;90;0.1;South\n"
)


def test_first_read_includes_follow_up_questions(register_reader):
    assert set(index_by_path(register_reader(UNSPECIFIED_CONTENT).questions)) >= {
        ("units", "diameter"),
        ("units", "pressure"),
        ("units", "decimal"),
        ("units", "temperature"),
        ("units", "corrosion_rate"),
        ("values", "fluid", "XA"),
        ("values", "fluid", "XB"),
        ("tag_columns",),
        ("defaults", "component_type"),
        ("missing_operating",),
        ("columns", "Corosion Rate"),
    }


def test_answers_to_first_read_leave_no_question(register_reader):
    profile = {
        "units": {
            "diameter": "mm",
            "pressure": "kPag",
            "decimal": "point",
            "temperature": "°C",
            "corrosion_rate": "mm/y",
        },
        "values": {"fluid": {"XA": "water", "XB": "steam"}},
        "tag_columns": ["Unit", "Item No"],
        "defaults": {"component_type": "DRUM"},
        "missing_operating": "design",
        "columns": {"Corosion Rate": "corrosion_rate_mm_y"},
    }
    register = register_reader(UNSPECIFIED_CONTENT, profile=profile)
    assert register.questions == []
    assert select_valid_values(register, "pressure_kpag") == [(1250,), (1500,)]


def test_results_export_is_rejected_as_register(register_reader):
    results = assess([build_component_row()]).results
    content = results.assign(phase="gas", pressure_kpag=1, temperature_c=1, diameter_mm=1).to_csv(index=False)
    assert list_error_codes(register_reader(content)) == ["RESULTS_FILE"]


def test_service_in_record_is_not_read_as_fluid():
    record = {"tag": "L-1", "service": "steam"}
    assert parse_record_upload(record, COMPONENTS).rows.to_dict("records") == [record]
