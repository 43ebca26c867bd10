"""The HTTP routes and `texsynth --json` still answer with a release's codes, keys and types."""
import json

import pytest

from releases import pin_id, pinned
from replies import command_replies, http_replies


def lost_facts(record, replies):
    return {call: lost for call, facts in json.loads(record.read_text()).items()
            if (lost := sorted(set(facts) - set(replies[call])))}


@pytest.mark.parametrize("record", pinned("http.json"), ids=pin_id)
def test_the_http_routes_answer_as_they_did(record, start_server):
    server = start_server("--http-listen=127.0.0.1:0", "--workers=1")
    assert lost_facts(record, http_replies(server)) == {}


@pytest.mark.parametrize("record", pinned("commands.json"), ids=pin_id)
def test_the_commands_print_the_json_that_they_did(record, start_server, tmp_path):
    assert lost_facts(record, command_replies(start_server(), tmp_path)) == {}
