"""Scores an output against its sample, knowing nothing of how it was made."""

import cv2
import numpy as np

from .images import Array, blur

PATCH_SIDE = 5
# Pixels between a patch's taps, at each scale.
STEPS = (1, 2, 4, 8)
# More of each gives steadier scores, and takes longer.
PATCHES_FOR_LOOK = 30000
PROJECTIONS = 64
PATCHES_FOR_BREAKS = 1500
# Keeps a flat image from dividing by zero.
EPSILON = 1e-3


def _patches(image: Array, step: int, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` patches in random order, one in each row."""
    smooth = blur(image, step / 2) if step > 1 else image
    rows, columns = (side - (PATCH_SIDE - 1) * step for side in image.shape[:2])
    y, x = np.divmod(rng.permutation(rows * columns)[:count], columns)
    taps = range(0, PATCH_SIDE * step, step)
    return np.hstack([smooth[y + down, x + right] for down in taps for right in taps])


def _sliced_wasserstein(a: Array, b: Array, rng: np.random.Generator) -> float:
    axes = rng.standard_normal((a.shape[1], PROJECTIONS)).astype(np.float32)
    axes /= np.linalg.norm(axes, axis=0)
    marks = np.linspace(0.005, 0.995, 100)
    first, second = (np.quantile(patches @ axes, marks, axis=0) for patches in (a, b))
    return float(np.abs(first - second).mean())


def _worst_tenth(known: Array, made: Array) -> float:
    """The RMS distance to the nearest known patch, over the made patches for which it is most."""
    nearest = cv2.batchDistance(made, known, cv2.CV_32F, normType=cv2.NORM_L2SQR, K=1)[0]
    distances = np.sort(np.sqrt(nearest.ravel() / made.shape[1]))
    return float(distances[-len(distances) // 10:].mean())


def _look_and_breaks(sample: Array, output: Array) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    mean = sample.mean((0, 1))
    side = min(*sample.shape[:2], *output.shape[:2])
    looks, breaks = [], []
    for step in (step for step in STEPS if 8 * step <= side):
        known = _patches(sample - mean, step, 1 << 20, rng)
        made = _patches(output - mean, step, PATCHES_FOR_LOOK, rng)
        spread = known.std() + EPSILON
        looks.append(_sliced_wasserstein(known[:PATCHES_FOR_LOOK], made, rng) / spread)
        breaks.append(_worst_tenth(known, made[:PATCHES_FOR_BREAKS]) / spread)
    return float(np.mean(looks)), float(np.mean(breaks))


def _spectrum(image: Array, side: int) -> Array:
    """Amplitudes by Welch's method, over squares of `side`."""
    views = np.lib.stride_tricks.sliding_window_view(image.mean(2), (side, side))
    squares = views[:: side // 4, :: side // 4].reshape(-1, side, side)
    window = np.outer(np.hanning(side), np.hanning(side))
    squares = (squares - squares.mean((1, 2), keepdims=True)) * window
    amplitudes: Array = np.sqrt((np.abs(np.fft.rfft2(squares)) ** 2).mean(0))
    return amplitudes


def _order(sample: Array, output: Array) -> float:
    side = min(128, *sample.shape[:2], *output.shape[:2])
    known, made = _spectrum(sample, side), _spectrum(output, side)
    return float(np.linalg.norm(known - made) / (np.linalg.norm(known) + EPSILON))


def repeat(output: Array) -> float:
    """The highest correlation of the grain with a shifted or mirrored copy of itself."""
    grey = output.astype(np.float32).mean(2)
    # Only the grain counts, since bricks may rightly line up.
    grain = np.sign(grey - cv2.medianBlur(grey, 3))
    grain -= grain.mean()
    spectrum = np.fft.rfft2(grain)
    shifted, *mirrored = (
        np.fft.irfft2(spectrum * np.conj(np.fft.rfft2(twin)), grain.shape)
        for twin in (grain, grain[::-1], grain[:, ::-1])
    )
    near_zero = np.arange(-8, 9)
    shifted[np.ix_(near_zero, near_zero)] = 0
    return float(np.max([shifted, *mirrored]) / ((grain**2).sum() + EPSILON))


def _sharp(sample: Array, output: Array) -> float:
    known, made = (np.abs(image - blur(image, 1)).mean() for image in (sample, output))
    return float(made / (known + EPSILON))


def _straight_seams(output: Array) -> tuple[float, float]:
    """The worst inside the image, and at its edges. A seam is a step between two rows or columns
    that the steps beside it lack; real edges are wider."""
    inside = edge = 0.0
    for axis in (0, 1):
        steps = np.abs(output - np.roll(output, 1, axis)).mean((1 - axis, 2))
        spikes = steps / (np.maximum(np.roll(steps, 1), np.roll(steps, -1)) + EPSILON)
        inside, edge = max(inside, spikes[1:].max()), max(edge, spikes[0])
    return float(inside), float(edge)


def likeness(sample: Array, output: Array) -> dict[str, float]:
    """Both images are in colour, and at least 16 pixels a side."""
    sample, output = sample.astype(np.float32), output.astype(np.float32)
    look, breaks = _look_and_breaks(sample, output)
    lines, wrap = _straight_seams(output)
    return {
        "look": look,
        "breaks": breaks,
        "order": _order(sample, output),
        "repeat": repeat(output),
        "sharp": _sharp(sample, output),
        "lines": lines,
        "wrap": wrap,
    }
