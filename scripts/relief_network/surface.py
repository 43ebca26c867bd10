"""A surface with all that is known about it, and the small filters that the other modules share."""
from dataclasses import dataclass
from typing import Any, Optional

import cv2
import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]
Rng = np.random.Generator


@dataclass
class Surface:
    # 8-bit sRGB.
    color: Array
    # dh/dx, dh/dy with y down, and the height in pixels.
    relief: Array
    # Whether it repeats beyond its edges.
    tiles: bool
    # Whether it is made of cells. None if that is not known.
    has_cells: Optional[bool] = None
    # 8-bit: on a joint, in the core of a cell, and how far those two can be trusted.
    outlines: Optional[Array] = None
    roughness: Optional[Array] = None

    def __post_init__(self) -> None:
        self.steepness = rms(self.relief[..., :2]) + 1e-3

    def halved(self) -> "Surface":
        def halve(image: Array) -> Array:
            return np.asarray(cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))

        return Surface(halve(self.color), halve(self.relief) * floats(1, 1, 0.5), self.tiles,
                       self.has_cells, None if self.outlines is None else halve(self.outlines),
                       None if self.roughness is None else halve(self.roughness))


def floats(*values: float) -> Array:
    return np.array(values, np.float32)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def blur(image: Array, sigma: float) -> Array:
    return np.asarray(cv2.GaussianBlur(image, (0, 0), sigma))


def ramp(values: Array) -> Array:
    """0 below -0.5 and 1 above 0.5."""
    return np.asarray(np.clip(values + 0.5, 0, 1))


def noise(rng: Rng, side: int, wavelength: float, octaves: int = 1) -> Array:
    """Smooth noise with a standard deviation of about 1."""
    total = np.zeros((2, 2), np.float32)
    for octave in range(octaves):
        knots = min(side, int(side * 2**octave / wavelength) + 2)
        total = cv2.resize(total, (knots, knots), interpolation=cv2.INTER_CUBIC)
        total += rng.standard_normal((knots, knots), np.float32) * 0.55**octave
    # The last doubling is linear, which is much quicker.
    total = cv2.resize(total, (max(side // 2, len(total)),) * 2, interpolation=cv2.INTER_CUBIC)
    return np.asarray(cv2.resize(total, (side, side)))


def slopes_of(height: Array) -> Array:
    return np.dstack([cv2.Sobel(height, cv2.CV_32F, dx, 1 - dx, ksize=1) / 2 for dx in (1, 0)])
