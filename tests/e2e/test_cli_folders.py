"""Folders as they come: what is skipped, --each and inspect, and the same from Python."""
import logging
import re
from pathlib import Path

import grpc
import pytest
from PIL import Image

from command_line import MAPS, QUICK, material, sample, texsynth, texsynth_json, tree
from harness import refusal
from stock_stubs import pb

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")

PSD = b"8BPS\0\1" + bytes(64)


@pytest.fixture
def client(server):
    with package.Client(server.address, token="") as opened:
        yield opened


def maps(names):
    """Saves different images under names that have spaces between them."""
    for number, name in enumerate(names.split()):
        sample(Path(name), corner=8 * number)


def quick(path, **fields):
    return package.Request(path, size=96, method="quilt", **fields)


def roles(*arguments):
    job = texsynth_json("run", *arguments, "-o", "out/", *QUICK)
    return {output["name"]: output["role"][5:].lower() for output in job["outputs"]}


def test_both_clients_skip_the_same_files_for_the_same_reasons(client, folder, caplog):
    maps("m/crate.png m/crate_specular_color.png m/crate_n.png m/crate_n.tif m/crate_ao.png "
         "m/Material_1523.jpg m/crate_n_old.png m/mask.png")
    sample(folder / "m/cover.jpg", side=40)
    Path("m/crate_n.tif").rename("m/crate_n.tx")
    Path("m/crate.psd").write_bytes(PSD)
    Path("m/crate.png~").write_bytes(Path("m/crate.png").read_bytes())
    Image.new("L", (64, 64), 255).save("m/mask.png")
    shown = texsynth("run", "m", "-o", "cli/", *QUICK, "--exclude=*_AO.*",
                     "--sample-mask=m/mask.png").stderr
    with caplog.at_level(logging.INFO, "texsynth"):
        client.run(quick(package.Sample("m", mask="m/mask.png"), exclude=["*_AO.*"]), "python/")
    assert sorted(tree(folder / "cli")) == ["crate.png", "crate_n.png", "crate_specular_color.png"]
    assert tree(folder / "python") == tree(folder / "cli")
    skipped = re.findall("skipped .*", shown)
    assert len(skipped) == 7 and skipped == re.findall("skipped .*", caplog.text)
    assert "roles: crate.png base_color, crate_n.png normal_gl, crate_specular_color.png o" in shown


def test_a_map_that_exists_only_in_an_unread_format_is_refused_by_name():
    maps("m/wall_albedo.png")
    Path("m/wall_normal.psd").write_bytes(PSD)
    assert re.search("wall_normal.psd.*PSD", texsynth("run", "m", "-o", "out/", code=2).stderr)


def test_several_materials_stay_one_job_with_a_warning(client):
    maps("m/brick_albedo.png m/brick_height.png m/grass.png")
    warning = texsynth("run", "m", "-o", "out/", *QUICK, "--quiet").stderr
    assert "(brick, grass)" in warning and "--each" in warning and len(tree(Path("out"))) == 3
    assert client.run(quick("m"), "out/").warnings[0] in warning


def test_each_makes_every_material_as_if_it_were_alone(client, folder):
    maps("m/brick_albedo.png m/brick_height.png m/grass.jpg m/sub/albedo.png m/sub/normal.png "
         "m/Thumbs/brick.png")
    texsynth("run", "m/brick_albedo.png", "--map=height=m/brick_height.png", "-o", "one/", *QUICK)
    texsynth("run", "m/grass.jpg", "-o", "one/", *QUICK)
    texsynth("run", "m/sub", "-o", "one/sub/", *QUICK)
    # The second time, the outputs lie among the samples.
    for _ in range(2):
        result = texsynth_json("run", "m", "--each", "-o", "m/out", *QUICK)
        assert [entry["output"] for entry in result["entries"]] == [
            "m/out/brick", "m/out/grass", "m/out/sub"]
        assert tree(folder / "m/out") == tree(folder / "one")
    assert len(client.run_each(quick("m", exclude=["out"]), "python")) == 3
    assert tree(folder / "python") == tree(folder / "one")


def test_each_groups_its_arguments_and_separates_names_that_collide(folder):
    maps("x/wall_d.png x/wall_n.png x/sand.png y/moss.png z/moss.png")
    texsynth("run", "x/wall_n.png", "x/sand.png", "x/wall_d.png", "y", "y/moss.png", "--each", "-o",
             "flat", *QUICK)
    assert sorted(tree(folder / "flat")) == ["moss.png", "sand.png", "wall_d.png", "wall_n.png"]
    texsynth("run", "y", "z", "--each", "-o", "apart", *QUICK)
    assert sorted(tree(folder / "apart")) == ["y/moss.png", "z/moss.png"]


def test_with_each_a_failure_stops_no_other_job(folder):
    maps("m/brick.png")
    Path("m/broken.png").touch()
    result = texsynth("run", "m", "--each", "-o", "out", *QUICK, "--report=r.html", code=1)
    assert result.stdout == "1 made, 0 up to date, 1 failed\n" and "broken.png" in result.stderr
    assert list(tree(folder / "out")) == ["brick.png"] and "Failed: " in Path("r.html").read_text()


@pytest.mark.parametrize("arguments, words", [
    ("m --each", "output is missing"),
    ("m --each -o b.png", "name a folder"),
    ("m --each -o out --preview p.png", "makes many"),
    ("m --each -o m --variants 2", "would replace the input m/tile_1.png"),
    ("m --each -o out --exclude *", "no image"),
    ("m --each -o out --report m/tile.png", "a file of its own"),
    ("m/*.jpg --each -o out", "no file matches"),
    ("m -o out --report r.html", "add --each"),
    ("a.png -o b.png --exclude a.*", "every sample is excluded"),
])
def test_a_mistake_is_named_and_changes_no_file(folder, arguments, words):
    maps("m/tile.png m/tile_1.png")
    before = tree(folder)
    assert words in texsynth("run", *arguments.split(), code=2).stderr
    assert tree(folder) == before


def test_unknown_maps_of_mixed_samples_pair_by_name():
    maps("x/a_color.png y/B_Color.png")
    # Each folder lists its unknown maps in another order.
    for name, grey in [("x/a_dust", 10), ("x/a_wet", 200), ("y/B_WET", 200), ("y/B_dust", 10)]:
        Image.new("L", (64, 64), grey).save(f"{name}.png")
    roles("x", "y")
    assert Image.open("out/a_dust.png").getextrema() == (10, 10)
    Path("y/B_dust.png").rename("y/B_moss.png")
    assert "a_dust.png" in texsynth("run", "x", "y", "-o", "out", code=2).stderr


def test_stems_change_only_where_outputs_collide():
    maps("m/r_Albedo.jpg m/r_Disp.jpg m/r_Disp.tif")
    assert list(roles("m")) == ["r_Albedo.png", "r_Disp.png", "r_Disp.tif"]
    assert list(roles("m", "--format=tga")) == ["r_Albedo.tga", "r_Disp.tga", "r_Disp-3.tga"]


def test_inspect_shows_roles_sizes_depths_skipped_files_and_the_analysis(folder):
    rock = material(folder / "rock")
    Image.new("I;16", (32, 32), 9000).save(rock / "Rock7_1K_Metalness.png")
    before = tree(folder)
    text = texsynth("inspect", "rock").stdout
    assert re.search(r"Rock7_1K_Metalness.png +metallic +32x32 +16-bit +grey +PNG", text)
    assert "  analysis: " in text and "skipped rock/Rock7.usda: not an image" in text
    found = texsynth_json("inspect", "rock", "--exclude=*Metalness*")
    [only] = found["materials"]
    assert [Path(map["file"]).name for map in only["maps"]] == MAPS
    assert only["maps"][0] == {"file": f"rock/{MAPS[0]}", "role": "base_color", "width": 64,
                               "height": 64, "depth": "8", "channels": 3, "format": "PNG"}
    assert {"file": "rock/Rock7.png", "reason": "a preview"} in found["skipped"]
    assert tree(folder) == before


def test_inspect_finds_a_lattice_and_names_a_broken_file():
    Path("m").mkdir()
    with Image.open("a.png") as gravel, Image.new("RGB", (192, 192)) as tiles:
        for corner in range(0, 8 * 8 * 24, 24):
            tiles.paste(gravel.crop((0, 0, 24, 24)), (corner % 192, corner // 192 * 24))
        tiles.save("m/tiles.png")
    Path("m/broken.png").touch()
    broken, tiled = texsynth_json("inspect", "m", "--each", code=2)["materials"]
    assert "empty" in broken["error"]["message"]
    assert tiled["analysis"]["structure"] == "lattice"


def test_read_folder_refuses_an_absurd_listing(server):
    with refusal(grpc.StatusCode.INVALID_ARGUMENT, "at most 10000"):
        server.client().call("ReadFolder", entries=[pb.FolderEntry(name="a.png")] * 10001)
