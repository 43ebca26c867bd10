"""DDS and KTX2 outputs, as Pillow, OpenImageIO and ktx-parse read them."""

import json
import struct
import tempfile

import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import Image

from command_line import texsynth, texsynth_json, tree
from format_cases import oiio_file, oiio_read
from harness import SAMPLES
from texture_files import read_ktx2

import texsynth as package

LINEAR, SRGB = 1, 2
# For each map: its VkFormat, its FourCC or DXGI_FORMAT, its colour model and its least PSNR.
EXPECTED = {
    "a_color": (146, 99, 134, 34), "a_emissive": (146, 99, 134, 40), "a_orm": (145, 98, 134, 30),
    "a_normal": (141, b"ATI2", 132, 34), "a_roughness": (139, b"ATI1", 131, 34),
    "a_metallic": (139, b"ATI1", 131, 34), "a_height": (70, 56, 1, 99), "a_ao": (76, 54, 1, 99),
    "a_cavity": (109, 2, 1, 99)}

# A job that warns of no fault in the material below.
SOUND = ("--size=96", "--seed=1")


def shipped(name):
    return np.atleast_3d(Image.open(SAMPLES / f"{name}.png"))[:64, :64]


def decibels(ours, exact):
    error = ((ours.astype(float) - exact) ** 2).mean()
    return 10 * np.log10(255 ** 2 / error) if error else 100


def dds_format(path):
    data = path.read_bytes()
    return struct.unpack_from("<I", data, 128)[0] if data[84:88] == b"DX10" else data[84:88]


def dds_levels(path):
    """By OpenImageIO 2.4, which needs the header without its sRGB flag."""
    data, kind = bytearray(path.read_bytes()), dds_format(path)
    if kind == 99:
        data[128] = 98
    elif kind in (72, 78):
        data[84:88], data[128:148] = b"DXT1" if kind == 72 else b"DXT5", b""
    with tempfile.NamedTemporaryFile(suffix=".dds", buffering=0) as plain:
        plain.write(data)
        file, levels = oiio.ImageInput.open(plain.name), []
    while file.seek_subimage(0, len(levels)):
        levels.append(file.read_image(0, len(levels), 0, file.spec().nchannels, "uint8"))
    return levels


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A material with a map of each kind, in `in`, and grown as TIFF, DDS and KTX2."""
    folder = tmp_path_factory.mktemp("textures")
    herbs, gravel, grass = shipped("herbs"), shipped("gravel"), shipped("grass")
    normals = np.dstack([*np.gradient(gravel[..., 0] / 64), np.ones((64, 64))])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    (folder / "in").mkdir()
    for name, pixels in {
        "a_color.png": herbs, "a_emissive.png": gravel, "a_metallic.png": grass,
        "a_orm.png": np.dstack([gravel, grass, gravel * 0]),
        "a_normal.png": np.rint(normals * 127.5 + 127.5).astype("uint8"),
        "a_roughness.png": gravel.repeat(3, 2), "a_height.png": gravel * np.uint16(256) + grass,
        "a_ao.exr": (grass / 255).astype("float16"), "a_cavity.exr": (herbs / 7).astype("float32"),
    }.items():
        (folder / "in" / name).write_bytes(oiio_file(np.ascontiguousarray(pixels), name[-3:]))
    for kind in ("tiff", "dds", "ktx2"):
        result = texsynth_json("run", "in", *SOUND, "-o", kind, "--format", kind, cwd=folder)
        assert {output["format"] for output in result["outputs"]} == {f"FORMAT_{kind.upper()}"}
        deep = [] if kind == "tiff" else ["a_ao", "a_cavity", "a_height"]
        assert [text.split(" to keep")[0] for text in result["warnings"]] == [
            f"{name}.{kind}: it stays uncompressed" for name in deep]
    return folder


def test_ktx2_goes_by_role_and_depth_and_has_every_level(made):
    files = read_ktx2(*(made / "ktx2" / f"{name}.ktx2" for name in EXPECTED))
    for (name, (vulkan, _, model, least)), file in zip(EXPECTED.items(), files):
        [descriptor] = file["dataFormatDescriptor"]
        assert (file["vkFormat"], descriptor["colorModel"]) == (vulkan, model), name
        assert descriptor["transferFunction"] == (SRGB if vulkan == 146 else LINEAR), name
        bits = sum(sample["bitLength"] + 1 for sample in descriptor["samples"])
        assert bits == 8 * descriptor["bytesPlane"][0], name
        assert [len(level) for level in file["pixels"]] == [96, 48, 24, 12, 6, 3, 1], name
        channels = 2 if name == "a_normal" else 3
        exact = oiio_read(made / "tiff" / f"{name}.tif")[0]
        assert decibels(file["pixels"][0][..., :channels], exact[..., :channels]) > least, name


def test_dds_holds_the_same_levels_as_ktx2(made):
    files = read_ktx2(*(made / "ktx2" / f"{name}.ktx2" for name in EXPECTED))
    for (name, (_, code, model, _)), file in zip(EXPECTED.items(), files):
        path = made / "dds" / f"{name}.dds"
        assert dds_format(path) == code, name
        if model == 1:
            assert path.read_bytes()[148:] == b"".join(level.tobytes() for level in file["pixels"])
            continue
        assert np.array_equal(np.atleast_3d(Image.open(path)), file["pixels"][0]), name
        for ours, theirs in zip(dds_levels(path), file["pixels"], strict=True):
            assert np.abs(ours[..., :2].astype(int) - theirs[..., :2]).max() <= 1, name


@pytest.mark.parametrize("kind", ["dds", "ktx2"])
def test_a_material_of_textures_comes_back_as_png(made, tmp_path, kind):
    job = texsynth_json("run", made / kind, *SOUND, "-o", tmp_path)
    assert {output["name"] for output in job["outputs"]} == {
        name + (".exr" if name in ("a_ao", "a_cavity") else ".png") for name in EXPECTED}
    assert Image.open(tmp_path / "a_color.png").mode == "RGB"
    normals = np.asarray(Image.open(tmp_path / "a_normal.png")) / 127.5 - 1
    assert np.abs(np.linalg.norm(normals, axis=2) - 1).mean() < 0.01


def test_compression_overrides_the_role(made, tmp_path):
    expected = {"none": (43, 29, 99), "bc1": (132, 72, 26), "bc3": (138, 78, 26),
                "bc7": (146, 99, 34)}
    run = ("run", made / "in/a_color.png", *SOUND, "-o")
    texsynth(*run, tmp_path / "exact.png")
    exact = np.asarray(Image.open(tmp_path / "exact.png"))
    for name, (_, dxgi, least) in expected.items():
        for kind in ("dds", "ktx2"):
            texsynth(*run, tmp_path / f"{name}.{kind}", "--compression", name, "--no-mipmaps")
        path = tmp_path / f"{name}.dds"
        assert dds_format(path) == dxgi
        [top] = [np.asarray(Image.open(path))] if name == "none" else dds_levels(path)
        assert decibels(top[..., :3], exact) > least and top[..., 3].min() == 255
    files = read_ktx2(*(tmp_path / f"{name}.ktx2" for name in expected))
    for (vulkan, _, least), file in zip(expected.values(), files):
        [top] = file["pixels"]
        assert file["vkFormat"] == vulkan and decibels(top[..., :3], exact) > least


@pytest.mark.parametrize("name, bands", [("plant.png", "RGBA"), ("plant_opacity.png", "A")])
def test_a_cut_out_keeps_its_coverage_once_compressed(tmp_path, name, bands):
    plant = Image.open(SAMPLES / "plant.png")
    (plant.getchannel("A") if bands == "A" else plant).save(tmp_path / name)
    texsynth("run", tmp_path / name, "--size", "256", "-o", tmp_path / "plant.dds")
    top, *lower = [(level[..., -1] >= 128).mean() for level in dds_levels(tmp_path / "plant.dds")]
    assert 0.1 < top < 0.9 and lower[:5] == pytest.approx([top] * 5, abs=0.03)


@pytest.mark.parametrize("flags", [["--compression", "none"], ["--no-mipmaps"]])
def test_a_setting_that_no_output_can_follow_is_refused(folder, flags):
    assert "dds or ktx2" in texsynth("run", "a.png", "-o", "b.png", *flags, code=2).stderr


def test_get_converts_to_the_bytes_that_run_gives(made, server, tmp_path):
    job = (made / "in/a_normal.png", *SOUND, "--server", server.address)
    texsynth("run", *job, "-o", tmp_path / "run.dds")
    job_id = texsynth("submit", *job).stdout.strip()
    texsynth("get", job_id, "-o", tmp_path / "get.dds", "--server", server.address)
    assert (tmp_path / "get.dds").read_bytes() == (tmp_path / "run.dds").read_bytes()


@pytest.mark.parametrize("settings", [
    {"format": "dds", "pack": "unity"}, {"pack": "gltf"},
    {"format": "ktx2", "compression": "none", "no_mipmaps": True}])
def test_every_client_and_thread_count_gives_the_same_files(made, server, tmp_path, settings):
    flags = {key.replace("_", "-"): value for key, value in settings.items()}
    words = [f"--{key}" if value is True else f"--{key}={value}" for key, value in flags.items()]
    texsynth("run", made / "in", *SOUND, *words, "--threads=1", "-o", tmp_path / "cli")
    entry = {"sample": str(made / "in"), "output": "batch", "size": 96, "seed": 1, **flags}
    (tmp_path / "jobs.json").write_text(json.dumps({"jobs": [entry]}))
    texsynth("batch", tmp_path / "jobs.json", "--threads=3")
    with package.Client(server.address, token="") as client:
        client.run(package.Request(made / "in", size=96, seed=1, **settings),
                   tmp_path / "python")
    assert tree(tmp_path / "cli") == tree(tmp_path / "batch") == tree(tmp_path / "python") != {}
