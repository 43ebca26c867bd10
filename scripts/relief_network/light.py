"""Daylight on a relief: a sky with occlusion, and a sun with cast shadows."""
import math

import cv2
import numpy as np

from .surface import Array, Rng

REACH = 18


def horizon(padded: Array, azimuth: float, distances: tuple[int, ...]) -> Array:
    """The tangent of the horizon's elevation, in a height that is padded by REACH."""
    rows, columns = (side - 2 * REACH for side in padded.shape)
    here = padded[REACH:-REACH, REACH:-REACH]
    highest = np.zeros_like(here)
    for distance in distances:
        x, y = (REACH + round(distance * f(azimuth)) for f in (math.cos, math.sin))
        there = padded[y:y + rows, x:x + columns]
        highest = cv2.max(highest, cv2.addWeighted(there, 1 / distance, here, -1 / distance, 0))
    return highest


def daylight(rng: Rng, relief: Array) -> Array:
    """The linear light on each pixel. The sun is mostly towards the top of the picture."""
    across, down, height = cv2.split(relief)
    padded = cv2.copyMakeBorder(height, REACH, REACH, REACH, REACH, cv2.BORDER_REPLICATE)
    sky = np.zeros_like(height)
    for azimuth in (np.arange(6) + rng.random()) * np.pi / 3:
        tangent = horizon(padded, azimuth, (2, 6, 15))
        sky += tangent / np.sqrt(1 + tangent * tangent)
    # Interreflection fills in hollows, and gaps that no height can show deepen them.
    sky = cv2.pow(1 - sky / 6, float(rng.choice([0.6, 1, 1, 2])))
    azimuth = rng.normal(-np.pi / 2, 0.8) if rng.random() < 0.85 else rng.uniform(0, 2 * np.pi)
    elevation = float(np.tan(rng.uniform(0.4, 1.25)))
    facing = 1 - (across * float(np.cos(azimuth)) + down * float(np.sin(azimuth))) / elevation
    clearance = elevation - horizon(padded, azimuth, (2, 3, 5, 8, 12, 18))
    sun = facing.clip(0) / np.sqrt(1 + across * across + down * down)
    sun *= (clearance * rng.uniform(1.5, 6) / elevation).clip(0, 1)
    share = rng.uniform(0, 0.15) if rng.random() < 0.2 else rng.uniform(0.1, 0.8)
    return np.asarray((1 - share) * sky + share * sun + 0.01, np.float32)
