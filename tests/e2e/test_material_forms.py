"""Maps are read by their values, brought to one form for a mix, and named and gathered as asked."""
import struct

import numpy as np
import pytest

from command_line import QUICK, texsynth, texsynth_json
from format_cases import oiio_read
from test_packing import COLOR, grey, write

Y, X = np.mgrid[:64, :64] * np.pi / 32
# From 0 to 1, and it tiles.
HILLS = 0.5 + 0.3 * np.sin(2 * X + Y) + 0.2 * np.cos(3 * Y - 2 * X)
HEIGHT = np.rint(HILLS * 65535).astype("uint16")[..., None]


def normals(depth=10):
    """Those of HILLS with white `depth` pixels above black, green up."""
    across, up = ((np.roll(HILLS, step, axis) - np.roll(HILLS, -step, axis)) * depth / 2
                  for step, axis in ((1, 1), (-1, 0)))
    vectors = np.dstack([across, up, np.ones_like(up)])
    return np.rint(vectors / np.linalg.norm(vectors, axis=2, keepdims=True) * 127.5 + 127.5)


RED, GREEN, BLUE = normals().transpose(2, 0, 1)


def bytes_of(*channels):
    return np.dstack(channels).astype("uint8")


def flat(*values):
    return np.full((64, 64, len(values)), values, "uint8")


def made(*arguments, output):
    """The outputs' pixels by their stems, and the warnings as one text."""
    job = texsynth_json(*arguments, "-o", f"{output}/")
    return ({file["name"][:-4]: oiio_read(output / file["name"])[0] for file in job["outputs"]},
            "\n".join(job["warnings"]))


STORED = {
    "green_down": bytes_of(RED, 255 - GREEN, BLUE),
    "empty_blue": bytes_of(RED, GREEN, 0 * BLUE),
    "x_in_alpha": bytes_of(0 * RED + 255, GREEN, GREEN, RED),
    "gamma_encoded": bytes_of(np.rint(269.025 * (normals() / 255) ** (1 / 2.4) - 14.025))}


@pytest.mark.parametrize("finding", STORED)
def test_normals_are_packed_rightly_and_otherwise_left_as_they_came(tmp_path, finding):
    sample = write(tmp_path / "in", {"a_color.png": COLOR, "a_normal.png": STORED[finding]})
    packed, warnings = made("convert", sample, "--pack=gltf", output=tmp_path / "packed")
    assert np.abs(packed["a_normal"] - normals()).max() <= 2 and "a_normal.png" in warnings
    plain, _ = made("convert", sample, output=tmp_path / "plain")
    assert np.array_equal(plain["a_normal"], STORED[finding])
    [material] = texsynth_json("inspect", sample)["materials"]
    assert finding in material["maps"][1]["findings"]


def test_a_name_that_says_which_way_green_points_is_followed_with_a_warning(tmp_path):
    sample = write(tmp_path / "in", {"a_NormalGL.png": STORED["green_down"]})
    packed, warnings = made("convert", sample, "--pack=gltf", output=tmp_path / "out")
    assert np.array_equal(packed["a_normal"], STORED["green_down"]) and "normal_dx" in warnings
    assert "found: a_NormalGL.png has green pointing down" in texsynth("inspect", sample).stdout


@pytest.mark.parametrize("name, given, expected, warns", [
    ("depth", ~HEIGHT, HEIGHT, True), ("depth", HEIGHT, HEIGHT, False),
    ("height", ~HEIGHT, ~HEIGHT, True)], ids=["depth", "misnamed", "doubtful"])
def test_depth_becomes_height_if_name_and_normals_agree(tmp_path, name, given, expected, warns):
    sample = write(tmp_path / "in", {"a_normal.png": bytes_of(normals()), f"a_{name}.png": given})
    packed, warnings = made("convert", sample, "--pack=godot", output=tmp_path / "out")
    assert np.array_equal(packed["a_height"], expected) and bool(warnings) == warns


def test_a_packed_map_of_unknown_order_is_warned_of_and_can_be_gathered(tmp_path):
    sample = write(tmp_path / "in", {"a_color.png": COLOR,
                                     "a_packed.png": bytes_of(grey(1), grey(2), grey(3))})
    maps, warnings = made("convert", sample, "--pack=godot", "--channels",
                          "data=packed.b,1-packed,0.2", output=tmp_path / "out")
    assert "a_packed.png has packed channels" in warnings and "a_packed" in maps
    assert np.array_equal(maps["a_data"], bytes_of(grey(3), 255 - grey(1), flat(51)))


def test_channels_come_from_whichever_map_holds_them(tmp_path):
    sample = write(tmp_path / "in", {
        "a_color.png": bytes_of(COLOR, grey(4)), "a_NormalDX.png": STORED["green_down"],
        "a_rma.png": bytes_of(grey(1), grey(2), grey(3)), "a_height.png": HEIGHT})
    maps, warnings = made(
        "convert", sample, "--name=yard", "--channels=x=normal.r,normal.g,gloss,opacity",
        "--channels=layer=base_color.r,base_color.g,base_color.b,height", output=tmp_path / "out")
    assert sorted(maps) == [f"yard_{end}" for end in "NormalDX color height layer rma x".split()]
    assert np.array_equal(maps["yard_x"], bytes_of(RED, GREEN, 255 - grey(1), grey(4)))
    assert np.array_equal(maps["yard_layer"], np.dstack([COLOR * np.uint16(257), HEIGHT]))
    assert not warnings


def test_colour_beside_a_float_height_stays_srgb(tmp_path):
    sample = write(tmp_path / "in", {"a_color.png": COLOR,
                                     "a_height.exr": HILLS[..., None].astype("float32")})
    maps, _ = made("convert", sample, "--channels=x=albedo.r,albedo.g,albedo.b,height",
                   output=tmp_path / "out")
    assert np.abs(maps["a_x"] / 257 - np.dstack([COLOR, HILLS * 255])).max() < 0.1


@pytest.mark.parametrize("flag, cause", [
    ("--channels=x=0,1", "channels: x has 2"), ("--channels=../x=0,0,0", "channels: the suffix"),
    ("--channels=x=0,0,2", '"2" is out of range'), ("--channels=x=0,0,nan", "out of range"),
    ("--channels=x=base_color,0,0", "base_color.r"), ("--channels=x=albedo.q,0,0", "no channel"),
    ("--channels=x=height,0,0", "not in the material"), ("--channels=x=wet,0,0", "neither a role"),
    ("--channels=x=0,,0", "neither a role"), ("--channels=color=0,0,0", "another suffix"),
    ("--name=a/b", "no slash"), ("--name=..", "name is"), ("--name=" + "n" * 161, "at most 160"),
    ("--compression=height=bc4", "is for GPU textures")])
def test_bad_values_are_refused_with_their_cause(tmp_path, flag, cause):
    sample = write(tmp_path / "in", {"a_color.png": COLOR})
    assert cause in texsynth("convert", sample, flag, "-o", tmp_path / "out", code=2).stderr
    assert not (tmp_path / "out").exists()


def test_plain_maps_are_named_after_their_folder_except_by_run(tmp_path):
    (tmp_path / "library").mkdir()
    for name in ("Oak", "Ash"):
        sample = write(tmp_path / "library" / name, {"color.png": COLOR, "height.png": HEIGHT})
        texsynth("convert", ".", "--pack=gltf", "-o", tmp_path / "out", cwd=sample)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        name + end for name in ("Ash", "Oak") for end in (".gltf", "_baseColor.png", "_height.png")]
    maps, warnings = made("run", sample, *QUICK, "--pack=godot", output=tmp_path / "run")
    assert list(maps) == ["material_albedo", "material_height"] and "--name" in warnings
    jobs = texsynth_json("run", tmp_path / "library", "--each", *QUICK, "-o", tmp_path / "each")
    assert [job["output"].split("each/")[-1] for job in jobs["entries"]] == ["Ash", "Oak"]


def storage(path):
    """The FourCC of a DDS, or its DXGI format."""
    data = path.read_bytes()
    return struct.unpack_from("<I", data, 128)[0] if data[84:88] == b"DX10" else data[84:88]


@pytest.fixture
def deep(tmp_path):
    return write(tmp_path / "in", {
        "a_color.png": COLOR * np.uint16(257), "a_height.png": HEIGHT, "a_roughness.png": grey(1),
        "a_NormalDX.png": STORED["green_down"] * np.uint16(257)})


def test_a_compression_for_a_role_overrides_the_one_for_all(deep, tmp_path):
    job = texsynth_json("convert", deep, "--format=dds", "--compression=bc1", "-o", tmp_path,
                        "--compression=normal=bc5", "--compression=height=none",
                        "--compression=metallic=bc4")
    assert {path.stem: storage(path) for path in tmp_path.glob("*.dds")} == {
        "a_color": 72, "a_height": 56, "a_roughness": b"DXT1", "a_NormalDX": b"ATI2"}
    assert any("no GPU texture has the role metallic" in warning for warning in job["warnings"])
    job = texsynth_json("convert", deep / "a_height.png", "-o", tmp_path / "b.dds")
    assert ["stays uncompressed" in warning for warning in job["warnings"]] == [True]


def test_a_pack_chooses_what_its_engine_loads(deep, tmp_path):
    texsynth("convert", deep, "--pack=unity", "--format=dds", "-o", tmp_path)
    assert {path.stem: storage(path) for path in tmp_path.glob("*.dds")} == {
        "a_BaseMap": 72, "a_Normal": b"ATI2", "a_MaskMap": b"DXT5", "a_Height": 41}
    maps, _ = made("convert", deep, "--pack=unreal", output=tmp_path / "unreal")
    assert np.array_equal(maps["T_a_BC"], COLOR) and maps["T_a_N"].dtype == "uint16"


@pytest.mark.parametrize("flags, warning", [
    ("--pack=unity --format=dds --compression=bc7", "Unity imports BC7 upside down"),
    ("--pack=unity --format=ktx2", "Unity imports no KTX2"),
    ("--pack=unreal --format=dds", "Unreal imports no compressed DDS"),
    ("--pack=godot --format=ktx2 --compression=none", "Godot loads no uncompressed"),
    ("--pack=godot --format=dds", "version 4.4"), ("--pack=godot --format=dds --size=48", "4.5")])
def test_a_choice_that_the_engine_loads_wrongly_gets_one_warning(deep, tmp_path, flags, warning):
    job = texsynth_json("convert", deep, *flags.split(), "-o", tmp_path)
    assert sum(warning in text for text in job["warnings"]) == 1


def test_unlike_materials_mix_in_the_first_ones_form(tmp_path):
    a = write(tmp_path / "a", {"a_color.png": flat(200, 0, 0), "a_arm.png": flat(90, 60, 255),
                               "a_NormalDX.png": flat(128, 160, 251)})
    b = write(tmp_path / "b", {"b_color.png": flat(0, 0, 200), "b_gloss.png": flat(55)[:32, :32],
                               "b_NormalGL.png": flat(128, 160, 251), "b_spec.png": flat(70),
                               "b_emissive.png": flat(9, 9, 9)})
    maps, warnings = made("run", a, b, "--size=128", "--constant=metallic=0.2", "--set=blend=false",
                          output=tmp_path / "out")
    in_b = maps["a_color"][..., 2] > 100
    assert 0.2 < in_b.mean() < 0.8 and len(maps) == 5
    for name, of_a, of_b in [("a_arm", (90, 60, 255), (255, 200, 51)), ("a_spec", 70, 70),
                             ("a_NormalDX", (128, 160, 251), (128, 95, 251)), ("a_emissive", 0, 9)]:
        assert (maps[name][~in_b] == of_a).all() and (maps[name][in_b] == of_b).all(), name
    for change in ("green of its normals is flipped", "occlusion is derived", "metallic is 0.2"):
        assert change in warnings


@pytest.mark.parametrize("own_height", [True, False])
def test_mixed_heights_get_one_scale(tmp_path, own_height):
    a = write(tmp_path / "a", {"a_color.png": flat(200, 0, 0), "a_height.png": HEIGHT,
                               "a_normal.png": bytes_of(normals(12))})
    b = write(tmp_path / "b", {"b_color.png": flat(0, 0, 200), "b_normal.png": bytes_of(normals(3)),
                               **({"b_height.png": HEIGHT // 2} if own_height else {})})
    maps, warnings = made("run", a, b, "--size=192", "--set=blend=false", output=tmp_path / "out")
    in_b = maps["a_color"][..., 2] > 100
    steps = np.abs(np.gradient(maps["a_height"][..., 0].astype(float), axis=1))
    assert np.median(steps[~in_b]) / np.median(steps[in_b]) == pytest.approx(4, rel=0.25)
    assert abs(maps["a_height"][in_b].mean() - HEIGHT.mean()) < 2000
    assert "height is scaled" in warnings
