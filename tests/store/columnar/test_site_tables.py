"""A table at a revision is its newest frame with the later row edits applied."""

from random import Random

import pytest

from rbi_service.schema.inputs.components import COMPONENTS
from rbi_service.services.sites import sites
from rbi_service.services.tables import row_editing, table_loading
from rbi_service.store.backup import database_files
from rbi_service.store.columnar import site_tables
from rbi_service.store.columnar.frames import FrameOwner
from tests.support.stored_components import count_rows, list_components, put_component

VALUES_BY_COLUMN = {
    "mass_kg": [None, 0.1 + 0.2, 1e9],
    "unit": [None, "원유", "007"],
    "in_service_date": [None, "1999-12-31"],
    "toxics": [None, {"H2S": 0.02}],
}


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_and_compactions_match_in_memory_model_at_every_revision(offline_context, seed):
    context, random, model, expected_by_revision = offline_context, Random(seed), {}, {}
    for _ in range(40):
        tag, column = random.choice(["1", "01", "A", "B", "C"]), random.choice(list(VALUES_BY_COLUMN))
        values = {column: random.choice(VALUES_BY_COLUMN[column])}
        if tag not in model:
            model[tag] = put_component(context, tag, **values)
        elif random.random() < 0.3:
            row_editing.delete_row(context, "plant", COMPONENTS, tag)
            del model[tag]
        else:
            row_editing.save_row(context, "plant", COMPONENTS, tag, values, "patch")
            model[tag] = model[tag] | values
        if random.random() < 0.2:
            table_loading.compact_edits(context, "plant")
        site = sites.get_site(context, "plant")
        assert (list_components(context), site["rows"]["components"]) == (list(model.values()), len(model))
        expected_by_revision[site["revision"]] = list(model.values())
    assert {revision: list_components(context, revision) for revision in expected_by_revision} == expected_by_revision
    database_files.verify_database_file(context.store.path)


def test_edits_are_compacted_periodically_and_store_only_changed_column(offline_context, monkeypatch):
    context = offline_context
    monkeypatch.setattr(row_editing, "COMPACTION_EDIT_COUNT", 3)
    for tag in "ABC":
        put_component(context, tag, mass_kg=1)
    array_count = count_rows(context, "arrays")
    for mass_kg in range(2, 6):
        put_component(context, "B", mass_kg=mass_kg)
    assert (
        site_tables.count_uncompacted_edits(
            context.store, FrameOwner(sites.get_stored_site(context, "plant")["id"]), COMPONENTS
        )
        == 1
    )
    assert count_rows(context, "arrays") == array_count + 1
