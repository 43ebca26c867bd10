"""Angles, directions, layers, colours, guides and trims, judged by the files that come out."""
import json

import cv2
import numpy as np
import pytest
from PIL import Image

from command_line import texsynth, texsynth_json, tree
from harness import BIN, SAMPLES

import texsynth as api  # isort: skip

SIDE = 256


def save(path, pixels):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path)
    return path


def read(path):
    return np.asarray(Image.open(path)).astype(np.float64)


def blur(plane, sigma):
    return cv2.GaussianBlur(plane, (0, 0), sigma)


def noise(seed, sigma, side=128):
    plane = blur(np.random.default_rng(seed).standard_normal((side, side)), sigma)
    return plane / plane.std()


def as_bytes(plane):
    return np.clip(plane, 0, 255).round().astype(np.uint8)


def likeness(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


def run_of(plane, sigma):
    """The local direction of lines, in degrees anticlockwise."""
    down, across = np.gradient(blur(plane, 1))
    return np.degrees(np.arctan2(2 * blur(across * down, sigma),
                                 blur(down**2 - across**2, sigma))) / 2


def degrees_off(found, wanted):
    return abs((found - wanted + 90) % 180 - 90)


def slopes(height):
    return (np.roll(height, 1, 1) - np.roll(height, -1, 1),
            np.roll(height, -1, 0) - np.roll(height, 1, 0))


def normals(height):
    across, up = slopes(height / 2)
    vectors = np.dstack([across, up, np.ones_like(up)])
    return as_bytes(vectors / np.linalg.norm(vectors, axis=2, keepdims=True) * 127.5 + 127.5)


def wrap_step(plane):
    """The step across the worse wrap, over the largest within."""
    steps = [abs(np.diff(rows, axis=0, append=rows[:1])).mean(axis=1) for rows in (plane, plane.T)]
    return max(step[-1] / step[:-1].max() for step in steps)


def ridges(folder):
    """A material of level ridges, whose normals agree with its height."""
    height = 3 * np.sin(np.arange(128) * np.pi / 8)[:, None] + 0.3 * noise(1, 2)
    save(folder / "ridges_height.png", (32768 + 6000 * height).astype(np.uint16))
    save(folder / "ridges_normal_gl.png", normals(height))
    return folder


def blocks(folder):
    """Setts of uneven length in courses of 32, with a map that numbers them and is 0 in joints."""
    random = np.random.default_rng(2)
    ids = np.zeros((SIDE, SIDE), np.uint8)
    for top in range(-16, SIDE, 32):
        left = -random.integers(30)
        while left < SIDE:
            right = left + random.integers(34, 54)
            ids[max(top + 2, 0):top + 30, max(left + 2, 0):max(right - 2, 0)] = ids.max() + 1
            left = right
    tones = random.uniform(140, 200, 256)[ids] + 5 * noise(3, 0.8, SIDE)
    save(folder / "setts_color.png", as_bytes(np.dstack([blur(np.where(ids, tones, 50), 0.7)] * 3)))
    save(folder / "setts_id.png", ids)
    return folder


def ground(folder):
    green = np.dstack([40 + 8 * noise(4, 1), 130 + 25 * noise(4, 1), np.full((128, 128), 30)])
    save(folder / "ground_color.png", as_bytes(green))
    save(folder / "ground_id.png", np.zeros((128, 128), np.uint8))
    return folder


def stone_areas(ids):
    """Of the pieces that lie off the edges, and the share of those that hold several setts."""
    count, pieces, stats, _ = cv2.connectedComponentsWithStats(as_bytes(ids > 0), connectivity=4)
    edge = set(np.concatenate([pieces[0], pieces[-1], pieces[:, 0], pieces[:, -1]]))
    inner = [i for i in range(1, count) if i not in edge]
    fused = [np.bincount(ids[pieces == i].astype(int)).max() < 0.95 * stats[i, 4] for i in inner]
    return stats[inner, 4], np.mean(fused)


def assert_whole(ids):
    """The sample's setts have 28 by 30 to 50 pixels. A side may change by a fifth."""
    areas, fused = stone_areas(ids)
    assert len(areas) >= 12 and fused == 0
    assert np.mean((areas > 28 * 30 * 0.8**2) & (areas < 28 * 50 * 1.2**2)) > 0.95


def flow_map(path, degrees):
    turn = np.radians(degrees)
    return save(path, as_bytes(np.dstack([np.cos(turn), np.sin(turn), 0 * turn]) * 127.5 + 127.5))


def wave(side):
    return np.tile(20 * np.sin(np.arange(side) * 2 * np.pi / side), (side, 1))


@pytest.mark.parametrize("angle", [30, -70, 90, 180])
def test_an_angle_turns_height_and_normals_and_still_tiles(angle, tmp_path):
    job = texsynth_json("run", ridges(tmp_path / "in"), "--size", SIDE, f"--angle={angle}",
                        "-o", tmp_path / "out")
    height = read(tmp_path / "out/ridges_height.png")
    made = read(tmp_path / "out/ridges_normal_gl.png")
    assert abs(job["report"]["angle"] - angle) < 3
    assert np.median(degrees_off(run_of(height, 12), job["report"]["angle"])) < 1
    assert all(likeness(made[..., c], slope) > 0.9 for c, slope in enumerate(slopes(height)))
    assert wrap_step(height) < 1.1


@pytest.mark.parametrize("flags", [["--angle", "27"], ["--angle", "27", "--no-tile"],
                                   ["--angle", "90"]], ids=" ".join)
def test_turned_courses_stay_whole(flags, tmp_path):
    job = texsynth_json("run", blocks(tmp_path / "in"), "--size", 384, *flags, "-o", tmp_path / "o")
    assert job["report"]["samples"][0]["structure"] == "courses"
    assert abs(job["report"]["angle"] - int(flags[1])) < 2
    ids = read(tmp_path / "o/setts_id.png")
    # The wrap comes to lie in the middle.
    assert_whole(ids if "--no-tile" in flags else np.roll(ids, 192, (0, 1)))


@pytest.mark.parametrize("turn", [0, 50, 180])
def test_ridges_follow_a_flow_map_with_their_normals(turn, tmp_path):
    wanted = wave(SIDE) + turn
    job = texsynth_json("run", ridges(tmp_path / "in"), "--size", SIDE, "-o", tmp_path / "out",
                        "--direction", flow_map(tmp_path / "flow.png", wanted))
    height = read(tmp_path / "out/ridges_height.png")
    made = read(tmp_path / "out/ridges_normal_gl.png")
    assert np.median(degrees_off(run_of(height, 6), wanted)) < 5
    assert all(likeness(made[..., c], slope) > 0.9 for c, slope in enumerate(slopes(height)))
    assert wrap_step(height) < 1.1
    assert not [text for text in job["warnings"] if "direction" in text]


def test_a_flow_that_cannot_be_followed_says_where(tmp_path):
    y, x = np.mgrid[:SIDE, :SIDE]
    whirl = np.degrees(np.arctan2(x - 180, y - 70)) * (np.hypot(x - 180, y - 70) < 40)
    job = texsynth_json("run", ridges(tmp_path / "in"), "--size", SIDE, "-o", tmp_path / "out",
                        "--direction", flow_map(tmp_path / "flow.png", whirl))
    [warning] = [text for text in job["warnings"] if "--direction" in text]
    place = [int(number) for number in warning.split("(")[1].split(")")[0].split(",")]
    assert np.hypot(place[0] - 180, place[1] - 70) < 50


def paint_path(path, mask):
    return ["--guide", "green", "--guide", "#808080", "--target",
            save(path, as_bytes(np.where(mask[..., None], (128, 128, 128), (0, 128, 0))))]


def test_setts_follow_a_ring_whole_and_without_a_seam(tmp_path):
    y, x = np.mgrid[:640, :640] - 320
    off_centre = abs(np.hypot(x, y) - 240)
    job = texsynth_json("run", ground(tmp_path / "a"), blocks(tmp_path / "b"), "-o", tmp_path / "o",
                        "--direction", "path", *paint_path(tmp_path / "ring.png", off_centre < 48))
    ids = read(tmp_path / "o/ground_id.png")
    assert_whole(ids)
    # Each straight edge of a sett runs along the ring or across it.
    down, across = np.gradient(blur(1.0 * (ids > 0), 1.5))
    edges = np.hypot(down, across) > 0.15
    turn = np.degrees(np.arctan2(down, across) - np.arctan2(y, x))[edges]
    assert np.median(abs((turn + 45) % 90 - 45)) < 5
    assert not [text for text in job["warnings"] if "direction" in text]


def test_a_blob_is_no_path(tmp_path):
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    job = texsynth_json("run", ground(tmp_path / "a"), blocks(tmp_path / "b"), "-o", tmp_path / "o",
                        "--direction", "none", "--direction", "path",
                        *paint_path(tmp_path / "disc.png", np.hypot(x, y) < 70))
    assert [text for text in job["warnings"] if text.startswith("sample 2: its label")]


def test_bent_variants_share_their_edges_and_whole_setts(tmp_path):
    texsynth("run", blocks(tmp_path / "in"), "--size", 384, "--variants", 2, "-o", tmp_path / "o",
             "--direction", flow_map(tmp_path / "flow.png", wave(384) / 2))
    first, second = (read(tmp_path / f"o/setts_color_{i}.png") for i in (1, 2))
    assert (first[[0, -1]] == second[[0, -1]]).all()
    assert (first[:, [0, -1]] == second[:, [0, -1]]).all()
    assert abs(first - second)[100:-100, 100:-100].mean() > 5
    assert_whole(np.hstack([read(tmp_path / f"o/setts_id_{i}.png") for i in (1, 2)]))


def test_a_bent_result_is_checked_and_tried_again(tmp_path):
    bent = [blocks(tmp_path / "in") / "setts_color.png", "--size", 384, "-o", tmp_path / "o.png",
            "--direction", flow_map(tmp_path / "flow.png", wave(64) + 45)]
    assert texsynth_json("run", *bent)["report"]["fault_share"] < 0.02
    spoiled = texsynth_json("run", *bent, "--set", "structure=none", "--set", "patch_size=16",
                            "--fault-map", tmp_path / "f.png")["report"]
    assert spoiled["fault_share"] > 0.02 and spoiled["retries"] > 0
    assert abs((read(tmp_path / "f.png") > 127).mean() - spoiled["fault_share"]) < 0.02


def flat_material(folder, seed, bumps):
    save(folder / "m_color.png", as_bytes(np.dstack([128 + 20 * noise(seed, 1)] * 3)))
    save(folder / "m_height.png", as_bytes(150 + bumps * noise(seed, 3)))
    save(folder / "m_normal_gl.png", normals(bumps * noise(seed, 3) / 32))
    save(folder / "m_ao.png", np.full((128, 128), 255, np.uint8))
    return folder


def damaged_wall(folder):
    y, x = np.mgrid[:SIDE, :SIDE] - SIDE / 2
    return [flat_material(folder / "a", 5, 0), flat_material(folder / "b", 6, 8),
            *paint_path(folder / "hole.png", np.hypot(x, y) < 70), "--layer-height", "0,-0.3"]


def test_a_lower_layer_has_a_step_in_height_normals_and_occlusion(tmp_path):
    texsynth("run", *damaged_wall(tmp_path), "--save-layers", tmp_path / "layers.png",
             "-o", tmp_path / "o")
    layers = read(tmp_path / "layers.png")
    assert set(np.unique(layers)) == {0, 255} and layers[128, 128] == 255 and layers[0, 0] == 0
    height, made, sky = (read(tmp_path / f"o/m_{role}.png")
                         for role in ("height", "normal_gl", "ao"))
    assert np.median(height[layers == 0]) == 150
    assert abs(height[layers == 255].mean() - (150 - 0.3 * 255)) < 3
    near = cv2.dilate(layers, np.ones((5, 5))) > cv2.erode(layers, np.ones((5, 5)))
    for c, slope in enumerate(slopes(height)):
        assert likeness(made[..., c][near], slope[near]) > 0.85
    assert sky[near & (layers == 255)].mean() < 235 and sky[:20].min() == 255


def test_packed_channels_get_the_step_too(tmp_path):
    wall = damaged_wall(tmp_path)
    texsynth("run", *wall, "-o", tmp_path / "o")
    texsynth("run", *wall, "--pack", "gltf", "-o", tmp_path / "packed")
    packed = read(tmp_path / "packed/m_occlusionRoughnessMetallic.png")
    assert (packed[..., 0] == read(tmp_path / "o/m_ao.png")).all() and packed[..., 0].min() < 235


def test_a_saved_mapping_holds_bends_and_layers_on_any_thread_count(tmp_path):
    wall = damaged_wall(tmp_path)
    flow = flow_map(tmp_path / "f.png", wave(64) + 90)
    texsynth("run", *wall, "--angle", "15,0", "--direction", flow,
             "--save-mapping", tmp_path / "saved", "--save-layers", tmp_path / "o/layers.png",
             "-o", tmp_path / "o/", "--threads", 1)
    texsynth("apply", tmp_path / "saved", *wall[:2], "--save-layers", tmp_path / "again/layers.png",
             "-o", tmp_path / "again/", "--threads", 3)
    assert tree(tmp_path / "again") == tree(tmp_path / "o")


def test_a_wide_transition_thins_whole_stones_out_and_fills_their_joints(tmp_path):
    depth = np.arange(512) - 256 + 8 * np.sin(np.arange(384) / 30)[:, None]
    mix = [ground(tmp_path / "a"), blocks(tmp_path / "b"),
           *paint_path(tmp_path / "t.png", depth > 0)]
    spreads = {"usual": [], "wide": []}
    # A spread is a few whole stones, so it varies twofold with the seed.
    for seed in range(3):
        for name, flags in (("usual", []), ("wide", ["--transition", 240])):
            texsynth("run", *mix, *flags, "--seed", seed, "-o", tmp_path / name,
                     "--save-layers", tmp_path / "l.png")
            ids, paved = read(tmp_path / name / "ground_id.png"), read(tmp_path / "l.png") > 0
            assert_whole(ids)
            spreads[name].append((ids > 0)[depth < -40].sum() + (~paved)[depth > 100].sum())
            # Well inside the paving, the ground shows in joints that are too narrow for a stone.
            wide_gaps = cv2.morphologyEx(as_bytes(~paved), cv2.MORPH_OPEN, np.ones((7, 7)))
            assert (~paved & (wide_gaps == 0))[depth > 12].sum() > 100
    assert max(spreads["usual"]) < 300
    assert min(spreads["wide"]) > 1500 and max(spreads["wide"]) > 3000


def test_a_terrain_against_transparency_keeps_its_setts_whole(tmp_path):
    blocks(tmp_path / "b")
    save(tmp_path / "a/none_color.png", np.zeros((128, 128, 4), np.uint8))
    save(tmp_path / "a/none_id.png", np.zeros((128, 128), np.uint8))
    texsynth("run", tmp_path / "a", tmp_path / "b", "--tileset", "terrain", "--size", 192,
             "-o", tmp_path / "o")
    assert_whole(read(tmp_path / "o/none_id.png"))


@pytest.mark.parametrize("command", [["convert"], ["run", "--size", SIDE]], ids=lambda c: c[0])
def test_colours_match_a_reference_and_keep_the_structure(command, tmp_path):
    wall = save(tmp_path / "wall.png", as_bytes(read(SAMPLES / "wall.jpg")[:192, :192]))
    texsynth(*command, wall, "-o", tmp_path / "plain.png")
    texsynth(*command, wall, "-o", tmp_path / "made.png", "--match-color", SAMPLES / "lawn.jpg")
    plain, made = read(tmp_path / "plain.png"), read(tmp_path / "made.png")
    assert abs(made.mean((0, 1)) - read(SAMPLES / "lawn.jpg").mean((0, 1))).max() < 5
    assert likeness(made.mean(2), plain.mean(2)) > 0.9


def test_a_flat_swatch_tints_a_grey_picture_and_leaves_it_contrast(tmp_path):
    swatch = save(tmp_path / "swatch.png", np.full((4, 4, 3), (90, 120, 160), np.uint8))
    texsynth("convert", SAMPLES / "brick.png", "--match-color", swatch, "-o", tmp_path / "o.png")
    made = read(tmp_path / "o.png")
    assert abs(made.mean((0, 1)) - (90, 120, 160)).max() < 3
    assert made.mean(2).std() > 0.75 * read(SAMPLES / "brick.png").std()


def test_a_ramp_as_guide_and_target_gives_the_picture_back(tmp_path):
    picture = save(tmp_path / "in.png", as_bytes(read(SAMPLES / "photo.jpg")[:128, :300]))
    y, x = np.mgrid[:128, :300]
    ramp = save(tmp_path / "ramp.png", as_bytes(np.dstack([x * 0.8, y * 2, 0 * x])))
    texsynth("run", picture, "--guide", ramp, "--target", ramp, "-o", tmp_path / "o.png")
    assert abs(read(tmp_path / "o.png") - read(picture)).mean() < 1


def test_each_of_several_guides_counts_by_its_weight(tmp_path):
    y, x = np.mgrid[:96, :96]
    # Each guide has a channel of the sample to show whether it is followed.
    sample = save(tmp_path / "in.png", as_bytes(np.dstack([x > 48, y > 48, 0 * x]) * 60 + 90
                                                + 6 * noise(7, 1, 96)[..., None]))
    pairs = []
    for name, guide, target in (("a", x > 48, y > 30), ("b", y > 48, x < 60)):
        pairs += ["--guide", save(tmp_path / f"{name}.png", as_bytes(255 * guide)),
                  "--target", save(tmp_path / f"{name}_target.png", as_bytes(255 * target))]

    def followed(*flags):
        texsynth("run", sample, *pairs, *flags, "-o", tmp_path / "o.png")
        made = read(tmp_path / "o.png") > 120
        return np.mean(made[..., 0] == (y > 30)), np.mean(made[..., 1] == (x < 60))

    assert min(followed()) > 0.95
    first, second = followed("--guide-weight", "1,0")
    assert first > 0.95 and second < 0.8


def test_structure_overrides_the_analysis_or_says_why_not(tmp_path):
    def read_as(sample, name):
        job = texsynth_json("run", sample, "--size", SIDE, "--set", f"structure={name}",
                            "-o", tmp_path / name / "")
        return job["report"]["samples"][0]["structure"], job["warnings"]

    setts = blocks(tmp_path / "in")
    assert read_as(setts, "courses")[0] == "courses"
    assert read_as(setts, "cells")[0] == "cells"
    assert read_as(setts, "none")[0] == "none"
    assert tree(tmp_path / "cells") != tree(tmp_path / "courses") != tree(tmp_path / "none")
    found, warnings = read_as(ground(tmp_path / "ground"), "lattice")
    assert found == "none" and "structure=lattice is not followed" in warnings[0]


def bed_joints(ids):
    return (ids == 0).mean(axis=1) > 0.9


@pytest.mark.parametrize("height, turned", [(64, False), (100, False), (160, True)])
def test_a_strip_begins_and_ends_at_a_joint(height, turned, tmp_path):
    flags = (["--size", f"{height}x384", "--tile", "y", "--angle", 90] if turned
             else ["--size", f"384x{height}", "--tile", "x"])
    texsynth("run", blocks(tmp_path / "in"), *flags, "--variants", 2, "-o", tmp_path / "o")
    for variant in (1, 2):
        ids = read(tmp_path / f"o/setts_id_{variant}.png")
        joints = bed_joints(ids.T if turned else ids)
        assert joints[0] and joints[-1] and not joints[5] and not joints[-6]
        assert np.sum(joints[:-1] > joints[1:]) == round(height / 32)


def test_stacked_labels_give_whole_courses_in_each_band(tmp_path):
    rows = np.arange(300)[:, None] + np.zeros((1, 384))
    paved = (rows < 70) | ((rows >= 150) & (rows < 275))
    texsynth("run", ground(tmp_path / "a"), blocks(tmp_path / "b"), "--tile", "x",
             *paint_path(tmp_path / "bands.png", paved), "--save-layers", tmp_path / "layers.png",
             "-o", tmp_path / "o")
    assert ((read(tmp_path / "layers.png") > 0) == paved).all()
    for top, end, courses in ((0, 70, 2), (150, 275, 4)):
        joints = bed_joints(read(tmp_path / "o/ground_id.png")[top:end])
        assert joints[0] and joints[-1] and np.sum(joints[:-1] > joints[1:]) == courses


@pytest.mark.parametrize("flags, message", [
    ("a.png --angle left", "--angle"),
    ("a.png --angle 400", "angle is 400"),
    ("a.png --angle 10,20", "angle: there are 2"),
    ("a.png --angle 10 --make-tileable", "angle would move"),
    ("a.png --angle 10 --method quilt", "does not support angle"),
    ("a.png --direction path", "direction: path follows a label"),
    ("a.png --direction grey.png", "direction 'grey.png': it is grey"),
    ("a.png --direction b.png --tileset wang", "direction: tiles"),
    ("a.png --layer-height 0.2", "layer-height is about a mix"),
    ("a.png b.png --layer-height 0,2", "layer-height is 2"),
    ("a.png b.png --transition=-1", "transition is -1"),
    ("a.png --save-layers l.png", "save-layers is about a mix"),
    ("a.png --guide gren --target b.png", 'guide: "gren" is neither'),
    ("a.png --guide #12345 --target b.png", 'guide: "#12345" is neither'),
    ("a.png --guide a.png --guide b.png --guide a.png --target b.png --target a.png", "--guide"),
    ("a.png --guide a.png --target b.png --guide-weight 1,2", "guide-weight: there are 2"),
    ("a.png --guide-weight 1", "guide-weight: there is no guide"),
    ("a_height.png --match-color b.png", "match-color changes a base colour"),
    ("a.png --set structure=bricks", "structure"),
])
def test_a_bad_value_names_its_flag(flags, message, tmp_path):
    for name in ("a.png", "b.png", "a_height.png"):
        save(tmp_path / name, as_bytes(np.dstack([128 + 30 * noise(8, 1, 32)] * 3)))
    save(tmp_path / "grey.png", np.zeros((8, 8), np.uint8))
    assert message in texsynth("run", *flags.split(), "-o", "o.png", code=2, cwd=tmp_path).stderr


def test_a_manifest_and_python_give_the_command_lines_bytes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wall = damaged_wall(tmp_path)
    flow_map(tmp_path / "flow.png", wave(32))
    lawn = str(SAMPLES / "lawn.jpg")
    texsynth("run", *wall, "--angle", "0,40", "--direction", "flow.png", "--direction", "none",
             "--transition", 20, "--match-color", lawn, "--save-layers", "cli/l.png", "-o", "cli/")
    shared = {"target": "hole.png", "angle": [0, 40], "layer_height": [0, -0.3], "transition": 20,
              "match_color": lawn}
    (tmp_path / "jobs.json").write_text(json.dumps({"jobs": [
        {"sample": ["a", "b"], "guide": ["green", "#808080"], "direction": ["flow.png", "none"],
         "save_layers": "batch/l.png", "output": "batch/", **shared}]}))
    texsynth("batch", "jobs.json")
    with api.local(program=BIN / "texsynthd") as client:
        samples = [api.Sample("a", guide="green"), api.Sample("b", guide="#808080")]
        client.run(api.Request(samples, direction=["flow.png", None], save_layers="python/l.png",
                               **shared), "python/")
    assert tree(tmp_path / "cli") == tree(tmp_path / "batch") == tree(tmp_path / "python")


def test_a_photograph_in_a_mix_is_estimated_with_its_mask(tmp_path):
    picture = as_bytes(read(SAMPLES / "wall.jpg")[:160, :160])
    mask = save(tmp_path / "mask.png", as_bytes(255 * (np.mgrid[:160, :160][1] < 100)))
    heights = []
    for name, fill in (("dark", 0), ("light", 255)):
        picture[:, 110:] = fill
        texsynth("run", flat_material(tmp_path / "a", 6, 8),
                 save(tmp_path / f"{name}.png", picture),
                 "--sample-mask", "none", "--sample-mask", mask, "--derive", "height",
                 "--set", "structure=none", "--size", 192, "-o", tmp_path / name)
        heights.append(read(tmp_path / name / "m_height.png"))
    assert abs(heights[0] - heights[1]).mean() < 0.05 * heights[0].std()
