"""Layouts of cells. Each gives a number for every position, which is in units of a cell's width."""
from typing import Callable

import cv2
import numpy as np

from .surface import Array, Rng, log_uniform

# Positions lie between 0 and this.
EXTENT = 64
Layout = Callable[[Rng, Array, Array], Array]


def in_rows(x: Array, y: Array, heights: Array, lengths: Array, starts: Array) -> Array:
    row = np.searchsorted(np.cumsum(heights), y)
    # The rows are put end to end, so that one search finds the cell.
    stride = 4 * EXTENT
    ends = np.minimum(np.cumsum(lengths, 1) - starts[:, None], stride / 2).clip(0)
    ends += stride * np.arange(len(heights))[:, None]
    return np.asarray(np.searchsorted(ends.ravel(), x + stride * row))


def bond(rng: Rng, x: Array, y: Array) -> Array:
    """Running, stack, Flemish and English bonds, and square tiles."""
    length = 1.0 if rng.random() < 0.25 else rng.uniform(1.4, 4)
    lengths = np.full((150, 200), length)
    style = rng.random()
    if length > 2 and style < 0.15:
        lengths[:, ::2] /= 2
    elif length > 2 and style < 0.3:
        lengths[::2] /= 2
    offset = 0 if rng.random() < (0.75 if length == 1 else 0.15) else rng.choice([0.5, 0.5, 0.33])
    starts = (np.arange(150) * offset % 1 + 1 + rng.normal(0, rng.choice([0, 0.06]), 150)) * length
    unit = length**-0.3
    return in_rows(x, y, np.full(150, unit), lengths * unit, starts * unit)


def ashlar(rng: Rng, x: Array, y: Array) -> Array:
    heights = 0.8 * np.exp(rng.uniform(-1, 1, 150) * rng.uniform(0, 0.45))
    lengths = rng.uniform(0.9, 2.6) * np.exp(rng.uniform(-1, 1, (150, 200)) * rng.uniform(0.2, 0.6))
    return in_rows(x, y, heights, lengths, rng.uniform(0, 3, 150))


def planks(rng: Rng, x: Array, y: Array) -> Array:
    heights = np.exp(rng.uniform(-1, 1, 150) * rng.choice([0, 0.3]))
    lengths = log_uniform(rng, 4, 30) * rng.uniform(0.7, 1.3, (150, 40))
    return in_rows(x, y, heights, lengths, rng.uniform(0, 30, 150))


def parquet(rng: Rng, x: Array, y: Array) -> Array:
    """Herringbone and basket weave."""
    n = int(rng.choice([2, 2, 3, 4, 5]))
    i, j = (x * n**0.4).astype(int) + n, (y * n**0.4).astype(int) + n
    if rng.random() < 0.3:
        across = (i // n + j // n) % 2 == 0
        return np.where(across, i // n * n + 999 * j, i + 999 * (j // n * n))
    step = (i - j) % (2 * n)
    return np.where(step < n, i - step + 999 * j, i + 999 * (j + step - n))


def painted(x: Array, y: Array, paint: Callable[[Array, float], None]) -> Array:
    """Reads the numbers that `paint` puts on a grid over the positions, given its pixels a unit."""
    left, top = float(x.min()), float(y.min())
    density = 640 / max(float(x.max()) - left, float(y.max()) - top)
    grid = np.zeros((641, 641), np.int32)
    paint(grid, density)
    return np.asarray(grid[((y - top) * density).astype(int), ((x - left) * density).astype(int)])


def rectangles(rng: Rng, x: Array, y: Array) -> Array:
    """Slabs of several sizes, packed on a grid."""
    grid = np.zeros((2 * EXTENT + 4, 2 * EXTENT + 4), np.int32)
    sizes = rng.integers(1, 4, (*grid.shape, 2)) + np.array([0, rng.integers(2)])
    for row in range(int(2 * y.min()), int(2 * y.max()) + 1):
        for column in range(int(2 * x.min()), int(2 * x.max()) + 1):
            if grid[row, column] == 0:
                height, width = sizes[row, column]
                free = np.append(grid[row, column:column + width], 1) == 0
                grid[row:row + height, column:column + free.argmin()] = 1 + row * 999 + column
    return np.asarray(grid[(2 * y).astype(int), (2 * x).astype(int)])


def voronoi(rng: Rng, x: Array, y: Array, jitter: float, spread: float) -> Array:
    """Power cells of a hexagonal grid, whose sites are moved and whose weights vary."""
    def paint(grid: Array, density: float) -> None:
        best = np.full(grid.shape, np.inf, np.float32)
        steps = np.arange(641, dtype=np.float32) / np.float32(density)
        count = int(641 / density / 0.866) + 3
        for n in range(count * count):
            row, column = divmod(n, count)
            site = np.array([row * 0.866, column + row % 2 / 2]) - 1 + rng.normal(0, jitter, 2)
            ys, xs = (slice(max(0, int((c - 1.6) * density)), max(0, int((c + 1.6) * density)))
                      for c in site)
            power = (steps[ys, None] - float(site[0]))**2 + (
                (steps[xs] - float(site[1]))**2 - rng.normal(0, spread))
            np.copyto(grid[ys, xs], n, where=power < best[ys, xs])
            np.minimum(best[ys, xs], power, out=best[ys, xs])

    return painted(x, y, paint)


def hexagons(rng: Rng, x: Array, y: Array) -> Array:
    return voronoi(rng, x, y, 0, 0)


def flagstones(rng: Rng, x: Array, y: Array) -> Array:
    return voronoi(rng, x / log_uniform(rng, 1, 2), y, rng.uniform(0.1, 0.35), rng.uniform(0, 0.25))


def pebbles(rng: Rng, x: Array, y: Array) -> Array:
    """Stones on a ground, which is 0. They lie apart, or in a heap."""
    overlap = rng.uniform(-0.3, 0) if rng.random() < 0.6 else rng.uniform(0.1, 0.5)
    corners = int(rng.choice([6, 8, 24, 24]))
    spread, elongation = rng.uniform(0.1, 1), rng.uniform(0, 0.6)

    def paint(grid: Array, density: float) -> None:
        tries = min(int((641 / density)**2 * rng.uniform(3, 14)), 2500)
        radii = np.sort(0.62 * density * np.exp(-spread * rng.random(tries)))[::-1]
        placed = np.zeros((0, 3))
        for radius in radii:
            at = rng.uniform(-20, 660, 2)
            distances = np.hypot(*(placed[:, :2] - at).T)
            if (distances >= (placed[:, 2] + radius) * (0.92 - overlap)).all():
                placed = np.vstack([placed, [*at, radius]])
        for n, (cx, cy, radius) in enumerate(rng.permutation(placed)):
            t = (np.arange(corners) + rng.uniform(-0.35, 0.35, corners)) * 2 * np.pi / corners
            z = np.cos(t) + 1j * np.sin(t) * np.exp(-elongation * rng.random())
            z *= 1 + rng.uniform(0, 0.09) * np.cos(3 * t + rng.uniform(0, 7))
            z = z * radius * np.exp(1j * rng.uniform(0, 7)) + cx + 1j * cy
            cv2.fillPoly(grid, [np.column_stack([z.real, z.imag]).astype(np.int32)], n + 1)

    return painted(x, y, paint) - 1


def shingles(rng: Rng, x: Array, y: Array) -> Array:
    """Rows whose lower ends are straight or round."""
    y = y / rng.uniform(0.7, 1.5)
    shift, roundness = rng.choice([0, 0.5, 0.5]), rng.choice([0, 0.15, 0.45])
    row = np.floor(y)
    along = x + row * shift
    row = row + (y - row > 1 - roundness * (2 * (along % 1) - 1)**2)
    return np.asarray(np.floor(x + row * shift) + 999 * row, int)


# Each with its share of the drawn surfaces.
LAYOUTS: dict[Layout, float] = {
    bond: 0.17, ashlar: 0.17, planks: 0.05, parquet: 0.06, rectangles: 0.06, hexagons: 0.03,
    flagstones: 0.17, pebbles: 0.24, shingles: 0.05,
}
