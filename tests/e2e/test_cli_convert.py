"""Converting, scaling and adding maps, through every front end."""
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from command_line import describe, sample, texsynth, texsynth_json, tree
from format_cases import oiio_read

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")

SIDE = 128


def pixels(path):
    return np.asarray(Image.open(path)).astype(float)


def save(path, values, dtype="uint8"):
    Path(path).parent.mkdir(exist_ok=True)
    Image.fromarray(np.round(values).astype(dtype)).save(path)


def likeness(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def hills():
    """A height from 0 to 1 that tiles."""
    y, x = np.mgrid[:SIDE, :SIDE] * 2 * np.pi / SIDE
    return 0.5 + 0.3 * np.sin(2 * x + y) + 0.2 * np.cos(3 * y - x)


def slopes(height):
    """What red and green follow when green points up."""
    return np.dstack([np.roll(height, 1, 1) - np.roll(height, -1, 1),
                      np.roll(height, -1, 0) - np.roll(height, 1, 0)]) / 2


def slopes_in(path):
    normals = oiio_read(Path(path))[0]
    vectors = normals / (np.iinfo(normals.dtype).max if normals.dtype.kind == "u" else 1) * 2 - 1
    return vectors[..., :2] / vectors[..., 2:]


def material(name, *roles):
    sample(Path(name, f"{name}_color.png"), side=SIDE)
    if "height" in roles:
        save(f"{name}/{name}_height.png", hills() * 65535, "uint16")
    if "normal" in roles:
        normals = np.dstack([slopes(hills() * 12), np.ones((SIDE, SIDE))])
        save(f"{name}/{name}_normal_gl.png",
             normals / np.linalg.norm(normals, axis=2, keepdims=True) * 127.5 + 127.5)
    return name


def test_without_a_size_every_map_is_exact_at_its_own_resolution():
    material("m", "height", "normal")
    sample(Path("m/m_roughness.png"), "L", side=37)
    result = texsynth("convert", "m", "-o", "out/")
    assert "without synthesis" in result.stderr and "warning" not in result.stderr
    assert all((pixels(path) == pixels(f"out/{path.name}")).all() for path in Path("m").iterdir())


def test_every_front_end_gives_the_same_files(server, folder):
    material("m", "height")
    flags = ("--scale=0.5", "--derive=normal,ao", "--relief=2", "--constant=metallic=1")
    texsynth("convert", "m", "-o", "command/", *flags)
    job = texsynth("submit", "m", "--convert", *flags, "--server", server.address).stdout.strip()
    texsynth("get", job, "-o", "service/", "--server", server.address)
    texsynth("convert", "m", "--each", "-o", "each/", *flags)
    keys = {"convert": True, "scale": 0.5, "derive": ["normal", "ao"], "relief": 2}
    Path("jobs.json").write_text(json.dumps({"jobs": [
        {"sample": "m", "output": "batch/", "constant": {"metallic": 1}, **keys}]}))
    texsynth("batch", "jobs.json")
    with package.Client(server.address, token="") as client:
        client.run(package.Request("m", constants={"metallic": 1}, **keys), "python/")
    made = tree(folder / "command")
    assert sorted(made) == [f"m_{role}.png" for role in
                            ("color", "height", "metallic", "normal_gl", "occlusion")]
    assert {describe(f"command/{name}")[1] for name in made} == {(64, 64)}
    assert (pixels("command/m_metallic.png") == 255).all()
    for other in ("service", "each", "batch", "python"):
        assert tree(folder / other) == made, other


def test_several_samples_are_converted_one_by_one(folder):
    texsynth("convert", material("m", "height"), "a.png", "--size=32", "--format=tga", "-o", "out/")
    assert sorted(tree(folder / "out")) == ["a.tga", "m_color.tga", "m_height.tga"]


def test_the_filter_wraps_only_where_the_picture_tiles():
    save("ramp_height.png", hills()[:, :1] * 20000 + np.arange(SIDE) * 300, "uint16")
    for flags, wraps in (((), False), (("--tile=both",), True)):
        texsynth("convert", "ramp_height.png", "--scale=2", "-o", "out.png", *flags)
        out = pixels("out.png")
        assert (np.mean(out[:, 0] - out[:, 2]) > 1000) == wraps
        assert np.abs(out[0] - out[-1]).mean() < 1.2 * np.abs(out[1] - out[0]).mean()


def test_pixel_art_gains_no_colours_but_a_fine_check_does_not_alias():
    sprite = np.random.default_rng(0).integers(0, 4, (16, 16, 3)) * 80
    save("sprite.png", sprite)
    texsynth("convert", "sprite.png", "--size=256", "-o", "large.png")
    texsynth("convert", "large.png", "--size=16", "-o", "small.png")
    assert (pixels("large.png") == sprite.repeat(16, 0).repeat(16, 1)).all()
    assert (pixels("small.png") == sprite).all()
    save("check.png", np.indices((256, 256)).sum(0) % 2 * 255)
    texsynth("convert", "check.png", "--size=100", "-o", "grey.png")
    assert np.abs(pixels("grey.png")[3:-3, 3:-3] - 188).max() <= 1


def test_derived_maps_agree_and_relief_multiplies_their_depth():
    texsynth("convert", material("h", "height"), "--derive=all", "-o", "usual/")
    texsynth("convert", "h", "--derive=all", "--relief=2", "-o", "deep/")
    assert slopes_in("usual/h_normal_gl.png") == pytest.approx(slopes(hills() * 8), abs=0.002)
    assert slopes_in("deep/h_normal_gl.png") == pytest.approx(slopes(hills() * 16), abs=0.002)
    assert pixels("deep/h_occlusion.png").mean() < pixels("usual/h_occlusion.png").mean() < 255
    job = texsynth_json("convert", material("n", "normal"), "--derive=height", "-o", "out/")
    assert [(file["role"], file["map"]) for file in job["outputs"]][-1] == ("ROLE_HEIGHT", 1)
    assert pixels("out/n_height.png") == pytest.approx(hills() * 65535, abs=1500)


def test_added_maps_change_no_other_and_share_the_edges_of_variants(folder):
    flags = (material("m", "normal"), "--size=192", "--variants=2")
    texsynth("run", *flags, "-o", "plain/")
    texsynth("run", *flags, "--derive=all", "--constant=roughness=0.5", "-o", "more/")
    assert tree(folder / "plain").items() < tree(folder / "more").items()
    assert (pixels("more/m_roughness_1.png") == 128).all()
    for role in ("height", "occlusion"):
        first, second = (pixels(f"more/m_{role}_{number}.png") for number in (1, 2))
        assert (first != second).any()
        assert (first == second)[[0, -1]].all() and (first == second)[:, [0, -1]].all()


def test_the_tiles_of_a_sheet_share_the_height_of_their_edges():
    texsynth("run", material("m", "height"), "--tileset=wang", "--size=96", "-o", "out/")
    tiles = pixels("out/m_height.png").reshape(4, 96, 4, 96).swapaxes(1, 2).reshape(16, 96, 96)
    # Two corner colours give four kinds of edge.
    assert len(np.unique(tiles[:, 0], axis=0)) == len(np.unique(tiles[:, :, -1], axis=0)) == 4


@pytest.mark.parametrize("flags", ["--size=320", "--fill=hole.png", "--make-tileable"])
def test_a_smooth_height_gets_no_creases(flags):
    def sharpest_bend(height):
        return np.percentile(np.abs(np.diff([height, height.T], 2)), 99.9)

    waves = np.fft.fftfreq(256) ** 2
    noise = np.fft.fft2(np.random.default_rng(1).normal(size=(256, 256)))
    dunes = np.fft.ifft2(noise * np.exp(-2000 * np.add.outer(waves, waves))).real[:200, :200]
    save("d_height.png", (dunes - dunes.min()) / np.ptp(dunes) * 65535, "uint16")
    save("hole.png", (np.hypot(*np.indices((200, 200)) - 100) < 40) * 255)
    texsynth("run", "d_height.png", flags, "-o", "out.png")
    assert sharpest_bend(pixels("out.png")) < 2 * sharpest_bend(pixels("d_height.png"))


def test_a_map_of_half_the_resolution_stays_at_half_under_any_scale():
    noise = np.random.default_rng(0).uniform(0, 255, (SIDE, SIDE))
    save("m/m_color.png", noise)
    save("m/m_roughness.png", noise[::2, ::2])
    texsynth("run", "m", "--scale=0.6", "--size=256", "-o", "out/")
    assert pixels("out/m_roughness.png").shape == (128, 128)


def test_each_sample_has_its_scale_and_a_mapping_reproduces_it(folder):
    for name, colour in (("red", (1, 0, 0)), ("blue", (0, 0, 1))):
        stripes = 150 + 80 * np.sin(np.arange(256) * np.pi / 16)
        noise = np.random.default_rng(0).normal(0, 4, (256, 256))
        save(f"{name}.png", (stripes + noise)[..., None] * colour)
    texsynth("run", "red.png", "blue.png", "--scale=0.5,1", "--size=384", "-o", "mix.png",
             "--save-mapping=mix.mapping")
    spectra = np.abs(np.fft.rfft(pixels("mix.png"), axis=1)).mean(0)[8:]
    assert 384 / (spectra.argmax(0)[[0, 2]] + 8) == pytest.approx([16, 32], rel=0.1)
    texsynth("apply", "mix.mapping", "red.png", "blue.png", "-o", "again.png")
    assert (pixels("again.png") == pixels("mix.png")).all()


def test_a_size_scales_what_is_made_tileable_and_warns_of_a_stretch():
    sample(Path("wall.png"), side=256)
    texsynth("convert", "wall.png", "--size=128x96", "-o", "small.png")
    job = texsynth_json("run", "wall.png", "--make-tileable", "--size=128x96", "-o", "tile.png")
    assert (pixels("tile.png") == pixels("small.png"))[40:56, 50:78].all()
    assert "128x128 keeps its shape" in job["warnings"][0]


def test_masks_and_corners_are_in_the_pixels_of_the_file():
    stained = pixels(sample(Path("wall.png"), "L", side=256))[..., None].repeat(3, 2)
    stained[100:140, 60:90] = (255, 0, 0)
    save("wall.png", stained)
    save("stain.png", (stained[..., 0] != stained[..., 1]) * 255)
    texsynth("run", "wall.png", "--fill=stain.png", "--scale=0.5", "-o", "clean.png")
    assert pixels("clean.png").shape == (128, 128, 3) and np.ptp(pixels("clean.png"), 2).max() == 0
    job = texsynth_json("convert", "wall.png", "--corners=50,90:150,90:150,190:50,190",
                        "--size=50", "-o", "part.png")
    assert job["report"]["samples"][0]["corners"][2] == {"x": 150, "y": 190}
    assert np.abs(pixels("part.png")[8:22, 8:17] - (255, 0, 0)).max() <= 1


def test_a_photograph_loses_the_slope_of_its_height():
    material("m")
    save("m/m_height.png", hills() * 8000 + np.arange(SIDE) * 300, "uint16")
    texsynth("convert", "m", "--photo", "-o", "out/")
    assert likeness(pixels("out/m_height.png"), hills()) > 0.98


@pytest.mark.parametrize("flags, words", [
    ("--constant height=0.5", "has its own height"),
    ("--derive height --relief 2", "relief changes nothing"),
])
def test_a_wish_that_does_not_apply_is_warned_of(flags, words):
    result = texsynth("convert", material("m", "height"), "-o", "out/", *flags.split())
    assert words in result.stderr


@pytest.mark.parametrize("arguments, words", [
    ("convert a.png --scale 0", "scale is 0; use a factor above 0"),
    ("convert a.png --scale big", '--scale: "big"'),
    ("convert a.png --scale 1e9", "over the limit"),
    ("convert a.png --scale 1e-9", "less than a pixel"),
    ("convert a.png --scale 2 --size 50", "drop one"),
    ("run a.png --scale 1,2", "2 factors for 1 sample"),
    ("run a.png --fill a.png --size 32", "use scale"),
    ("run a.png --convert --variants 2", "leave out variants"),
    ("convert a.png --seed 1", "convert does not take --seed"),
    ("convert --map normal=m/m_height.png --derive ao", "is grey, so it holds no normals"),
    ("convert a.png --derive shine", '--derive: "shine"'),
    ("convert m --derive metallic", "derive: metallic cannot be derived"),
    ("convert m --derive ao --relief -1", "relief is -1"),
    ("convert m --relief 2", "add derive"),
    ("convert m --constant roughness=128", "constant: roughness is 128; use 0 to 1"),
    ("convert m --constant roughness", "--constant"),
    ("convert m --constant orm=1", "not one quantity"),
    ("convert m --each --name x", "--name is about one material"),
    ("convert m a.png --preview look.png", "converting several samples makes many"),
])
def test_a_mistake_is_named_and_writes_nothing(folder, arguments, words):
    material("m", "height")
    before = tree(folder)
    assert words in texsynth(*arguments.split(), "-o", "out/", code=2).stderr
    assert tree(folder) == before
