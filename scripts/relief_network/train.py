"""Trains in stages. A step depends on its number alone, so a run goes on from its checkpoint."""
import pickle
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import numpy as np
import torch

from . import crops, drawn, labels, library, loss, model, muon
from .surface import Array, Surface

SEED = 1
CHECKPOINT = "checkpoint.pt"


@dataclass(frozen=True)
class Stage:
    steps: int
    side: int
    batch: int
    # The share of the full learning rate, at the start and at the end.
    rates: tuple[float, float]
    # How many more surfaces are drawn for it, and the share of crops that are cut from drawn ones.
    drawings: int
    drawn_share: float
    # If given, real materials get new outlines first, where the network's doubt is at most this.
    most_doubt: Optional[float] = None


STAGES = (
    Stage(4000, 128, 6, (1, 0.7), 700, 0.5),
    Stage(1000, 128, 6, (0.8, 0.75), 500, 0.3, 0.2),
    Stage(3000, 128, 6, (0.75, 0.6), 0, 0.3),
    Stage(5000, 128, 6, (0.6, 0.25), 400, 0.3, 0.3),
    Stage(1600, 192, 5, (0.25, 0), 0, 0.3),
    Stage(10000, 96, 10, (0.5, 0.15), 0, 0.22, 0.3),
    Stage(1400, 176, 6, (0.15, 0), 0, 0.26),
)

# How often a kind is chosen, for each of its materials. The default is 1.
KIND_WEIGHTS = {"metal": 0.4, "other": 0.4, "concrete": 0.6, "fabric": 0.6, "wood": 0.6,
                "paving": 1.4, "stonewall": 1.4, "roof": 1.4, "gravel": 1.4, "bark": 1.3}


@dataclass
class Checkpoint:
    step: int
    weights: model.Weights
    # The running mean of the weights, which is what is used.
    average: model.Weights
    moments: model.Weights


def read_checkpoint(work: Path) -> Checkpoint:
    if (work / CHECKPOINT).exists():
        return Checkpoint(**torch.load(work / CHECKPOINT))
    torch.manual_seed(SEED)
    return checkpoint_before(0, model.initial_weights())


def checkpoint_before(stage: int, weights: model.Weights) -> Checkpoint:
    return Checkpoint(sum(earlier.steps for earlier in STAGES[:stage]), weights,
                      {name: value.clone() for name, value in weights.items()}, {})


def write_checkpoint(work: Path, checkpoint: Checkpoint) -> None:
    torch.save(vars(checkpoint), work / "checkpoint.new")
    (work / "checkpoint.new").replace(work / CHECKPOINT)


def drawings(work: Path, stage: int, real: dict[library.Entry, Surface]) -> list[Surface]:
    def of(*kinds: str) -> list[Surface]:
        return [surface for entry, surface in real.items()
                if entry.kind in kinds and entry.has_cells is False]

    path = work / f"drawn-{stage}.pickle"
    if not path.exists():
        faces = drawn.Faces(of("rock", "concrete", "plaster"), of("ground", "concrete"), of("wood"))
        path.write_bytes(pickle.dumps([drawn.draw(np.random.default_rng([SEED, stage, n]), faces)
                                       for n in range(STAGES[stage].drawings)]))
    return list(pickle.loads(path.read_bytes()))


def add_outlines(work: Path, stage: int, weights: model.Weights, most_doubt: float,
                 real: dict[library.Entry, Surface]) -> None:
    """A stage can learn the outlines that the one before it finds."""
    path = work / f"outlines-{stage}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps({
            entry.folder.name: labels.outlines(weights, surface, most_doubt)
            for entry, surface in real.items()
            if entry.kind in library.CELL_KINDS + library.MIXED_KINDS}))
    found = pickle.loads(path.read_bytes())
    for entry, surface in real.items():
        surface.outlines = found.get(entry.folder.name)
        surface.has_cells = entry.has_cells if surface.outlines is None else True


def train(corpus: Path, work: Path) -> None:
    real = {entry: library.load(entry) for entry in library.entries(corpus / "library")
            if not entry.is_set_aside}
    checkpoint = read_checkpoint(work)
    for weight in checkpoint.weights.values():
        weight.requires_grad_()
    made: list[Surface] = []
    start = 0
    for index, stage in enumerate(STAGES):
        made += drawings(work, index, real)
        if stage.most_doubt is not None:
            add_outlines(work, index, checkpoint.average, stage.most_doubt, real)
        if checkpoint.step < start + stage.steps:
            halves = [surface.halved() for surface in real.values()]
            kinds = np.array([KIND_WEIGHTS.get(entry.kind, 1) for entry in real])
            kinds *= (1 - stage.drawn_share) / kinds.sum()
            odds = np.concatenate([0.68 * kinds, 0.32 * kinds,
                                   np.full(len(made), stage.drawn_share / len(made))])
            run_stage(work, checkpoint, stage, start, [*real.values(), *halves, *made], odds)
        start += stage.steps


def run_stage(work: Path, checkpoint: Checkpoint, stage: Stage, start: int,
              surfaces: list[Surface], odds: Array) -> None:
    history, began = [], time.monotonic()
    for step in range(checkpoint.step, start + stage.steps):
        rng = np.random.default_rng([SEED, step])
        examples = [crops.example(rng, surfaces[n], stage.side)
                    for n in rng.choice(len(surfaces), stage.batch, p=odds)]
        inputs, truth, numbers = (torch.from_numpy(np.stack(part)) for part in zip(*examples))
        errors = loss.losses(model.estimate(checkpoint.weights, inputs), truth, numbers)
        torch.stack([loss.WEIGHTS[name] * error for name, error in errors.items()]).sum().backward()
        rate = float(np.interp(step, (start, start + stage.steps), stage.rates))
        muon.step(checkpoint.weights, checkpoint.moments, rate * min(1, (step + 1) / 60))
        for name, weight in checkpoint.weights.items():
            checkpoint.average[name].lerp_(weight.detach(), max(0.004, 8 / (step + 8)))
        checkpoint.step = step + 1
        history.append([error.item() for error in errors.values()])
        if checkpoint.step % 200 == 0 or checkpoint.step == start + stage.steps:
            write_checkpoint(work, checkpoint)
            means = (f"{name} {value:.3f}" for name, value in zip(errors, np.mean(history, 0)))
            print(f"step {checkpoint.step}, {time.monotonic() - began:.0f} s:", *means, flush=True)
            history = []
