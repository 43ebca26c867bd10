"""Outlines for real materials. The network draws them itself, when told their true slopes."""
from typing import Optional

import cv2
import numpy as np
import torch

from . import model
from .features import features
from .surface import Array, Surface

# The least probability of cells at which outlines are used.
LEAST_HAS_CELLS = 0.7


def probability(logits: Array) -> Array:
    return np.asarray(1 / (1 + np.exp(-logits.clip(-20, 20))))


def logits_of(weights: model.Weights, surface: Surface, size: tuple[int, ...]) -> Array:
    """Joint, core and has_cells at that size, as the mean over the surface and its mirror image."""
    rows, columns = surface.color.shape[:2]
    pad = ((32, 32 + -rows % 16), (32, 32 + -columns % 16), (0, 0))
    color, relief = (np.pad(image, pad, "wrap") for image in (surface.color, surface.relief))
    inputs = features(color, np.ones(color.shape[:2], np.float32), relief[..., :2])[0]
    mirrored = inputs[..., ::-1].copy()
    mirrored[6] *= -1
    with torch.no_grad():
        made = model.estimate(weights, torch.from_numpy(np.stack([inputs, mirrored])))
    planes = [cv2.resize((plane[0] + plane[1].flip(1)).numpy() / 2, color.shape[1::-1])
              for plane in (made.joint, made.core, made.has_cells)]
    return np.asarray(cv2.resize(np.dstack(planes)[32:32 + rows, 32:32 + columns], size))


def doubt(logits: Array) -> float:
    core = probability(logits[..., 1])
    return float(2 * np.minimum(core, 1 - core).mean())


def outlines(weights: model.Weights, surface: Surface, most_doubt: float) -> Optional[Array]:
    """See Surface.outlines. None if the network is unsure."""
    size = surface.color.shape[1::-1]
    full, half = (logits_of(weights, scaled, size) for scaled in (surface, surface.halved()))
    logits = min((0.75 * full + 0.25 * half, 0.25 * full + 0.75 * half), key=doubt)
    has_cells = probability(logits[..., 2])
    if has_cells.mean() < LEAST_HAS_CELLS or doubt(logits) > most_doubt:
        return None
    joint, core = (probability(2 * logits[..., i]) for i in range(2))
    # A pixel that could go either way teaches little.
    trust = has_cells * (0.2 + 0.8 * np.abs(2 * core - 1))
    return (np.dstack([joint, core, trust]) * 255).astype(np.uint8)
