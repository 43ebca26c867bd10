"""Tile sets and transfer through every front end, read as a level editor would read them."""
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from command_line import MAPS, describe, material, sample, texsynth, tree
from conditions import corpus_files

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")


def read_set(tsx):
    """The pixels of each tile, by the names of its corners clockwise from the top right."""
    root = ElementTree.parse(tsx).getroot()
    width, height, columns = (int(root.get(key)) for key in ("tilewidth", "tileheight", "columns"))
    sheet = np.asarray(Image.open(Path(tsx).parent / root.find("image").get("source")))
    names = [color.get("name") for color in root.iter("wangcolor")]
    tiles = {}
    for tile in root.iter("wangtile"):
        y, x = divmod(int(tile.get("tileid")), columns)
        corners = tuple(names[int(color) - 1] for color in tile.get("wangid").split(",")[1::2])
        tiles[corners] = sheet[y * height:(y + 1) * height, x * width:(x + 1) * width]
    return tiles


def test_the_tsx_says_which_sample_each_corner_shows():
    colours = {"lava & ash": (200, 30, 0), "苔": (20, 160, 40)}
    for name, colour in colours.items():
        Image.new("RGB", (32, 32), colour).save(f"{name}.png")
    texsynth("run", *(f"{name}.png" for name in colours), "--tileset=terrain", "--size=48x32",
             "-o", "out/", "--preview=map.png")
    tiles = read_set("out/lava & ash.tsx")
    assert len(tiles) == 16
    for corners, tile in tiles.items():
        assert tile.shape == (32, 48, 3)
        shown = [tuple(tile[y, x]) for y, x in ((0, -1), (-1, -1), (-1, 0), (0, 0))]
        assert shown == [colours[name] for name in corners]
    assert describe("map.png") == ("PNG", (12 * 48, 12 * 32))


def test_the_preview_is_a_legal_map_of_the_tiles():
    texsynth("run", "a.png", "--tileset=wang", "--size=32", "-o", "set.png", "--preview=map.png")
    corners = {tile.tobytes(): names for names, tile in read_set("set.tsx").items()}
    picture = np.asarray(Image.open("map.png").convert("RGB"))
    level = [[corners[picture[y:y + 32, x:x + 32].tobytes()] for x in range(0, 384, 32)]
             for y in range(0, 384, 32)]
    assert len({tile for row in level for tile in row}) == 16
    for y, x in np.ndindex(11, 11):
        assert level[y][x][:2] == level[y][x + 1][:1:-1]
        assert level[y][x][1:3] == level[y + 1][x][::3]


def test_a_material_gives_a_sheet_for_each_map_and_one_tsx(folder):
    texsynth("run", material(folder / "rock"), "--tileset=wang", "-o", "out/")
    assert sorted(tree(folder / "out")) == sorted([*MAPS, "Rock7_1K_Color.tsx"])
    assert {describe(f"out/{name}")[1] for name in MAPS} == {(256, 256)}


def test_real_pixel_art_gains_no_colours():
    def colours(path):
        return {colour for _, colour in Image.open(path).convert("RGBA").getcolors(1 << 16)}

    for sprite in corpus_files("pixelart/*.png"):
        texsynth("run", sprite, "--tileset=wang", "-o", "set.png")
        assert colours("set.png") <= colours(sprite)


def test_a_terrain_of_materials_is_packed_and_compressed(folder):
    rock, moss = material(folder / "rock"), material(folder / "moss")
    for file in list(Path(moss).iterdir()):
        file.rename(file.with_name(file.name.replace("Rock7", "Moss")))
    flags = [rock, moss, "--tileset=terrain", "--size=32", "--pack=unreal"]
    assert "Tiled" not in texsynth("run", *flags, "-o", "png/").stderr
    assert set(read_set("png/T_Rock7_BC.tsx")) >= {("Rock7",) * 4, ("Moss",) * 4}
    assert "Tiled cannot show DDS" in texsynth("run", *flags, "--format=dds", "-o", "dds/").stderr
    assert describe("dds/T_Rock7_BC.dds") == ("DDS", (128, 128))


@pytest.mark.parametrize("samples, keys", [
    (["a.png"], {"tileset": "wang", "size": 48}),
    (["a.png", "b.png"], {"tileset": "terrain", "size": 48}),
    (["a.png"], {"target": "b.png", "transfer": 0.5})])
def test_every_front_end_gives_the_same_files(server, folder, samples, keys):
    sample(folder / "b.png", corner=100)
    name = "my <set>.png"
    for front_end in ("command", "remote"):
        (folder / front_end).mkdir()
    flags = [*samples, *(f"--{key}={value}" for key, value in keys.items())]
    texsynth("run", *flags, "-o", f"command/{name}", "--threads=1")
    job_id = texsynth("submit", *flags, "--server", server.address).stdout.strip()
    texsynth("get", job_id, "-o", f"remote/{name}", "--server", server.address)
    entry = {"sample": samples, "output": f"manifest/{name}", **keys}
    Path("jobs.json").write_text(json.dumps({"jobs": [entry]}))
    texsynth("batch", "jobs.json")
    with package.Client(server.address, token="") as client:
        client.run(package.Request(samples, **keys), f"python/{name}")
    expected = tree(folder / "command")
    for front_end in ("remote", "manifest", "python"):
        assert tree(folder / front_end) == expected
    if "tileset" in keys:
        assert len(read_set("command/my <set>.tsx")) == 16
