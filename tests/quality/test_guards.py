"""A quick, seeded part of scripts/quality, which keeps the default method from getting worse.

Any change of pixels acts like another seed, so each guard leaves a little room beyond the worst
score of several seeds. Tighten the guards when the method improves.
"""
import pytest

from harness import BIN
from quality_benchmark.images import SAMPLES, read, write
from quality_benchmark.lines import run_cells, run_textures
from quality_benchmark.program import Program

PROGRAM = Program(BIN / "texsynth")

# The most cell area that may be broken, in per cent. A family that a line does not name gets WHOLE.
WHOLE = 0.3
CELL_GUARDS = {
    "grow": {"ashlar": 1, "flagstones": 2, "pebbles": 8},
    "tileable": {"ashlar": 1, "flagstones": 2, "pebbles": 7},
    "fill": {"ashlar": 3.5, "flagstones": 8, "pebbles": 7},
    "extend": {"ashlar": 2, "flagstones": 3.5, "pebbles": 8},
    "extend-two": {"ashlar": 2, "flagstones": 4.5, "pebbles": 9},
    "photo": {"tiles": 10, "hexagons": 2, "ashlar": 2, "flagstones": 12, "pebbles": 9},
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
    for family, scores in rows.items():
        assert scores["broken"] <= CELL_GUARDS[line].get(family, WHOLE), (family, rows)


@pytest.mark.parametrize("line, seeds", [("usage", range(3)), ("likeness", range(1))])
def test_outputs_use_their_samples_evenly_and_look_like_them(line, seeds, tmp_path):
    # The bricks are reduced, so that several courses fit.
    for name, step in [("brick", 2), ("grass", 1), ("gravel", 1), ("herbs", 1)]:
        write(tmp_path / f"{name}.png", read(SAMPLES / f"{name}.png")[::step, ::step][:160, :160])
    scores = run_textures(line, PROGRAM, seeds, sorted(tmp_path.iterdir())).overall
    for name, (least, most) in TEXTURE_GUARDS[line].items():
        assert least <= scores[name] <= most, (name, scores)
