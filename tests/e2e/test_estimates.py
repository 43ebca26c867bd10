"""Relief, roughness, shading and cells from colour alone, through every front end."""
import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from command_line import texsynth, texsynth_json, tree
from harness import SAMPLES

import texsynth as package

pytestmark = pytest.mark.usefixtures("folder")


def read(path):
    return cv2.imread(str(path), cv2.IMREAD_UNCHANGED).astype(np.float32)


def paving(role):
    return read(next((SAMPLES / "paving").glob(f"*{role}*")))


def save(name, pixels):
    cv2.imwrite(name, np.round(pixels).clip(0, 255).astype(np.uint8))
    return name


def likeness(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def blur(image, sigma):
    return cv2.GaussianBlur(image, (0, 0), sigma)


def slopes(normals):
    """dh/dx and dh/dy, with y down."""
    z, up, right = cv2.split(normals / 127.5 - 1)
    return np.dstack([-right, up]) / z[..., None]


def gradient(height):
    return np.dstack(np.gradient(height)[::-1])


def wrap_step(image):
    """The step across the worse edge, over that between other neighbours."""
    return max(np.abs(lines[0] - lines[-1]).mean() / np.abs(np.diff(lines, axis=0)).mean()
               for lines in (image, image.swapaxes(0, 1)))


def sunlit():
    """The paving under a sun from above."""
    tilt = slopes(paving("Normal"))
    light = (0.35 + 0.65 * (1 + tilt[..., 1]).clip(0) / np.sqrt(1 + (tilt**2).sum(2)))**(1 / 2.2)
    return paving("Color") * (light / light.mean())[..., None]


def cell_count(job):
    return job["report"]["samples"][0].get("cells", 0)


def test_a_colour_map_gives_a_whole_material_whose_maps_agree():
    job = texsynth_json("convert", save("p.png", paving("Color")), "--derive=all", "-o", "out/")
    assert "estimated from the colour, not measured: normals, height" in job["warnings"][0]
    assert (read("out/p.png") == paving("Color")).all()
    normals, height, occlusion = (read(f"out/p_{role}.png")
                                  for role in ("normal_gl", "height", "occlusion"))
    assert likeness(slopes(normals), slopes(paving("Normal"))) > 0.6
    assert likeness(slopes(normals), gradient(height)) > 0.98
    assert likeness(occlusion, height - blur(height, 8)) > 0.7
    assert 100 < read("out/p_roughness.png").mean() < 250
    assert height.max() > 60000


def test_pale_joints_lie_deep_too():
    color = paving("Color")
    height = paving("Height")
    joints = blur((height < np.quantile(height, 0.15)).astype(np.float32), 0.7)[..., None]
    pale = color * (1 - joints) + (200 + color / 6) * joints
    texsynth("convert", save("p.png", pale), "--derive=height", "-o", "out/")
    assert likeness(read("out/p_height.png"), joints) < -0.3


def test_estimates_tile_where_the_output_does_and_leave_the_layout_alone(folder):
    flags = (SAMPLES / "wall.jpg", "--size=640")
    texsynth("run", *flags, "-o", "plain/")
    texsynth("run", *flags, "--derive=all", "-o", "more/")
    assert tree(folder / "plain").items() < tree(folder / "more").items()
    for role in ("normal_gl", "height", "occlusion"):
        made = read(f"more/wall_{role}.png")
        inside = max(wrap_step(np.roll(made, n, (0, 1))) for n in range(1, 40))
        assert wrap_step(made) < 1.3 * inside


def test_a_large_picture_keeps_its_fine_detail_and_its_depth():
    small = paving("Color")
    grain = blur(np.random.default_rng(1).normal(0, 12, (2048, 2048)).astype(np.float32), 0.7)
    large = cv2.resize(small, (2048, 2048), interpolation=cv2.INTER_CUBIC)
    save("large.png", large + grain[..., None])
    texsynth("convert", "large.png", save("small.png", small), "--derive=normal", "-o", "out/")
    fine, coarse = (slopes(read(f"out/{name}_normal_gl.png")) for name in ("large", "small"))
    reduced = cv2.resize(fine, (512, 512), interpolation=cv2.INTER_AREA)
    assert likeness(reduced, coarse) > 0.8 and 0.6 < reduced.std() / coarse.std() < 1.6
    assert likeness(fine - blur(fine, 1), gradient(grain)) > 0.3


def test_relief_multiplies_the_estimated_depth():
    save("p.png", paving("Color"))
    texsynth("convert", "p.png", "--derive=normal", "-o", "usual/")
    texsynth("convert", "p.png", "--derive=normal", "--relief=0.5", "-o", "half/")
    usual, half = (slopes(read(f"{name}/p_normal_gl.png")) for name in ("usual", "half"))
    assert half == pytest.approx(usual / 2, abs=0.02, rel=0.05)


def test_relief_is_estimated_on_the_straightened_photograph():
    corners = np.float32([[150, 60], [560, 110], [680, 620], [30, 560]])
    square = np.float32([[0, 0], [512, 0], [512, 512], [0, 512]])
    save("p.png", cv2.warpPerspective(paving("Color"), cv2.getPerspectiveTransform(square, corners),
                                      (720, 680), borderMode=cv2.BORDER_WRAP))
    texsynth("convert", "p.png", "--size=512", "--derive=normal", "-o", "out/",
             "--corners=" + ":".join(f"{x:.0f},{y:.0f}" for x, y in corners))
    made, true = (blur(slopes(n), 1.5) for n in (read("out/p_normal_gl.png"), paving("Normal")))
    assert likeness(made, true) > 0.6
    far, near = (made[rows].std() / true[rows].std() for rows in (np.s_[:170], np.s_[-170:]))
    assert 0.8 < far / near < 1.25


def test_transparent_pixels_change_nothing():
    alpha = np.full((512, 512), 255)
    alpha[100:220, 300:450] = 0
    for name, hidden in (("a", (0, 0, 0)), ("b", (255, 0, 255))):
        color = np.where(alpha[..., None] == 0, hidden, paving("Color"))
        texsynth("convert", save(f"{name}.png", np.dstack([color, alpha])), "--derive=height",
                 "--delight=1", "--tile=both", "-o", "out/")
        assert (read(f"out/{name}.png")[..., 3] == alpha).all()
    assert (read("out/a_height.png") == read("out/b_height.png")).all()


def test_delight_takes_shading_out_by_its_share():
    lit, true = read(save("p.png", sunlit())), paving("Color")
    errors = []
    for share in (0, 0.5, 1):
        texsynth("convert", "p.png", f"--delight={share}", "-o", f"{share}.png")
        errors.append(np.sqrt(((read(f"{share}.png") - true)**2).mean()))
    assert (read("0.png") == lit).all()
    assert errors[2] < errors[1] < errors[0] and errors[2] < 0.8 * errors[0]


def test_a_photograph_is_delit_when_maps_are_derived_unless_told_not_to_be():
    flags = ("convert", save("p.png", sunlit()), "--photo")
    texsynth(*flags, "-o", "plain/")
    texsynth(*flags, "--derive=normal", "-o", "usual/")
    texsynth(*flags, "--derive=normal", "--delight=0", "-o", "none/")
    assert (read("none/p.png") == read("plain/p.png")).all()
    assert (read("usual/p.png") != read("plain/p.png")).mean() > 0.5


def test_a_saved_mapping_gives_the_same_estimates(folder):
    flags = (SAMPLES / "photo.jpg", "--derive=all", "--delight=1")
    texsynth("run", *flags, "--photo", "--size=384", "--save-mapping=layout", "-o", "first/")
    texsynth("apply", "layout", *flags, "-o", "again/")
    assert tree(folder / "first") == tree(folder / "again")


def test_packing_a_lone_colour_map_points_to_derive():
    flags = ("convert", SAMPLES / "wall.jpg", "--pack=unreal")
    assert "--derive all" in texsynth(*flags, "-o", "a/").stderr
    job = texsynth_json(*flags, "--derive=all", "-o", "b/")
    assert {"ROLE_BASE_COLOR", "ROLE_NORMAL_DX", "ROLE_ORM"} <= {o["role"] for o in job["outputs"]}
    assert not any("--derive" in warning for warning in job["warnings"])


def test_a_photograph_that_is_mixed_with_a_material_gets_its_relief():
    flags = ("run", SAMPLES / "paving", SAMPLES / "wall.jpg", "--size=256")
    assert "is flat" in texsynth(*flags, "-o", "flat/").stderr
    assert "is estimated from its colour" in texsynth(*flags, "--derive=all", "-o", "out/").stderr


def test_cells_are_saved_over_the_sample_by_run_convert_batches_and_python(server):
    source = save("p.png", paving("Color"))
    job = texsynth_json("run", source, "--size=512", "--save-cells=run.png", "-o", "out.png")
    assert cell_count(job) > 10 and job["report"]["samples"][0]["cell_confidence"] > 0.5
    joints = read("run.png").max(2) == 0
    assert likeness(joints, paving("Height")) < -0.6
    texsynth("convert", source, "--save-cells=convert.png", "-o", "same.png")
    Path("m.json").write_text(json.dumps({"jobs": [
        {"sample": source, "convert": True, "save-cells": "batch.png", "output": "b.png"}]}))
    texsynth("batch", "m.json")
    with package.Client(server.address, token="") as client:
        client.run(package.Request(source, convert=True, save_cells="python.png"), "c.png")
    for name in ("convert", "batch", "python"):
        assert (read(f"{name}.png") == read("run.png")).all()


def test_a_corrected_picture_of_cells_is_followed():
    source = save("p.png", paving("Color"))
    flags = ("run", source, "--size=512", "-o", "out.png")
    found = cell_count(texsynth_json(*flags, "--save-cells=cells.png"))
    assert abs(cell_count(texsynth_json(*flags, "--cells=cells.png")) - found) <= 2
    cells = read("cells.png")
    cells[:, 200:400] = 0
    job = texsynth_json(*flags, "--cells", save("less.png", cells), "--save-cells=used.png")
    assert 0 < cell_count(job) < 0.8 * found and not read("used.png")[:, 204:396].any()
    job = texsynth_json(*flags, "--cells", save("black.png", cells * 0))
    assert cell_count(job) == 0 and "too few whole ones" in job["warnings"][0]


@pytest.mark.parametrize("name", ["lawn.jpg", "water.png", "herbs.png"])
def test_a_plain_surface_has_no_cells(name):
    job = texsynth_json("convert", SAMPLES / name, "--save-cells=cells.png", "-o", "out.png")
    assert cell_count(job) == 0 and not read("cells.png").any()


@pytest.mark.parametrize("arguments, words", [
    ("convert a.png --delight 2", "delight is 2; use 0 to 1"),
    ("convert a.png --delight nan", "delight"),
    ("convert --map height=a.png --delight 1", "but the material has none"),
    ("convert --map metallic=a.png --derive normal", "needs a colour, height or normal map"),
    ("run a.png --cells wide.png", "give a picture of the same shape"),
    ("run a.png --cells a.png --method quilt", "only the method auto"),
    ("convert a.png --cells a.png", "cells"),
])
def test_a_mistake_is_named_and_writes_nothing(folder, arguments, words):
    save("a.png", paving("Color")[:64, :64])
    save("wide.png", paving("Color")[:32, :64])
    before = tree(folder)
    assert words in texsynth(*arguments.split(), "-o", "out/", code=2).stderr
    assert tree(folder) == before


def test_roughness_without_a_colour_is_warned_of():
    result = texsynth("convert", "--map", "height=" + save("a.png", paving("Color")[..., 0]),
                      "--derive=all", "-o", "out/")
    assert "roughness is not derived" in result.stderr
