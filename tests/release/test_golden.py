"""Pixels change only with a revision, on which the cache and `batch` rely."""
import json

import pytest

from golden import RECORD, current_revisions, run_case, update
from golden_cases import CASES, JOBS, write_inputs

RECORDED = json.loads(RECORD.read_text())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("golden")
    write_inputs(folder)
    return folder


def test_the_record_has_every_method_and_case_at_todays_revisions():
    revisions = current_revisions()
    assert set(revisions) == {"pipeline", *JOBS}, "give each method cases in golden_cases.py"
    assert revisions == RECORDED["revisions"], "run scripts/record-golden"
    assert set(CASES) == set(RECORDED["hashes"]), "run scripts/record-golden"


@pytest.mark.parametrize("name", CASES)
def test_pixels_are_as_recorded(name, inputs):
    digest, parts = run_case(name, inputs)
    assert digest == RECORDED["hashes"].get(name), (
        f"if the change is meant, raise the revision of {' or '.join(sorted(parts))},"
        " and run scripts/record-golden")


@pytest.mark.parametrize("revisions, amend, accepted", [
    ({}, False, False),
    ({"quilt": 2}, False, False),
    ({"auto": 3}, False, True),
    ({"pipeline": 2}, False, True),
    ({}, True, True),
    ({"auto": 1, "pipeline": 2}, False, False),
])
def test_a_changed_case_is_recorded_only_under_a_raised_revision(revisions, amend, accepted):
    released = {"pipeline": 1, "auto": 1, "quilt": 1}
    record = {"released": released, "revisions": {**released, "auto": 2}, "hashes": {"a": "old"}}
    now = {**record["revisions"], **revisions}
    updated, lines = update(record, now, {"a": ("new", {"pipeline", "auto"})}, amend)
    if accepted:
        assert updated == {"released": released, "revisions": now, "hashes": {"a": "new"}}
        assert lines == ["changed  a"]
    else:
        assert updated is None and lines[-1].startswith("refused")


def test_a_released_revision_cannot_be_amended():
    revisions = {"pipeline": 1, "auto": 1}
    record = {"released": revisions, "revisions": revisions, "hashes": {"a": "old"}}
    assert update(record, revisions, {"a": ("new", set(revisions))}, amend=True)[0] is None
