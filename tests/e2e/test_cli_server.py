"""The command line against a real server."""
import json
import signal
import uuid

import pytest

from command_line import (QUICK, SLOW, describe, finish, material, sample, start, texsynth,
                          texsynth_json, tree)
from faulty_proxy import FaultyProxy
from harness import SAMPLES
from postgres import free_port, wait_until
from stock_stubs import pb

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def at(server):
    return f"--server={server.address}"


def test_a_job_through_its_life(at, folder):
    label = f"test={uuid.uuid4()}"
    job_id = texsynth("submit", "a.png", *QUICK, "--label", label, "--with-preview", at).stdout[:-1]
    assert texsynth("watch", job_id, at).stdout == "succeeded\n"
    assert json.loads(texsynth("watch", job_id, "--json", at).stdout)["id"] == job_id
    texsynth("get", job_id, "-o", "got.png", "--preview", "look.png", at)
    texsynth("get", job_id, "-o", "got.tga", at)
    texsynth("run", "a.png", *QUICK, "-o", "local.png")
    assert tree(folder)["got.png"] == tree(folder)["local.png"]
    assert describe("got.tga") == ("TGA", (96, 96)) and describe("look.png")[0] == "PNG"

    table = texsynth("list", "--label", label, "--state", "succeeded", at).stdout.splitlines()
    assert len(table) == 2 and table[1].split()[:4] == [job_id, "succeeded", "quilt", "96x96"]
    assert texsynth_json("list", "--label", label, "--state", "failed", at)["jobs"] == []
    assert "already succeeded" in texsynth("cancel", job_id, at).stderr
    texsynth("delete", job_id, at)
    assert job_id in texsynth("get", job_id, "-o", "gone.png", at, code=2).stderr


def test_list_stops_at_its_limit(at):
    ids = [texsynth("submit", "a.png", *QUICK, at).stdout.strip() for _ in range(3)]
    assert [job["id"] for job in texsynth_json("list", "--limit=2", at)["jobs"]] == ids[:0:-1]


def test_get_saves_a_material_to_a_folder_only(at, folder):
    job_id = texsynth("submit", material(folder / "rock"), *QUICK, at).stdout.strip()
    assert "name a folder" in texsynth("get", job_id, "-o", "b.png", at, code=2).stderr
    assert len(texsynth("get", job_id, "-o", "rock.v2", at).stdout.split()) == 3


def test_the_cache_says_so_and_can_be_bypassed(server):
    run = ("run", "a.png", *QUICK, "-o", "b.png", "--seed", uuid.uuid4().int >> 64)
    env = {"TEXSYNTH_SERVER": server.address}
    assert not texsynth_json(*run, env=env)["cached"]
    assert "from the cache" in texsynth(*run, env=env).stderr
    assert not texsynth_json(*run, "--no-cache", env=env)["cached"]


def test_a_request_id_makes_submit_safe_to_repeat(at):
    submit = ("submit", "a.png", *QUICK, "--request-id", uuid.uuid4(), at)
    assert texsynth(*submit).stdout == texsynth(*submit).stdout


def submitted(server, *arguments):
    """The request that these arguments send, which need not be one that the server accepts."""
    def answer(*_):
        return [pb.SubmitJobResponse()]

    with FaultyProxy(server, SubmitJob=answer) as proxy:
        texsynth("submit", *arguments, "--server", proxy.address)
    return proxy.requests["SubmitJob"][0]


def test_flags_reach_the_request(server, folder):
    for name in ("b", "mask", "guide", "target"):
        sample(folder / f"{name}.png")
    request = submitted(
        server, *"a.png b.png --sample-mask none --sample-mask mask.png --guide guide.png --target"
        " target.png --tile y --seed 18446744073709551615 --weight height=1 --weight disp=2.5"
        " --priority -5 --label a=b=c --time-limit 1m30s --no-cache".split())
    recipe, settings = request.recipe, request.settings
    assert [(s.maps[0].image.name, s.mask.name, s.guide.name) for s in recipe.samples] == [
        ("a.png", "", "guide.png"), ("b.png", "mask.png", "guide.png")]
    assert (recipe.target.name, recipe.tiling) == ("target.png", pb.TILING_VERTICAL)
    assert recipe.seed == 2**64 - 1
    assert list(recipe.weights) == [pb.RoleWeight(role=pb.ROLE_HEIGHT, weight=2.5)]
    assert (settings.priority, dict(settings.labels)) == (-5, {"a": "b=c"})
    assert settings.time_limit.seconds == 90 and settings.bypass_cache


PLACED = pb.Method(self_tile={"placements": [{"x": 1, "y": -2}, {"x": 3, "y": 4},
                                             {"x": 5, "y": 6, "round": 1}]})


@pytest.mark.parametrize("method, option, expected", [
    ("guided", "search=K-Coherence", pb.Method(guided={"search": "SEARCH_K_COHERENCE"})),
    ("wei_levoy", "levels=2", pb.Method(wei_levoy={"levels": 2})),
    ("paint", "start=3,4", pb.Method(paint={"start": {"x": 3, "y": 4}})),
    ("paint", "start=[3, 4]", pb.Method(paint={"start": {"x": 3, "y": 4}})),
    ("self-tile", "placements=1,-2:3,4/5,6", PLACED),
    ("self-tile", "placements=[[1,-2], [3,4], [5,6,1]]", PLACED),
    ("self-tile", 'placements=[{"x":1,"y":-2},{"x":3,"y":4},{"x":5,"y":6,"round":1}]', PLACED),
])
def test_set_takes_every_type_of_option(server, method, option, expected):
    assert submitted(server, "a.png", "--set", option, "--method", method).recipe.method == expected


def test_cancel_ends_a_watch_and_a_get_with_1(at):
    job_id = texsynth("submit", SAMPLES / "gravel.png", *SLOW, at).stdout.strip()
    watch = start("watch", job_id, at)
    assert texsynth("cancel", job_id, at).stdout == "cancelled\n"
    assert finish(watch, 1).stdout == "cancelled\n"
    assert "cancelled" in texsynth("get", job_id, "-o", "b.png", at, code=1).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_interrupting_run_cancels_its_job(server, at, number):
    labels = {"test": str(uuid.uuid4())}
    process = start("run", SAMPLES / "gravel.png", *SLOW, "-o", "b.png", at,
                    "--label", f"test={labels['test']}")
    client = server.client()
    [job] = wait_until(lambda: client.call("ListJobs", labels=labels).jobs)
    process.send_signal(number)
    finish(process, 130)
    assert client.get(job.id).state == pb.JOB_STATE_CANCELLED


def test_health(at):
    assert texsynth(at, "health").stdout == "SERVING\n"


@pytest.mark.parametrize("command", ["run a.png -o b.png", "submit a.png", "watch 1", "cancel 1",
                                     "get 1 -o b.png", "delete 1", "list", "methods", "health"])
def test_no_server_is_exit_3_however_patient_the_client(command):
    address = f"127.0.0.1:{free_port()}"
    error = texsynth(*command.split(), "--server", address, "--retry-for=1h", code=3).stderr
    assert address in error and "refused" in error and error.count("\n") == 1


def test_an_address_needs_a_port():
    assert "HOST:PORT" in texsynth("health", "--server", "127.0.0.1:port", code=2).stderr
