"""What becomes of values when a map changes its format, through the command line."""
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from command_line import texsynth, texsynth_json
from format_cases import oiio_file, oiio_read, tiff_with_extras
from harness import SAMPLES

SIDE = 64
GRAVEL = np.asarray(Image.open(SAMPLES / "gravel.png"))[:SIDE, :SIDE, None]
# A ramp from transparent to opaque, if it were alpha.
RGBX = np.dstack([GRAVEL] * 3 + [np.tile(np.uint8(np.arange(SIDE) * 4), (SIDE, 1))])

pytestmark = pytest.mark.usefixtures("folder")


def save(name, pixels):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(oiio_file(np.ascontiguousarray(pixels), Path(name).suffix[1:]))
    return name


def flat(values, dtype="float32"):
    return np.full((SIDE, SIDE, len(values)), values, dtype)


def convert(*arguments, output):
    """Returns the pixels and the warnings."""
    job = texsynth_json("convert", *arguments, "-o", output)
    return oiio_read(output)[0], " ".join(job.get("warnings", []))


def test_a_black_fill_mask_converts_too():
    mask = save("nothing.png", np.zeros((8, 8, 1), "uint8"))
    Image.fromarray(RGBX).save("wall.png")
    texsynth("run", "wall.png", "--fill", mask, "-o", "out.tga")
    assert np.array_equal(Image.open("out.tga"), RGBX)


@pytest.mark.parametrize("arguments, grey", [
    (["wall_albedo.exr"], 102),
    (["--map", "base_color=wall.exr"], 102),
    (["wall.exr", "--convert-color"], 170),
    (["wall.exr"], 2),
    (["wall_height.exr", "--convert-color"], 2),
    (["wall_roughness.exr", "--convert-color"], 2),
])
def test_an_outlier_darkens_only_height_and_what_is_guessed(arguments, grey):
    pixels = flat([0.4] * 3)
    pixels[0, 0] = 51
    for name in ("wall_albedo.exr", "wall.exr", "wall_height.exr", "wall_roughness.exr"):
        save(name, pixels)
    made, warnings = convert(*arguments, output="out.tga")
    assert (made[1:] == grey).all()
    assert ("are scaled" if grey == 2 else "are clipped") in warnings


@pytest.mark.parametrize("level, slope", [((0.5, 0.5, 1), (0.2, 0.5, 1.06)),
                                          ((0, 0, 1), (-0.6, 0, 1.06))])
def test_float_normals_keep_their_direction(level, slope):
    pixels = flat(level)
    pixels[:4] = slope
    made, _ = convert(save("wall_normal.exr", pixels), output="out.tga")
    assert (made[4:] == (128, 128, 255)).all() and (made[:4] == (51, 128, 255)).all()


def test_only_a_materials_colour_is_converted_and_only_on_request():
    for role in ("Color", "Emissive", "Roughness"):
        save(f"wall/Wall_{role}.png", flat([128] * 3, "uint8"))
    for flags, colour, warned in [([], 0.502, 2), (["--convert-color"], 0.216, 0)]:
        job = texsynth_json("run", "wall", "-o", "out/", "--format", "exr", *flags)
        assert json.dumps(job.get("warnings")).count("--convert-color") == warned
        for role, value in [("Color", colour), ("Emissive", colour), ("Roughness", 0.502)]:
            assert oiio_read(f"out/Wall_{role}.exr")[0] == pytest.approx(value, abs=0.001)


@pytest.mark.parametrize("order", [1, -1])
def test_mixed_samples_are_brought_to_one_encoding(order):
    def mix(names, *flags):
        job = texsynth_json("run", *names[::order], "--method", "quilt", "-o", "out.tga", *flags)
        return oiio_read("out.tga")[0], " ".join(job["warnings"])

    colours = [save("b.png", flat([128] * 3, "uint8")), save("c.exr", flat([0.216] * 3))]
    assert (mix(colours, "--convert-color")[0] == 128).all()
    made, warnings = mix(colours)
    assert set(made.flat) == {55, 128} and "both sRGB and linear" in warnings
    normals = [save("b_normal.png", flat([51, 128, 230], "uint8")),
               save("c_normal.exr", flat([-0.6, 0, 0.8]))]
    assert np.abs(mix(normals)[0] - np.array([51, 127.5, 229.5])).max() <= 0.5


def peaks():
    """Of different heights, so that variants differ in their highest."""
    height = np.float32(GRAVEL / 255)
    height[4::8, 4::8] = np.random.default_rng(0).uniform(1, 9, (8, 8, 1))
    return height


def test_variants_share_one_range_also_when_their_mappings_are_applied():
    height = peaks()
    job = ["run", save("wall_height.exr", height), "--size", "40", "--variants", "4", "--seed", "1"]
    texsynth(*job, "-o", "out.exr", "--save-mapping", "out.mapping")
    texsynth(*job, "-o", "out.png")
    exact = [oiio_read(f"out_{n}.exr")[0] for n in range(1, 5)]
    assert len({variant.max() for variant in exact}) > 1
    for n, variant in enumerate(exact, 1):
        made = oiio_read(f"out_{n}.png")[0]
        assert np.abs(made - np.clip(variant / height.max(), 0, 1) * 65535).max() < 0.51
        texsynth("apply", f"out_{n}.mapping", "wall_height.exr", "-o", "applied.png")
        assert np.array_equal(oiio_read("applied.png")[0], made)


def test_get_converts_by_meaning_too(server):
    def get(name, pixels, *flags):
        at = ("--server", server.address)
        job = texsynth("submit", save(name, pixels), "--size", "40", "--variants", "4", *at)
        for output in ("out.exr", "out.tga"):
            texsynth("get", job.stdout.strip(), "-o", output, *at, *flags)
        return [np.stack([oiio_read(f"out_{n}.{extension}")[0] for n in range(1, 5)])
                for extension in ("exr", "tga")]

    exact, made = get("wall_height.exr", peaks())
    low = min(exact.min(), 0)
    assert np.abs(made - (exact - low) / (exact.max() - low) * 255).max() < 0.51
    assert (get("wall_normal.exr", flat([0, 0, 1]))[1] == (128, 128, 255)).all()
    assert (get("wall.exr", flat([0.216]), "--convert-color")[1] == 128).all()


def test_a_tiffs_extra_channel_is_kept_as_data_and_never_becomes_transparency():
    Path("wall.tif").write_bytes(tiff_with_extras(RGBX, [0]))
    for output in ("out.png", "out.tga", "out.webp"):
        made, warnings = convert("wall.tif", output=output)
        assert np.array_equal(made, RGBX[..., :3]) and "extra channel" in warnings
    made, warnings = convert("wall.tif", output="out.tif")
    assert np.array_equal(made, RGBX) and not warnings
    assert Image.open("out.tif").tag_v2[338] == (0,)

    texsynth("run", "wall.tif", "--fill", "alpha", "-o", "filled.tif", "--preview", "look.png")
    assert np.array_equal(oiio_read("filled.tif")[0], RGBX)
    assert Image.open("look.png").convert("RGBA").getextrema()[3] == (255, 255)
    texsynth("run", "a.png", "wall.tif", "-o", "mixed.png")
    assert Image.open("mixed.png").mode == "RGB"
    Path("mask.tif").write_bytes(tiff_with_extras(flat([255, 255, 255, 0], "uint8"), [0]))
    texsynth("run", "a.png", "--sample-mask", "mask.tif", "-o", "masked.png")


@pytest.mark.parametrize("name, kinds", [("wall.tif", []), ("wall_MetallicSmoothness.tif", [0])])
def test_a_tiffs_fourth_channel_stays_if_it_has_no_tag_or_the_name_packs_it(name, kinds):
    Path("wall").mkdir()
    Path("wall", name).write_bytes(tiff_with_extras(RGBX, kinds))
    save("wall/wall_Height.png", GRAVEL)
    mask = save("nothing.png", np.zeros((8, 8, 1), "uint8"))
    texsynth("run", "wall", "--fill", mask, "--format", "png", "-o", "out/")
    assert np.array_equal(oiio_read(Path("out", name).with_suffix(".png"))[0], RGBX)
