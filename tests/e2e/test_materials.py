"""Whole materials, and files that are not what they should be, through the real command line."""

import struct
import subprocess

import numpy as np
import pytest
from PIL import Image

from command_line import texsynth, texsynth_json
from conditions import capped, corpus_files
from format_cases import oiio_file, oiio_read, pillow, png_chunk, with_png_chunk
from harness import BIN, SAMPLES, TIMEOUT, environment, image, recipe
from stock_stubs import pb

SIDE = 96
PROFILE = bytes(range(256))
METHODS = ["auto", "quilt", "self-tile", "cooccurrence", "gibbs", "wei-levoy", "guided", "paint"]


def png(pixels):
    return oiio_file(np.ascontiguousarray(pixels), "png", oiio_UnassociatedAlpha=1)


def write_material(folder, cut_out=False):
    """One map of each depth and channel count. `Where` holds each pixel's own position."""
    colour = np.array(Image.open(SAMPLES / "water.png").convert("RGBA"))[:SIDE, :SIDE]
    height = np.asarray(Image.open(SAMPLES / "gravel.png").convert("L"))[:SIDE, :SIDE, None] / 255
    y, x = np.mgrid[:SIDE, :SIDE]
    if cut_out:
        colour[np.hypot(x - SIDE / 2, y - SIDE / 2) > SIDE * 0.4, 3] = 0
    noise = np.random.default_rng(1).random((SIDE, SIDE, 4))
    normal = np.dstack([*np.gradient(height[..., 0] * 3), np.ones((SIDE, SIDE))])
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    linear = with_png_chunk(png(np.uint8(height * 200)), b"gAMA", struct.pack(">I", 100000))
    files = {
        "Color.png": pillow(colour, "PNG", icc_profile=PROFILE),
        "NormalGL.png": png(np.rint((normal + 1) / 2 * 65535).astype("uint16")),
        "Height.exr": oiio_file(np.float32(height * 7 - 2), "exr"),
        "Roughness.png": linear,
        "Emissive.exr": oiio_file(np.float16(colour[..., :3] / 50), "exr"),
        "Metalness.tif": oiio_file(np.uint16(noise[..., :2] * 65535), "tif"),
        "Decal.tga": pillow(np.uint8(noise * [255, 255, 255, 2]), "TGA"),
        "Where.png": png(np.dstack([x, y, np.ones_like(x)]).astype("uint8")),
    }
    folder.mkdir()
    for name, data in files.items():
        (folder / f"Pond_{name}").write_bytes(data)
    return folder


def read_maps(folder):
    return {path.name.removeprefix("Pond_"): oiio_read(path)[0] for path in folder.iterdir()}


def copies(sample, output):
    """Each map's name, and for each covered pixel whether it is that of the place it came from."""
    x, y, covered = np.moveaxis(output["Where.png"], 2, 0)
    covered = covered == 1
    assert covered.mean() > 0.1
    for name, pixels in output.items():
        # Colour's alpha takes the outline of a painting. Metalness's is smoothness, and blended.
        channels = {"Color.png": 3, "Metalness.tif": 1}.get(name, 4)
        yield name, (pixels == sample[name][y, x])[..., :channels].all(axis=2)[covered]


def normal_lengths(pixels):
    return np.linalg.norm(pixels / 65535 * 2 - 1, axis=2)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_maps_aligned_with_their_depth_and_channels(tmp_path, method):
    folder = write_material(tmp_path / "in", cut_out=method == "paint")
    flags = {"guided": ["--target", SAMPLES / "water.png"],
             "paint": ["--target", SAMPLES / "painting.png"]}.get(method, [])
    texsynth("run", folder, "-o", tmp_path / "out", "--method", method, "--size", "128", *flags)
    sample, output = read_maps(folder), read_maps(tmp_path / "out")
    assert ({name: (pixels.shape, pixels.dtype) for name, pixels in output.items()}
            == {name: ((128, 128, p.shape[2]), p.dtype) for name, p in sample.items()})
    # Cuts may be blended, but never in an unknown or a metallic map.
    blended = ("Color.png", "NormalGL.png", "Height.exr", "Roughness.png", "Emissive.exr")
    for name, exact in copies(sample, output):
        assert exact.all() or (name in blended and method == "auto"), (name, exact.mean())
    x, y, covered = np.moveaxis(output["Where.png"], 2, 0)
    for name in blended:
        pair = (p[..., 0][covered == 1].astype(float) for p in (output[name], sample[name][y, x]))
        assert np.corrcoef(*pair)[0, 1] > 0.9, name


def test_without_blending_every_pixel_is_an_exact_copy(tmp_path):
    folder = write_material(tmp_path / "in")
    texsynth("run", folder, "-o", tmp_path / "out", "--set", "blend=false", "--set",
             "equalize=false")
    output = read_maps(tmp_path / "out")
    assert [name for name, exact in copies(read_maps(folder), output) if not exact.all()] == []
    hidden = output["Decal.tga"][output["Decal.tga"][..., 3] == 0]
    assert hidden[:, :3].mean() > 100


def test_blended_normals_stay_unit_length_and_tags_carry_over(tmp_path):
    folder = write_material(tmp_path / "in")
    texsynth("run", folder, "-o", tmp_path / "out", "--set", "blend=true")
    output = read_maps(tmp_path / "out")
    assert not dict(copies(read_maps(folder), output))["NormalGL.png"].all()
    assert np.abs(normal_lengths(output["NormalGL.png"]) - 1).max() < 1e-3
    assert Image.open(tmp_path / "out" / "Pond_Color.png").info["icc_profile"] == PROFILE
    assert Image.open(tmp_path / "out" / "Pond_Roughness.png").info == {"gamma": 1}


def test_resampled_normals_stay_unit_length(tmp_path):
    y, x = np.mgrid[:192, :192] * 2 * np.pi / 23
    normal = np.dstack([np.sign(np.sin(x)), np.sign(np.sin(y)), np.ones_like(x)])
    normal /= np.linalg.norm(normal, axis=2, keepdims=True)
    pixels = np.rint((normal + 1) / 2 * 65535).astype("uint16")
    (tmp_path / "grid_normal.png").write_bytes(png(pixels))
    texsynth("run", tmp_path / "grid_normal.png", "-o", tmp_path / "out.png", "--size", "400",
             "--set", "fit_period=true", "--set", "blend=false")
    output = oiio_read(tmp_path / "out.png")[0]
    assert len(np.unique(output)) > len(np.unique(pixels))
    assert np.abs(normal_lengths(output) - 1).max() < 1e-3


def test_matching_follows_the_weights(tmp_path):
    folder = write_material(tmp_path / "in")

    def layout(*weights):
        flags = [flag for weight in weights for flag in ("--weight", weight)]
        texsynth("run", folder, "-o", tmp_path / "out", "--method", "quilt", *flags)
        return (tmp_path / "out" / "Pond_Where.png").read_bytes()

    default = layout()
    assert layout("height=0.7", "other=0") == default
    assert layout("height=0") != default
    assert layout("normal_gl=0") != default


def test_a_format_that_holds_less_scales_the_values_and_warns(tmp_path):
    folder = write_material(tmp_path / "in")
    result = texsynth("run", folder, "-o", tmp_path / "out", "--method", "quilt", "--format", "tga")
    assert "Pond_NormalGL.tga: TGA cannot hold 16-bit" in result.stderr
    assert "Pond_Height.tga: TGA holds only values from 0 to 1" in result.stderr
    output = read_maps(tmp_path / "out")
    x, y, _ = np.moveaxis(output["Where.tga"], 2, 0)
    height = read_maps(folder)["Height.exr"][y, x]
    stretched = 255 * (height - height.min()) / np.ptp(height)
    assert np.abs(output["Height.tga"] - stretched).max() < 0.51


def test_the_corpus_materials_work_as_they_are(tmp_path):
    for folder in corpus_files("materials/*"):
        job = texsynth_json("run", folder, "-o", tmp_path / folder.name, "--size", "256")
        roles = {output["role"] for output in job["outputs"]}
        assert roles >= {"ROLE_BASE_COLOR", "ROLE_NORMAL_GL", "ROLE_ROUGHNESS", "ROLE_HEIGHT"}
        assert "ROLE_OTHER" not in roles
        for path in folder.iterdir():
            before = oiio_read(path)[0]
            after = oiio_read(tmp_path / folder.name / path.name.replace(".jpg", ".png"))[0]
            assert (after.shape, after.dtype) == ((256, 256, before.shape[2]), before.dtype)


@pytest.mark.parametrize("data, causes", [
    (b"", ["empty"]),
    ((SAMPLES / "gravel.png").read_bytes()[:9000], ["truncated"]),
    (b"version https://git-lfs.github.com/spec/v1\n", ["Git LFS pointer"]),
    (b"8BPS\0\1" + bytes(20), ["PSD"]),
    (b"DDS " + bytes(124), ["DDS"]),
    (b"\xabKTX 20\xbb\r\n\x1a\n" + bytes(68), ["KTX2"]),
    (pillow(np.eye(48, 64, dtype="uint8")[..., None] * 255, "PNG"), ["64x48", "512x512"]),
], ids=lambda value: value[0] if isinstance(value, list) else "")
def test_a_bad_map_is_refused_by_name_and_nothing_is_written(tmp_path, data, causes):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "砂利 color.png").write_bytes((SAMPLES / "gravel.png").read_bytes())
    (tmp_path / "in" / "砂利 height.png").write_bytes(data)
    message = texsynth("run", tmp_path / "in", "-o", tmp_path / "out", code=2).stderr
    assert all(words in message for words in ["砂利 height.png", *causes]), message
    assert not list(tmp_path.glob("out/*"))


def test_a_tiny_file_that_claims_a_huge_size_is_refused_under_a_memory_cap(tmp_path):
    data = pillow(np.zeros((1, 1, 4), "uint8"), "PNG")
    header = png_chunk(b"IHDR", struct.pack(">II5B", 60000, 60000, 16, 6, 0, 0, 0))
    (tmp_path / "huge.png").write_bytes(data[:8] + header + data[33:])
    command = [BIN / "texsynth", "run", tmp_path / "huge.png", "-o", tmp_path / "out.png"]
    result = subprocess.run([*capped(512 << 20), *command, "--threads=1"], capture_output=True,
                            text=True, timeout=TIMEOUT, env=environment())
    assert result.returncode == 2
    assert "huge.png': the image is 60000x60000, past the limit of 8192" in result.stderr


def test_a_maps_name_cannot_leave_the_output_folder(tmp_path, server):
    data = (SAMPLES / "water.png").read_bytes()
    names = ["../../up.png", str(tmp_path / "absolute.png"), "..\\back.png", "..", "UP.png"]
    job_recipe = recipe()
    job_recipe.samples[0].CopyFrom(pb.Sample(maps=[pb.Map(image=image(n, data)) for n in names]))
    job = server.client().submit(job_recipe)
    out = tmp_path / "deep" / "out"
    texsynth("get", job.id, "-o", out, "--server", server.address)
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(files) == len(names) and {path.parent for path in files} == {out}
