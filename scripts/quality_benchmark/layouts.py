"""Seeded layouts of convex cells: tiles, bricks and stones.

A layout is a square of `side` pixels with a number for each cell, and GROUND between cells that do
not touch. `unit` is about a cell's width.
"""

from collections.abc import Callable

import cv2
import numpy as np

from .images import Array

GROUND = -1
Rng = np.random.Generator


def _shifted_grid(rng: Rng, side: int, unit: float) -> tuple[Array, Array]:
    y, x = np.mgrid[:side, :side] + rng.uniform(0, 4 * unit, (2, 1, 1))
    return x, y


def _numbered(column: Array, row: Array) -> Array:
    numbers: Array = (column + 1000 * row).astype(int)
    return numbers


def _voronoi(sites: Array, side: int) -> Array:
    """The index of the nearest site."""
    inside = sites[((sites >= 0) & (sites < side - 1)).all(1)].round().astype(int)
    marks = np.ones((side, side), np.uint8)
    marks[inside[:, 1], inside[:, 0]] = 0
    reach = int(cv2.distanceTransform(marks, cv2.DIST_L2, 3).max() * 1.1) + 2
    steps = np.arange(side)
    least, labels = np.full((side, side), np.inf), np.zeros((side, side), int)
    for n, (x, y) in enumerate(sites):
        rows, columns = (slice(max(0, int(at) - reach), max(0, int(at) + reach)) for at in (y, x))
        distance = (steps[columns] - x) ** 2 + (steps[rows, None] - y) ** 2
        labels[rows, columns][distance < least[rows, columns]] = n
        least[rows, columns] = np.minimum(distance, least[rows, columns])
    return labels


def _throw_darts(rng: Rng, side: int, radii: Array) -> Array:
    """Rows of x, y and radius: those of the discs that land clear of all earlier ones."""
    placed = np.zeros((0, 3))
    for radius in radii:
        at = rng.uniform(0, side, 2)
        if (np.hypot(*(placed[:, :2] - at).T) > placed[:, 2] + radius).all():
            placed = np.vstack([placed, np.append(at, radius)])
    return placed


def _tiles(rng: Rng, side: int, unit: float) -> Array:
    x, y = _shifted_grid(rng, side, unit)
    return _numbered(x // unit, y // unit)


def _bricks(rng: Rng, side: int, unit: float) -> Array:
    x, y = _shifted_grid(rng, side, unit)
    row = y // (unit * rng.uniform(0.45, 0.65))
    return _numbered(np.floor(x / (unit * rng.uniform(1.2, 1.6)) + row % 2 / 2), row)


def _hexagons(rng: Rng, side: int, unit: float) -> Array:
    row, column = np.mgrid[-2:30, -2:30].reshape(2, -1)
    sites = np.stack([column + row % 2 / 2, row * 0.75**0.5], 1)
    return _voronoi(sites * unit + rng.uniform(0, unit, 2), side)


def _herringbone(rng: Rng, side: int, unit: float) -> Array:
    x, y = _shifted_grid(rng, side, unit)
    if rng.random() < 0.5:
        x, y = (x + y) * 0.5**0.5, (y - x) * 0.5**0.5
    column, row = x // (unit * 0.42), y // (unit * 0.42) + 100
    # Each brick is two squares, side by side or one above the other.
    phase = (column - row) % 4
    return _numbered(column - (phase == 1), row + (phase == 3))


def _ashlar(rng: Rng, side: int, unit: float) -> Array:
    x, y = _shifted_grid(rng, side, unit)
    rows = np.searchsorted(np.cumsum(rng.uniform(0.45, 0.85, 80)) * unit, y[:, 0])
    ends = np.cumsum(rng.uniform(0.7, 1.5, (81, 60)), 1) * unit
    return _numbered(np.stack([np.searchsorted(ends[row], x[0]) for row in rows]), rows[:, None])


def _flagstones(rng: Rng, side: int, unit: float) -> Array:
    return _voronoi(_throw_darts(rng, side, np.full(3000, unit * 0.36))[:, :2], side)


def _pebbles(rng: Rng, side: int, unit: float) -> Array:
    labels = np.full((side, side), GROUND, np.int32)
    largest_first = np.sort(rng.uniform(0.2, 0.48, 6000))[::-1] * unit
    for n, (x, y, radius) in enumerate(_throw_darts(rng, side, largest_first)):
        axes = (2 * radius, radius * rng.uniform(1.4, 2))
        cv2.ellipse(labels, ((x, y), axes, rng.uniform(0, 180)), n, cv2.FILLED)
    return labels


FAMILIES: dict[str, Callable[[Rng, int, float], Array]] = {
    "tiles": _tiles,
    "bricks": _bricks,
    "hexagons": _hexagons,
    "herringbone": _herringbone,
    "ashlar": _ashlar,
    "flagstones": _flagstones,
    "pebbles": _pebbles,
}
