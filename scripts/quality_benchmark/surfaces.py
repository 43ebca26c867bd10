"""Paints a layout of cells as a surface whose joints are known."""

import functools
from typing import NamedTuple

import cv2
import numpy as np

from .images import SAMPLES, Array, blur, read
from .layouts import FAMILIES, GROUND, Rng

# A surface is larger than the sample cut from it, so that a camera can look at it askew.
SURFACE_SIDE = 768
SAMPLE_SIDE = 512
MARGIN = (SURFACE_SIDE - SAMPLE_SIDE) // 2
# Layouts are drawn this much larger, so that periods need not be whole pixels.
SUPERSAMPLING = 2


class Surface(NamedTuple):
    colour: Array
    # 255 on the joints, and 0 in the cells.
    joints: Array


def _grain(rng: Rng, x: Array, y: Array) -> Array:
    """A shipped sample's detail at (x, y), as one channel with a standard deviation of 1."""
    name = rng.choice(["gravel", "grass", "herbs", "water"])
    grey = read(SAMPLES / f"{name}.png", cv2.IMREAD_GRAYSCALE).astype(np.float32)
    grey -= blur(grey, 12)
    grain: Array = cv2.remap(
        grey / grey.std(), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
    )
    return grain[..., None]


def _distance_to_edge(labels: Array) -> Array:
    """At the surface's size, and in its pixels."""
    edge = labels == GROUND
    edge[1:] |= labels[1:] != labels[:-1]
    edge[:, 1:] |= labels[:, 1:] != labels[:, :-1]
    fine = cv2.distanceTransform((~edge).astype(np.uint8), cv2.DIST_L2, 5) / SUPERSAMPLING
    distance: Array = cv2.resize(fine, (SURFACE_SIDE, SURFACE_SIDE), interpolation=cv2.INTER_AREA)
    return distance


@functools.lru_cache(maxsize=64)
def draw(family: str, seed: int) -> Surface:
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    unit = rng.uniform(44, 92) * SUPERSAMPLING
    labels = FAMILIES[family](rng, SURFACE_SIDE * SUPERSAMPLING, unit)
    half_joint = rng.uniform(1.5, 3)
    depth = _distance_to_edge(labels) - half_joint

    # Each cell has a brightness, a tint and a piece of the grain of its own.
    cells = np.unique(labels[::SUPERSAMPLING, ::SUPERSAMPLING], return_inverse=True)[1]
    traits = rng.standard_normal((cells.max() + 1, 6)).astype(np.float32)
    brightness, tint, shift = np.split(traits[cells.reshape(depth.shape)], [1, 4], axis=2)
    y, x = np.mgrid[:SURFACE_SIDE, :SURFACE_SIDE].astype(np.float32)
    base = rng.uniform(95, 160) + rng.uniform(-22, 22, 3)
    stone = base + brightness * rng.uniform(4, 16) + tint * 3
    stone += _grain(rng, x + 300 * shift[..., 0], y + 300 * shift[..., 1]) * rng.uniform(3, 11)
    mortar = base + rng.choice([-1, -1, 1]) * rng.uniform(28, 70) + _grain(rng, y, x) * 7

    coverage = np.clip(depth / 1.5 + 0.5, 0, 1)[..., None]
    colour = np.clip(stone * coverage + mortar * (1 - coverage), 0, 255)
    return Surface(colour.astype(np.uint8), ((depth < 0) * 255).astype(np.uint8))


def view(surface: Surface, corner_shifts: Array | float = 0) -> Surface:
    """The sample in the surface's middle: head-on, or in perspective if its corners are shifted."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float32) * SAMPLE_SIDE
    seen = (corners + MARGIN + corner_shifts).astype(np.float32)
    homography, size = cv2.getPerspectiveTransform(seen, corners), (SAMPLE_SIDE, SAMPLE_SIDE)
    return Surface(
        cv2.warpPerspective(surface.colour, homography, size, flags=cv2.INTER_CUBIC),
        cv2.warpPerspective(surface.joints, homography, size, flags=cv2.INTER_NEAREST),
    )
