"""Turned patches, maps of several sizes and saved mappings, through every front end."""
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from command_line import describe, sample, texsynth, texsynth_json, tree
from faulty_proxy import FaultyProxy, edited
from format_cases import oiio_read
from stock_stubs import pb

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")

SIDE = 96


def pixels(path):
    return np.asarray(Image.open(path)).astype(int)


def write_material(folder, scale=1):
    """A colour map, one of half its resolution, a flat one, and each pixel's own column and row."""
    colour = Image.open(sample(folder / "w_color.png", side=SIDE))
    y, x = np.mgrid[:SIDE, :SIDE].astype("uint8")
    side = SIDE * scale
    colour.resize((side, side), Image.BICUBIC).save(folder / "w_color.png")
    colour.convert("L").resize((side // 2, side // 2), Image.BOX).save(folder / "w_ao.png")
    Image.new("L", (1, 1), 77).save(folder / "w_metallic.png")
    Image.fromarray(np.dstack([x, y, x])).resize((side, side), Image.NEAREST).save(
        folder / "w_where.png")
    return folder


def by_command(server, sample, output, **keys):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in keys.items()
             if key != "mapping"]
    command = ["apply", keys["mapping"]] if "mapping" in keys else ["run"]
    texsynth(*command, sample, "-o", output, *flags)


def by_manifest(server, sample, output, **keys):
    entry = {"sample": sample, "output": output, **keys}
    Path("jobs.json").write_text(json.dumps({"jobs": [entry]}))
    texsynth("batch", "jobs.json")


def by_package(server, sample, output, **keys):
    with package.Client(server.address, token="") as client:
        client.run(package.Request(sample, **keys), output)


def by_rpc(server, sample, output, save_mapping=None, mapping=None, mirror=None, method="auto",
           format=None, **fields):
    def image(path):
        return pb.Image(name=Path(path).name, data=Path(path).read_bytes())

    recipe = pb.Recipe(
        samples=[{"maps": [{"image": image(path)} for path in sorted(Path(sample).iterdir())]}],
        method={method: {}}, save_mapping=bool(save_mapping), mapping=mapping and image(mapping),
        mirror=mirror and f"MIRROR_{mirror.upper()}", format=format and f"FORMAT_{format.upper()}",
        **fields)
    events = list(server.client().call("Synthesize", recipe=recipe))
    job = [event.job for event in events if event.HasField("job")][-1]
    Path(output).mkdir()
    for file in [*job.outputs, *job.attachments]:
        path = Path(save_mapping) if file.kind == "mapping" else Path(output, file.name)
        path.write_bytes(b"".join(e.chunk.data for e in events if e.chunk.name == file.name))


@pytest.fixture(params=[by_command, by_manifest, by_package, by_rpc], ids=lambda by: by.__name__)
def make(request, server, folder):
    write_material(folder / "small")
    return lambda *paths, **keys: request.param(server, *paths, **keys)


def steps(path):
    """The shares of pixels whose right neighbour is, in the sample, right, left, below or above."""
    step = np.diff(pixels(path)[..., :2], axis=1)
    return [(step == way).all(axis=2).mean() for way in [(1, 0), (-1, 0), (0, 1), (0, -1)]]


@pytest.mark.parametrize("method", ["auto", "quilt"])
def test_patches_are_mirrored_and_turned_only_as_asked(make, method):
    make("small", "mirrored/", method=method, mirror="x")
    make("small", "turned/", method=method, rotate=90)
    _, left, below, above = steps("mirrored/w_where.png")
    assert left > 0.05 and below + above < 0.01
    assert sum(steps("turned/w_where.png")[2:]) > 0.05


def test_a_saved_mapping_renders_maps_of_any_resolution(make, folder):
    make("small", "first/", seed=5, mirror="both", save_mapping="w.mapping")
    sizes = {name: describe(folder / "first" / name)[1] for name in tree(folder / "first")}
    assert sizes == {"w_color.png": (192, 192), "w_where.png": (192, 192), "w_ao.png": (96, 96),
                     "w_metallic.png": (2, 2)}
    colour = Image.open("first/w_color.png").convert("L")
    halved = np.asarray(colour.resize((96, 96), Image.BOX))
    assert np.corrcoef(halved.ravel(), pixels("first/w_ao.png").ravel())[0, 1] > 0.8

    make("small", "again/", mapping="w.mapping")
    assert tree(folder / "again") == tree(folder / "first")
    write_material(folder / "large", scale=2)
    make("large", "double/", mapping="w.mapping")
    shrunk = Image.open("double/w_color.png").convert("L").reduce(2)
    assert np.corrcoef(np.ravel(shrunk), np.ravel(colour))[0, 1] > 0.95


def test_colour_is_converted_on_request(make):
    Path("grey").mkdir()
    Image.new("RGB", (64, 64), (128, 128, 128)).save("grey/w_albedo.png")
    make("grey", "linear/", format="exr", convert_color=True)
    assert oiio_read(Path("linear/w_albedo.exr"))[0] == pytest.approx(0.216, abs=0.002)


def test_the_job_tells_each_outputs_size_its_attachments_and_its_analysis(folder):
    write_material(folder / "small")
    result = texsynth("run", "small", "-o", "out/", "--variants=2", "--save-mapping=out/w.map",
                      "--json")
    job = json.loads(result.stdout)
    assert [output["size"]["width"] for output in job["outputs"]] == [96, 192, 2, 192] * 2
    assert [(file["kind"], file["variant"]) for file in job["attachments"]] == [
        ("mapping", 0), ("mapping", 1)]
    assert job["files"][-2:] == ["out/w_1.map", "out/w_2.map"]
    assert len(job["report"]["samples"]) == 1 and "analysis: " in result.stderr
    applied = texsynth("apply", "out/w_2.map", "small/w_color.png", "-o", "second.png")
    assert "without synthesis" in applied.stderr
    assert (pixels("second.png") == pixels("out/w_color_2.png")).all()


def test_a_batch_applies_a_mapping_after_the_entry_that_saves_it():
    Path("jobs.json").write_text(json.dumps({"jobs": [
        {"sample": "a.png", "output": "again.png", "mapping": "a.mapping"},
        {"sample": "a.png", "output": "first.png", "save_mapping": "a.mapping", "rotate": 180}]}))
    assert texsynth_json("batch", "jobs.json")["made"] == 2
    assert Path("again.png").read_bytes() == Path("first.png").read_bytes()
    Path("a.mapping").unlink()
    assert [entry["state"] for entry in texsynth_json("batch", "jobs.json")["entries"]] == [
        "up_to_date", "made"]


def test_an_attachment_of_an_unknown_kind_is_saved_beside_the_output(server, folder):
    def rename(response):
        for file in response.job.attachments:
            file.kind = "novelty"

    job_id = texsynth("submit", "a.png", "--with-mapping", "--server", server.address).stdout[:-1]
    Path("cli").mkdir()
    with FaultyProxy(server, WatchJob=edited(rename)) as proxy:
        texsynth("get", job_id, "-o", "cli/b.png", "--server", proxy.address)
        with package.Client(proxy.address, token="") as client:
            result = client.get(job_id, "python/b.png")
    assert result.attachments == [Path("python", result.job.attachments[0].name)]
    assert len(tree(folder / "cli")) == 2 and tree(folder / "cli") == tree(folder / "python")


@pytest.mark.parametrize("arguments, words", [
    ("run a.png --rotate 45", "choose from 180, 90"),
    ("run a.png --mirror z", "choose from x, y, both"),
    ("run a.png --mirror x --method gibbs", "mirror"),
    ("run a.png --save-mapping a.png", "would replace the input"),
    ("apply a.mapping", "SAMPLE is missing"),
    ("apply a.png a.png", "mapping 'a.png'"),
    ("apply cut.mapping a.png", "cut.mapping"),
    ("apply a.mapping wide.png", "a.mapping"),
])
def test_a_mistake_is_named_and_changes_no_file(folder, arguments, words):
    texsynth("run", "a.png", "-o", "first.png", "--save-mapping=a.mapping")
    Path("cut.mapping").write_bytes(Path("a.mapping").read_bytes()[:-9])
    Image.open("a.png").crop((0, 0, 64, 40)).save("wide.png")
    before = tree(folder)
    assert words in texsynth(*arguments.split(), "-o", "b.png", code=2).stderr
    assert tree(folder) == before
