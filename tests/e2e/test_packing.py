"""--pack against the same job unpacked, and glTF against the Khronos validator."""

import json

import numpy as np
import pytest

from command_line import QUICK, texsynth, texsynth_json
from format_cases import oiio_file, oiio_read, pillow
from harness import SAMPLES
from texture_files import gltf_problems

GRAVEL = oiio_read(SAMPLES / "gravel.png")[0]
COLOR = oiio_read(SAMPLES / "herbs.png")[0][:64, :64]


def grey(number):
    return GRAVEL[64 * number:64 * number + 64, :64]


def unit_normals():
    normals = np.dstack([*np.gradient(grey(0)[..., 0] / 64), np.ones((64, 64))])
    return normals / np.linalg.norm(normals, axis=2, keepdims=True)


def write(folder, maps):
    folder.mkdir()
    for name, pixels in maps.items():
        (folder / name).write_bytes(
            oiio_file(np.ascontiguousarray(pixels), name[-3:], oiio_UnassociatedAlpha=1))
    return folder


def grow(sample, output, *flags):
    """The outputs' pixels, by the names of their files."""
    job = texsynth_json("run", sample, *QUICK, "-o", f"{output}/", *flags)
    return {file["name"]: oiio_read(output / file["name"])[0] for file in job["outputs"]}


def assert_textures(actual, expected):
    assert list(actual) == list(expected)
    for name, channels in expected.items():
        assert np.array_equal(actual[name], np.dstack(channels)), name


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    return write(tmp_path_factory.mktemp("packing") / "wall", {
        "Old Wall_Color.png": COLOR, "Old Wall_Opacity.png": (grey(1) > 90) * np.uint8(255),
        "Old Wall_NormalGL.png": np.rint(unit_normals() * 127.5 + 127.5).astype("uint8"),
        "Old Wall_AO.png": grey(2), "Old Wall_Roughness.png": grey(3).repeat(3, 2),
        "Old Wall_Metalness.tga": grey(4), "Old Wall_Emission.png": COLOR[::-1],
        "Old Wall_Displacement.png": grey(5) * np.uint16(250), "Old Wall_Specular.png": grey(6)})


@pytest.mark.parametrize("engine, prefix, endings", [
    ("gltf", "Old_Wall", "baseColor normal occlusionRoughnessMetallic emissive height"),
    ("unreal", "T_Old_Wall", "BC N ORM E H"),
    ("unity", "Old_Wall", "BaseMap Normal MaskMap Emission Height"),
    ("godot", "old_wall", "albedo normal orm emission height")])
def test_each_engine_gets_its_channels_and_names(wall, tmp_path, engine, prefix, endings):
    plain = {name[9:-4]: pixels for name, pixels in grow(wall, tmp_path / "plain").items()}
    x, y, z = plain["NormalGL"].transpose(2, 0, 1)
    roughness = plain["Roughness"][..., 0]
    textures = [[plain["Color"], plain["Opacity"]], [x, 255 - y if engine == "unreal" else y, z],
                [plain["Metalness"], plain["AO"], 0 * x, 255 - roughness] if engine == "unity" else
                [plain["AO"], roughness, plain["Metalness"]],
                [plain["Emission"]], [plain["Displacement"]]]
    expected = {f"{prefix}_{ending}.png": texture
                for ending, texture in zip(endings.split(), textures)}
    assert_textures(grow(wall, tmp_path / "packed", "--pack", engine),
                    {**expected, "Old Wall_Specular.png": [plain["Specular"]]})


def test_one_engines_textures_pack_into_anothers(wall, tmp_path):
    texsynth("run", wall, *QUICK, "--pack=unity", "-o", tmp_path / "unity")
    plain = grow(tmp_path / "unity", tmp_path / "plain")
    packed = grow(tmp_path / "unity", tmp_path / "unreal", "--pack=unreal")
    metallic, occlusion, _, smoothness = plain["Old_Wall_MaskMap.png"].transpose(2, 0, 1)
    assert np.array_equal(packed["T_Old_Wall_ORM.png"],
                          np.dstack([occlusion, 255 - smoothness, metallic]))
    assert np.array_equal(packed["T_Old_Wall_N.png"][..., 1],
                          255 - plain["Old_Wall_Normal.png"][..., 1])


def test_alpha_of_unknown_meaning_is_dropped_with_a_warning(tmp_path):
    sample = write(tmp_path / "in", {"a_metallic.png": np.dstack([grey(1), grey(2)]),
                                     "a_ao.png": np.dstack([grey(3), grey(3) | 255])})
    [warning] = texsynth_json("convert", sample, "--pack=godot", "-o", tmp_path)["warnings"]
    assert "alpha of a_metallic is dropped" in warning


def test_floats_become_what_an_engine_samples(tmp_path):
    flat = unit_normals() * (1, 1, 0)
    sample = write(tmp_path / "in", {
        "a_diff.exr": np.full((64, 64, 3), 0.214041, "float32"),
        "a_nor_gl.exr": flat.astype("float32"),
        "a_rough.exr": (grey(1) / 255).astype("float32"), "a_ao.png": grey(2),
        "a_disp.exr": (grey(3) / 9).astype("float32")})
    plain = grow(sample, tmp_path / "plain")
    packed = grow(sample, tmp_path / "packed", "--pack=unreal")
    assert np.abs(packed["T_a_BC.png"] - 127.5).max() == 0.5
    deep = grow(sample, tmp_path / "deep", "--pack=godot")
    assert np.abs(deep["a_albedo.png"] / 65535 - 0.5).max() < 1e-4
    normals = packed["T_a_N.png"] / 32767.5 - 1
    assert np.allclose(normals[..., :2], plain["a_nor_gl.exr"][..., :2] * (1, -1), atol=1e-4)
    assert np.allclose(np.linalg.norm(normals, axis=2), 1, atol=1e-3)
    assert np.allclose(packed["T_a_ORM.png"][..., :2] / 65535,
                       np.dstack([plain["a_ao.png"] / 255, plain["a_rough.exr"]]), atol=1e-4)
    assert np.array_equal(packed["T_a_H.exr"], plain["a_disp.exr"])
    assert "a_MaskMap.png" in grow(sample, tmp_path / "unity", "--pack=unity")


def test_a_packed_texture_has_the_resolution_of_its_finest_map(tmp_path):
    sample = write(tmp_path / "in", {"a_color.png": COLOR, "a_roughness.png": grey(1),
                                     "a_ao.png": grey(1)[::2, ::2] // 2 + grey(1)[1::2, 1::2] // 2,
                                     "a_metallic.png": np.full((1, 1, 1), 77, "uint8")})
    orm = grow(sample, tmp_path / "out", "--pack=godot")["a_orm.png"]
    assert orm.shape == (96, 96, 3) and (orm[..., 2] == 77).all()
    assert np.corrcoef(orm[..., 0].flat, orm[..., 1].flat)[0, 1] > 0.8


def test_gltf_passes_the_validator_and_says_what_the_material_is(wall, tmp_path):
    glass = tmp_path / "砂利 100%.png"
    glass.write_bytes(pillow(np.dstack([COLOR, grey(1) // 4 + 60]), "PNG", icc_profile=bytes(200)))
    height = write(tmp_path / "height", {"a_height.png": grey(1)})
    for name, job in {"cut": [wall, *QUICK, "--preview", tmp_path / "look.png"],
                      "strip": [glass, "--size=100x70", "--tile=x", "--variants=2"],
                      "jpeg": [wall, *QUICK, "--format=jpeg"], "bare": [height, *QUICK]}.items():
        texsynth("run", *job, "--pack=gltf", "-o", tmp_path / name)
    files = {str(path.relative_to(tmp_path)): path for path in tmp_path.glob("*/*.gltf")}
    assert sorted(files) == ["bare/a.gltf", "cut/Old_Wall.gltf", "jpeg/Old_Wall.gltf",
                             "strip/砂利_100_1.gltf", "strip/砂利_100_2.gltf"]
    assert gltf_problems(*files.values()) == []

    document = json.loads(files["cut/Old_Wall.gltf"].read_text())
    [material] = document["materials"]
    slots = {slot: document["images"][document["textures"][value["index"]]["source"]]["uri"][9:-4]
             for slot, value in (material | material["pbrMetallicRoughness"]).items()
             if slot.endswith("Texture")}
    assert slots == {"baseColorTexture": "baseColor", "normalTexture": "normal",
                     "metallicRoughnessTexture": "occlusionRoughnessMetallic",
                     "occlusionTexture": "occlusionRoughnessMetallic",
                     "emissiveTexture": "emissive"}
    assert (material["alphaMode"], material["emissiveFactor"]) == ("MASK", [1, 1, 1])

    document = json.loads(files["strip/砂利_100_2.gltf"].read_text())
    [material] = document["materials"]
    assert material["alphaMode"] == "BLEND"
    assert material["pbrMetallicRoughness"]["metallicFactor"] == 0
    assert document["samplers"] == [{"wrapS": 10497, "wrapT": 33071}]
    assert document["images"][0]["uri"].endswith("_baseColor_2.png")


@pytest.mark.parametrize("flags, cause", [
    (["-o", "out/", "--format=ktx2"], "glTF takes PNG and JPEG"),
    (["-o", "b.png"], "name a folder"),
    (["-o", "b.gltf"], "name a folder"), (["-o", "-"], "name a folder")])
def test_a_gltf_file_that_would_not_load_is_refused(folder, flags, cause):
    assert cause in texsynth("run", "a.png", "--pack=gltf", *flags, code=2).stderr
    assert [path.name for path in folder.iterdir()] == ["a.png"]


def test_a_packed_name_never_replaces_an_input(tmp_path):
    sample = write(tmp_path / "in", {"a_diffuse.tga": COLOR, "a_normal.png": COLOR})
    refusal = texsynth("run", sample, "--pack=godot", "-o", sample, code=2).stderr
    assert "would replace the input" in refusal
