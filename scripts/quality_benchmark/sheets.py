"""Pictures to judge by eye: each sample beside its output, which is tiled 2x2 if it should tile."""

from pathlib import Path

import cv2
import numpy as np

from .images import Array, write
from .trials import Trial

GAP = 16
BACKGROUND = 32
CAPTION_HEIGHT = 28
# Of one pair on a contact sheet, and of the sheet in pairs.
SLOT_WIDTH, SLOT_HEIGHT = 968, 768
COLUMNS, ROWS = 2, 2


def side_by_side(trial: Trial) -> Array:
    """At full size."""
    output = np.tile(trial.output, (2, 2, 1)) if trial.tiles else trial.output
    (sample_height, sample_width), (height, width) = trial.sample.shape[:2], output.shape[:2]
    shape = (max(sample_height, height), sample_width + GAP + width, 3)
    pair = np.full(shape, BACKGROUND, np.uint8)
    pair[:sample_height, :sample_width] = trial.sample
    pair[:height, -width:] = output
    return pair


def _slot(name: str, trial: Trial, pair: Array) -> Array:
    scale = min(1, SLOT_WIDTH / pair.shape[1], SLOT_HEIGHT / pair.shape[0])
    small = cv2.resize(pair, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    slot = np.full((CAPTION_HEIGHT + SLOT_HEIGHT, SLOT_WIDTH + GAP, 3), BACKGROUND, np.uint8)
    slot[CAPTION_HEIGHT:CAPTION_HEIGHT + small.shape[0], :small.shape[1]] = small
    caption = "  ".join([name, *(f"{key} {value:.3g}" for key, value in trial.scores.items())])
    font, white = cv2.FONT_HERSHEY_SIMPLEX, (255, 255, 255)
    cv2.putText(slot, caption, (4, CAPTION_HEIGHT - 8), font, 0.5, white, 1, cv2.LINE_AA)
    return slot


def write_sheets(folder: Path, line: str, trials: dict[str, Trial]) -> None:
    """Writes LINE/NAME.jpg for each trial, and reduced, the contact sheets LINE-1.jpg and on."""
    slots = []
    for name, trial in trials.items():
        pair = side_by_side(trial)
        write(folder / line / f"{name}.jpg", pair)
        slots.append(_slot(name, trial, pair))
    slots += [np.full_like(slots[0], BACKGROUND)] * (-len(slots) % COLUMNS)
    rows = [np.hstack(slots[n:n + COLUMNS]) for n in range(0, len(slots), COLUMNS)]
    for page, n in enumerate(range(0, len(rows), ROWS), 1):
        write(folder / f"{line}-{page}.jpg", np.vstack(rows[n:n + ROWS]))
