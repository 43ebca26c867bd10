"""A quick, seeded part of scripts/quality, which keeps the default method from getting worse.

Any change of pixels acts like another seed, so each guard leaves a little room beyond the worst
score of several seeds. Tighten the guards when the method improves.
"""
import statistics

import pytest

from harness import BIN
from quality_benchmark.images import SAMPLES, read, write
from quality_benchmark.lines import run_cells, run_textures
from quality_benchmark.program import Program

PROGRAM = Program(BIN / "texsynth")
REGULAR = ("tiles", "bricks", "hexagons", "herringbone")
IRREGULAR = ("ashlar", "flagstones", "pebbles")

# The most cell area that may be broken, in per cent.
CELL_GUARDS = {
    "grow": {REGULAR: 0.3, IRREGULAR: 5},
    "tileable": {REGULAR: 0.3, IRREGULAR: 6},
    "fill": {REGULAR: 0.3, IRREGULAR: 7},
    "photo": {REGULAR: 3, IRREGULAR: 10},
}
# The least and the most of each score.
TEXTURE_GUARDS = {
    "usage": {"peak": (1, 2.4), "starved": (0, 0.13), "repeat": (0, 0.115)},
    "likeness": {"look": (0, 0.07), "breaks": (0, 0.56), "order": (0, 0.29), "repeat": (0, 0.12),
                 "sharp": (0.97, 1.03), "lines": (0, 1.4), "wrap": (0, 1.1)},
}


@pytest.mark.parametrize("line", CELL_GUARDS)
def test_few_cells_are_broken(line):
    rows = run_cells(line, PROGRAM, range(2)).rows
    for families, most in CELL_GUARDS[line].items():
        assert statistics.fmean(rows[family]["broken"] for family in families) <= most, rows


@pytest.mark.parametrize("line, seeds", [("usage", range(3)), ("likeness", range(1))])
def test_outputs_use_their_samples_evenly_and_look_like_them(line, seeds, tmp_path):
    # The bricks are reduced, so that several courses fit.
    for name, step in [("brick", 2), ("grass", 1), ("gravel", 1), ("herbs", 1)]:
        write(tmp_path / f"{name}.png", read(SAMPLES / f"{name}.png")[::step, ::step][:160, :160])
    scores = run_textures(line, PROGRAM, seeds, sorted(tmp_path.iterdir())).overall
    for name, (least, most) in TEXTURE_GUARDS[line].items():
        assert least <= scores[name] <= most, (name, scores)
