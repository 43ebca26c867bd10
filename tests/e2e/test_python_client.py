"""The Python package against a real server; test_clients_resume.py has its retries."""
import json
import shutil
import subprocess
import sys
import uuid
from pathlib import Path

import pytest
from PIL import Image, ImageChops

from command_line import (MAPS, PYTHON_PACKAGE, QUICK, describe, material, sample, texsynth,
                          texsynth_json, tree)
from harness import BIN, SAMPLES, TIMEOUT, environment
from manual import examples
from stock_stubs import pb

import texsynth as package
from texsynth.request import Submission

SLOW = {"size": 2048, "method": "quilt",
        "options": {"patch_size": 8, "overlap": 3, "exhaustive": True}}


@pytest.fixture
def client(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample(tmp_path / "a.png")
    with package.Client(server.address, token="") as opened:
        yield opened


def from_manifest(**keys):
    entry = {"sample": "a.png", "output": "manifest.png", **keys}
    Path("jobs.json").write_text(json.dumps({"jobs": [entry]}))
    texsynth("batch", "jobs.json")
    return Path("manifest.png").read_bytes()


def test_a_material_gives_the_files_of_the_command_line(client, tmp_path):
    rock = material(tmp_path / "rock")
    seen = []
    result = client.run(package.Request(rock, size=96, method="quilt", weights={"height": 3}),
                        "python/deep", preview="python/deep/look.png", progress=seen.append)
    texsynth("run", rock, *QUICK, "--weight=height=3", "-o", "cli", "--preview=cli/look.png")
    assert tree(tmp_path / "python/deep") == tree(tmp_path / "cli")
    assert [file.name for file in result.files] == MAPS and result.method == "quilt"
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions) and fractions[-1] == 1


@pytest.mark.parametrize("keys", [
    {"photo": True, "size": 96},
    {"extend": True, "size": 96},
    {"fill": "marks.png", "fill_grow": 3},
    {"target": "marks.png", "guide": "marks.png"}], ids=lambda keys: "-".join(keys))
def test_a_field_does_what_its_flag_and_its_manifest_key_do(client, tmp_path, keys):
    shading = Image.linear_gradient("L").resize((64, 64)).point(lambda value: 128 + value // 2)
    ImageChops.multiply(Image.open("a.png"), shading.convert("RGB")).save("a.png")
    marks = Image.new("L", (64, 64))
    marks.paste(255, (20, 20, 44, 44))
    marks.save("marks.png")

    def run(guide=None, **fields):
        return client.run(package.Request(package.Sample("a.png", guide=guide), **fields)).read()

    flags = [f"--{key.replace('_', '-')}={value}".removesuffix("=True")
             for key, value in keys.items()]
    texsynth("run", "a.png", *flags, "-o", "command.png")
    assert run(**keys) == from_manifest(**keys) == Path("command.png").read_bytes()
    for key in keys.keys() - {"size", "fill", "target"}:
        assert run(**{**keys, key: None}) != run(**keys), f"{key} changes nothing"


def test_corners_may_be_pairs_or_those_of_a_report(client):
    pairs = [(4, 2), (60, 6), (62, 58), (1, 61)]
    text = ":".join(f"{x},{y}" for x, y in pairs)
    job = texsynth_json("run", "a.png", "--corners", text, "-o", "command.png")
    first = client.run(package.Request("a.png", corners=pairs))
    again = client.run(package.Request("a.png", corners=first.job.report.samples[0].corners))
    assert first.read() == again.read() == Path("command.png").read_bytes()
    for corners in (text, pairs, [(float(x), float(y)) for x, y in pairs],
                    job["report"]["samples"][0]["corners"]):
        assert from_manifest(corners=corners) == first.read()


def test_variants_take_the_outputs_name_and_format(client):
    result = client.run(package.Request("a.png", size=(96, 64), variants=2), "b.jpg")
    assert result.files == [Path("b_1.jpg"), Path("b_2.jpg")]
    assert describe("b_2.jpg") == ("JPEG", (96, 64))


def test_submit_now_and_get_later(client):
    job_id = client.submit(package.Request("a.png", size=96, method="quilt"))
    assert client.get(job_id, "b.png").files == [Path("b.png")]
    with pytest.raises(package.InvalidRequest, match="extension"):
        client.get(job_id, "b.tga")


def test_fields_reach_the_request(client):
    def message(**fields):
        recipe = Submission(package.Request(**fields)).recipe
        return pb.Recipe.FromString(recipe.SerializeToString())

    recipe = message(sample=["a.png", package.Sample({"normal-dx": "a.png"}, mask="a.png")],
                     tile="x", fill="alpha", seed=2**64 - 1, method="self-tile",
                     options={"placements": [(1, 2), (3, 4, 1)], "seam": "free"})
    assert recipe.method == pb.Method(self_tile={
        "placements": [{"x": 1, "y": 2}, {"x": 3, "y": 4, "round": 1}], "seam": "SEAM_FREE"})
    assert [(s.maps[0].role, s.mask.name) for s in recipe.samples] == [
        (pb.ROLE_UNSPECIFIED, ""), (pb.ROLE_NORMAL_DX, "a.png")]
    assert (recipe.tiling, recipe.fill_transparent) == (pb.TILING_HORIZONTAL, True)
    assert recipe.seed == 2**64 - 1
    start = message(sample="a.png", method="paint", options={"start": (3, 4)}).method.paint.start
    assert start == pb.Position(x=3, y=4)
    assert message(sample="a.png", compression="auto") == message(sample="a.png")


@pytest.mark.parametrize("fields, output, words", [
    ({"method": "quilting"}, "b.png", "choose from auto, quilt"),
    ({"options": {"overlap": 1}}, "b.png", "no option 'overlap'"),
    ({"options": {"patch_size": "big"}}, "b.png", "patch_size"),
    ({"method": "paint", "options": {"start": 3}}, "b.png", "start: 3 is not a point"),
    ({"corners": [(0, 0), (63, 0), (63, 63), (0,)]}, "b.png", r"\[0\] is not a point"),
    ({"corners": "0,0:63,0:63,63:0,63"}, "b.png", "corners: .* is not a list of points"),
    ({"size": 0}, "b.png", "size"),
    ({"size": -1}, "b.png", "width"),
    ({"size": "512x256"}, "b.png", "size"),
    ({"format": "jpeg"}, "b.png", "contradicts"),
    ({}, "b.gif", "choose from png"),
    ({}, "a.png", "would replace the input"),
    ({}, ".", "would replace the input"),
])
def test_a_mistake_is_named_and_changes_no_file(client, tmp_path, fields, output, words):
    before = tree(tmp_path)
    with pytest.raises(package.InvalidRequest, match=words):
        client.run(package.Request("a.png", **{"size": 96, **fields}), output)
    assert tree(tmp_path) == before


def test_an_unwritable_output_is_found_before_the_work(client):
    with pytest.raises(NotADirectoryError, match="a.png/b.png"):
        client.run(package.Request(SAMPLES / "gravel.png", **SLOW), "a.png/b.png")


def test_ctrl_c_cancels_the_job(client, server):
    def interrupt(_):
        raise KeyboardInterrupt

    labels = {"test": str(uuid.uuid4())}
    with pytest.raises(KeyboardInterrupt):
        client.run(package.Request(SAMPLES / "gravel.png", labels=labels, **SLOW), "b.png",
                   progress=interrupt)
    [job] = server.client().call("ListJobs", labels=labels).jobs
    assert job.state == pb.JOB_STATE_CANCELLED


def test_a_job_that_does_not_succeed_raises(client):
    with pytest.raises(package.JobFailed, match="time limit"):
        client.run(package.Request(SAMPLES / "gravel.png", time_limit=0.05, **SLOW), "b.png")
    job_id = client.submit(package.Request(SAMPLES / "gravel.png", **SLOW))
    client.cancel(job_id)
    with pytest.raises(package.JobFailed, match="cancelled"):
        client.wait(job_id)


def test_the_stubs_are_those_of_the_protos(tmp_path):
    subprocess.run([PYTHON_PACKAGE / "update-stubs", tmp_path], check=True)
    committed = {path.name: path.read_bytes()
                 for path in (PYTHON_PACKAGE / "texsynth/v1").glob("*_pb2*")}
    assert committed == tree(tmp_path / "texsynth/v1"), "run client/python/update-stubs"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_and_runs_the_manuals_examples(server, tmp_path, source):
    def run(*command, **variables):
        return subprocess.run(command, cwd=tmp_path, env=environment(**variables), check=True,
                              stdout=subprocess.PIPE, text=True, timeout=TIMEOUT).stdout

    shutil.copytree(PYTHON_PACKAGE, tmp_path / "repo/client/python")
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", "dist",
            "repo/client/python")
        [requirement] = (tmp_path / "dist").glob("*.whl")
    else:
        for step in (["init"], ["add", "."], ["commit", "-m", "Add the package"]):
            run("git", "-C", "repo", "-c", "user.name=test", "-c", "user.email=", *step)
        requirement = f"git+{(tmp_path / 'repo').as_uri()}#subdirectory=client/python"
    # The system's pip serves, which saves installing another.
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    python = tmp_path / "venv/bin/python"
    run(python, "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-deps",
        "--no-cache-dir", requirement)
    [installed] = tmp_path.glob("venv/lib/*/site-packages/texsynth")
    assert (installed / "py.typed").exists() and (installed / "v1/job_pb2.pyi").exists()
    version = run(python, "-c", "from importlib.metadata import version as v; print(v('texsynth'))")
    assert texsynth("--version").stdout == f"texsynth {version}"

    (tmp_path / "samples").symlink_to(SAMPLES)
    blocks = examples("docs/python.md", "python")
    run(python, "-c", "\n".join(blocks), TEXSYNTH_SERVER=server.address, PATH=str(BIN))
    assert describe(tmp_path / "wall.png") == ("PNG", (1024, 1024))
    assert describe(tmp_path / "textures/gravel.tga") == ("TGA", (512, 512))
