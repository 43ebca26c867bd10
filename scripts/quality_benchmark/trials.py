"""The jobs that are scored. Each function runs one and returns its Trial."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .broken_cells import broken_percent
from .images import Array
from .likeness import likeness, repeat
from .program import Program
from .surfaces import SAMPLE_SIDE, Surface, draw, view
from .usage import positions, usage


class Trial(NamedTuple):
    sample: Array
    output: Array
    # Whether the output is meant to tile.
    tiles: bool
    scores: dict[str, float]


class CellJob(NamedTuple):
    flags: Sequence[str]
    # The factor by which the job may change the area of all cells alike.
    stretch: float
    # Another view of the same surface is given as a second sample.
    two_samples: bool = False
    # The sample is a photograph, or has holes to fill.
    is_askew: bool = False
    has_holes: bool = False


CELL_JOBS = {
    "grow": CellJob([], 1.5),
    "tileable": CellJob(["--make-tileable", "--set", "fit_period=true"], 1.5),
    "fill": CellJob([], 1, has_holes=True),
    "extend": CellJob(["--extend", "--size", "1024"], 1.5),
    "extend-two": CellJob(["--extend", "--size", "1024"], 1.5, two_samples=True),
    "photo": CellJob(["--photo"], 2, is_askew=True),
}
# The jobs on which the check is scored. Those after the first four are spoiled on purpose.
_CUT_CELLS = ["--set", "keep_cells=false"]
CHECKED_JOBS = {
    **{name: CELL_JOBS[name] for name in ("grow", "tileable", "fill", "photo")},
    "grow-cut": CellJob(_CUT_CELLS, 1.5),
    "fill-cut": CellJob(_CUT_CELLS, 1, has_holes=True),
    "no-structure": CellJob(["--set", "structure=none"], 1.5),
    "still-askew": CellJob([], 2, is_askew=True),
    "quilt": CellJob(["--method", "quilt"], 1.5),
}
# Per cent of cell area. Less than this is no whole cell.
FLAWLESS_BELOW = 0.05


def _photograph(surface: Surface, rng: np.random.Generator) -> Surface:
    """Seen askew, under light that falls off from one spot."""
    colour, joints = view(surface, rng.uniform(-55, 55, (4, 2)))
    y, x = np.indices(joints.shape) / SAMPLE_SIDE - rng.uniform(0.1, 0.9, (2, 1, 1))
    light = 1.15 - 0.5 * (x * x + y * y)
    return Surface(np.clip(colour * light[..., None], 0, 255).astype(np.uint8), joints)


def _three_holes(rng: np.random.Generator) -> Array:
    holes = np.zeros((SAMPLE_SIDE, SAMPLE_SIDE), np.uint8)
    for centre in rng.uniform(130, SAMPLE_SIDE - 130, (3, 2)):
        ellipse = (tuple(centre), tuple(rng.uniform(50, 120, 2)), rng.uniform(0, 180))
        cv2.ellipse(holes, ellipse, 255, cv2.FILLED)
    return holes


def cell_trial(job: CellJob, program: Program, family: str, seed: int) -> Trial:
    """`seed` draws the sample."""
    drawn = draw(family, seed)
    rng = np.random.default_rng([seed, 99])
    colour, joints = _photograph(drawn, rng) if job.is_askew else view(drawn)
    holes = _three_holes(rng) if job.has_holes else None
    if holes is not None:
        colour[holes > 0], joints[holes > 0] = (255, 0, 255), 0
    maps = {"color": colour, "trace": joints}
    second = None
    if job.two_samples:
        second = dict(zip(maps, view(drawn, np.array([-115, 102]))))
    made = program.run(maps, job.flags, holes, second)
    output = Surface(*made.maps)
    tiles = holes is None
    broken = broken_percent(drawn, output, tiles, job.stretch)
    scores = {"broken": broken, "flawless": 100.0 * (broken < FLAWLESS_BELOW)}
    return Trial(colour, output.colour, tiles, {**scores, "reported": 100 * made.fault_share})


def verdicts(scores: dict[str, float]) -> dict[str, float]:
    """From the scores of a cell_trial: 1 for each class that it falls in, and else 0."""
    is_ruined, is_sound, warns = scores["broken"] > 8, scores["broken"] < 1, scores["reported"] > 2
    return {"ruined": is_ruined, "caught": is_ruined and warns,
            "sound": is_sound, "doubted": is_sound and warns}


def usage_trial(program: Program, sample: Array, seed: int) -> Trial:
    maps = {"color": sample, "trace": positions(sample)}
    output, origins = program.run(maps, ["--seed", str(seed)]).maps
    # Plain tiling uses a sample perfectly evenly, so `repeat` stands beside those scores.
    return Trial(sample, output, True, {**usage(sample, origins), "repeat": repeat(output)})


def likeness_trial(program: Program, sample: Array, seed: int) -> Trial:
    [output] = program.run({"color": sample}, ["--seed", str(seed)]).maps
    return Trial(sample, output, True, likeness(sample, output))
