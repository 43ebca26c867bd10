"""What the network reads. engine/network/features.cc does the same in integers."""
from typing import Optional

import cv2
import numpy as np

from .surface import Array

# A logarithm turns shading into a sum, and leaves it out of the colour differences.
BLACK = 12
LOGARITHM = np.log((np.arange(256) + BLACK) / (128 + BLACK)).astype(np.float32)
OPPONENTS = np.array([[0.25, 0.5, 0.25], [1, 0, -1], [-0.5, 1, -0.5]], np.float32)
# The side of the box whose mean is a pixel's surroundings.
WINDOW = 49
LEAST_CONTRAST = 0.02
LIMIT = 8


def features(color: Array, usable: Array, slopes: Optional[Array] = None) -> tuple[Array, float]:
    """Eight planes, which are 0 where `usable` is, and the contrast of the first.

    They are lightness and two colour differences, each less its surroundings and over the picture's
    contrast; the same three as they are; and the material's own slopes, if it has any.
    """
    def box(plane: Array) -> Array:
        return np.asarray(cv2.blur(plane, (WINDOW, WINDOW), borderType=cv2.BORDER_CONSTANT))

    def spread(plane: Array) -> float:
        return float(cv2.norm(plane, cv2.NORM_L1) / (usable.sum() + 1e-3))

    plain = [p * usable for p in cv2.split(cv2.transform(cv2.LUT(color, LOGARITHM), OPPONENTS))]
    weight = usable / (box(usable) + 1e-6)
    light, warm, green = (plane - box(plane) * weight for plane in plain)
    contrast = 1.5 * spread(light) + LEAST_CONTRAST
    chroma = spread(warm) + spread(green) + contrast / 4
    told = [usable * 0] * 2 if slopes is None else [p * usable for p in cv2.split(slopes)]
    steepness = 0.75 * (spread(told[0]) + spread(told[1])) + 0.002
    result = np.stack([light / contrast, warm / chroma, green / chroma, plain[0], 2 * plain[1],
                       4 * plain[2], told[0] / steepness, told[1] / steepness])
    return result.clip(-LIMIT, LIMIT, out=result), contrast
