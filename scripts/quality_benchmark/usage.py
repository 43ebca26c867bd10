"""Measures how evenly an output uses its sample."""

import cv2
import numpy as np

from .images import Array

# Use is averaged over squares of this part of the sample's side.
WINDOWS_PER_SIDE = 16
# Of a fair share.
STARVED_BELOW = 0.25


def positions(sample: Array) -> Array:
    """An image of the sample's size whose first two channels are each pixel's x and y."""
    y, x = np.indices(sample.shape[:2], np.uint16)
    return np.dstack([x, y, np.zeros_like(x)])


def usage(sample: Array, origins: Array) -> dict[str, float]:
    """`origins` is what synthesis made of the sample's positions."""
    height, width = sample.shape[:2]
    uses = np.zeros((height, width), np.float32)
    np.add.at(uses, (origins[..., 1], origins[..., 0]), 1)
    shares = cv2.blur(uses / uses.mean(), (width // WINDOWS_PER_SIDE, height // WINDOWS_PER_SIDE))
    return {"peak": float(shares.max()), "starved": float((shares < STARVED_BELOW).mean())}
