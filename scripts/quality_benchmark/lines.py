"""The benchmark's lines. Each runs one kind of trial on several samples and seeds."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from .images import SAMPLES, read
from .layouts import FAMILIES
from .program import Program
from .trials import (CELL_JOBS, CHECKED_JOBS, Trial, cell_trial, likeness_trial, usage_trial,
                     verdicts)

Scores = dict[str, float]
# The lines that take real textures, with their trials and their folders in the corpus.
TEXTURE_LINES = {"usage": (usage_trial, "surfaces"), "likeness": (likeness_trial, "textures")}
LINES = [*CELL_JOBS, "warnings", *TEXTURE_LINES]
# Smaller images leave too few pixels for the scores' windows.
MIN_SIDE = 16


class Results(NamedTuple):
    # By sample and seed, as in "bricks-3".
    trials: dict[str, Trial]
    # By sample: the mean over the seeds.
    rows: dict[str, Scores]
    # Over the rows: the mean for cells, and otherwise the median.
    overall: Scores


def _combine(scores: Sequence[Scores], average: Callable[[Iterable[float]], float]) -> Scores:
    return {name: average(each[name] for each in scores) for name in scores[0]}


def _collect(
    samples: Iterable[str],
    seeds: range,
    run: Callable[[str, int], Trial],
    average: Callable[[Iterable[float]], float],
) -> Results:
    trials, rows = {}, {}
    for name in samples:
        own = {f"{name}-{seed}": run(name, seed) for seed in seeds}
        trials.update(own)
        rows[name] = _combine([trial.scores for trial in own.values()], statistics.fmean)
    return Results(trials, rows, _combine(list(rows.values()), average))


def default_textures(line: str, corpus: Path | None) -> list[Path]:
    if corpus is None:
        return [SAMPLES / f"{name}.png" for name in ("brick", "grass", "gravel", "herbs", "water")]
    folder = corpus / TEXTURE_LINES[line][1]
    if not (paths := sorted([*folder.glob("*.png"), *folder.glob("*.jpg")])):
        raise OSError(f"{folder} has no PNG or JPEG files; check TEXSYNTH_CORPUS")
    return paths


def run_cells(line: str, program: Program, seeds: range) -> Results:
    job = CELL_JOBS[line]
    return _collect(
        FAMILIES, seeds, lambda name, seed: cell_trial(job, program, name, seed), statistics.fmean
    )


def run_warnings(program: Program, seeds: range) -> Results:
    """Its rows are jobs, and its scores are counts."""
    trials, rows = {}, {}
    for name, job in CHECKED_JOBS.items():
        own = {f"{name}-{family}-{seed}": cell_trial(job, program, family, seed)
               for family in FAMILIES for seed in seeds}
        trials.update(own)
        rows[name] = _combine([verdicts(trial.scores) for trial in own.values()], sum)
    return Results(trials, rows, _combine(list(rows.values()), sum))


def run_textures(line: str, program: Program, seeds: range, paths: Sequence[Path]) -> Results:
    textures = {}
    for path in paths:
        if path.stem in textures:
            raise ValueError(f"two textures are named {path.stem}; rename one")
        textures[path.stem] = read(path)
        if min(textures[path.stem].shape[:2]) < MIN_SIDE:
            raise ValueError(f"{path} is too small to score; it needs {MIN_SIDE} pixels a side")
    trial = TEXTURE_LINES[line][0]
    return _collect(
        textures, seeds, lambda name, seed: trial(program, textures[name], seed), statistics.median
    )
