"""Each score notices the fault that it is for, and scripts/quality reports and shows them."""
import subprocess

import numpy as np
import pytest

from harness import BIN, ROOT, TIMEOUT
from quality_benchmark.broken_cells import broken_percent
from quality_benchmark.images import SAMPLES, blur, read, write
from quality_benchmark.layouts import FAMILIES
from quality_benchmark.likeness import likeness
from quality_benchmark.surfaces import Surface, draw, view
from quality_benchmark.usage import positions, usage

HERBS = read(SAMPLES / "herbs.png")[:64, :64]


def shuffled(image, side):
    """`image` cut into squares, which are laid in another order."""
    count = len(image) // side
    squares = [square for row in np.split(image, count) for square in np.split(row, count, 1)]
    order = np.random.default_rng(0).permutation(len(squares)).reshape(count, count)
    return np.vstack([np.hstack([squares[n] for n in row]) for row in order])


@pytest.mark.parametrize("family", FAMILIES)
def test_an_untouched_sample_has_no_broken_cell_and_a_cut_up_one_has_many(family):
    drawn = draw(family, 0)
    sample = view(drawn)
    assert broken_percent(drawn, sample, tiles=False, stretch=1) == 0
    cut_up = Surface(*(shuffled(image, 64) for image in sample))
    assert broken_percent(drawn, cut_up, tiles=True, stretch=1.5) > 30


def test_a_picture_that_does_not_follow_its_joints_is_all_broken():
    drawn = draw("bricks", 0)
    colour, joints = view(drawn)
    assert broken_percent(drawn, Surface(blur(colour, 20), joints), False, 1) == 100


def test_plain_tiling_is_even_but_repeats():
    origins = np.tile(positions(HERBS), (2, 2, 1))
    assert usage(HERBS, origins) == {"peak": 1, "starved": 0}
    assert likeness(HERBS, np.tile(HERBS, (2, 2, 1)))["repeat"] == pytest.approx(1, abs=0.05)


def test_copying_one_quarter_starves_the_rest():
    scores = usage(HERBS, np.tile(positions(HERBS)[:32, :32], (4, 4, 1)))
    assert scores["peak"] == 4 and 0.7 < scores["starved"] <= 0.75


def test_likeness_notices_cuts_blur_and_edges_that_do_not_meet():
    same = likeness(HERBS, HERBS)
    assert max(same["look"], same["breaks"], same["order"]) < 0.001
    assert same["sharp"] == pytest.approx(1, abs=0.001) and same["wrap"] > 1.3
    cut_up = likeness(HERBS, shuffled(HERBS, 16))
    assert cut_up["breaks"] > 0.4 and cut_up["lines"] > 1.3 * same["lines"]
    blurred = likeness(HERBS, blur(HERBS, 1.5))
    assert blurred["sharp"] < 0.5 and blurred["look"] > 0.05 and blurred["order"] > 0.2


def quality(*arguments):
    return subprocess.run([ROOT / "scripts/quality", "--program", BIN / "texsynth", *arguments],
                          capture_output=True, text=True, timeout=TIMEOUT)


def test_the_command_prints_a_table_and_writes_sheets(tmp_path):
    write(tmp_path / "herbs.png", HERBS)
    result = quality("usage", "--textures", tmp_path / "herbs.png", "--seeds", "0:5",
                     "--sheets", tmp_path / "sheets", "--", "--size", "96")
    assert result.returncode == 0, result.stderr
    header, row, overall = map(str.split, result.stdout.strip().splitlines())
    assert header == ["usage", "peak", "starved", "repeat"]
    assert (row[0], overall[0]) == ("herbs", "all") and row[1:] == overall[1:]
    assert sorted(path.name for path in (tmp_path / "sheets").glob("*.jpg")) == [
        "usage-1.jpg", "usage-2.jpg"]
    pair = read(tmp_path / "sheets/usage/herbs-4.jpg").astype(int)
    assert pair.shape == (2 * 96, 64 + 16 + 2 * 96, 3)
    assert np.abs(pair[:64, :64] - HERBS).mean() < 8
    assert np.abs(pair[:96, -192:-96] - pair[96:, -96:]).mean() < 8


@pytest.mark.parametrize("arguments, cause", [
    (["cells"], "no line is named 'cells'"),
    (["--seeds", "3:3"], "not a range"),
    (["usage", "--textures", "missing.png"], "cannot read missing.png"),
    (["usage", "--textures", SAMPLES / "water.png", "--", "--set", "nothing=1"], "nothing"),
])
def test_the_command_names_a_mistake(arguments, cause):
    result = quality(*arguments)
    assert result.returncode == 2 and cause in result.stderr
