"""Daylight: a sky with occlusion, and a sun with the shadows of the relief and of leaves."""
import math

import cv2
import numpy as np

from .surface import Array, Rng, blur, floats, log_uniform, noise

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


def dapples(rng: Rng, side: int) -> Array:
    """The logarithm of each channel's gain in patches of sun, as leaves or a railing leave them."""
    wavelength = log_uniform(rng, 12, 130)
    turn, stretch = rng.uniform(0, np.pi), log_uniform(rng, 1, 4)
    cos, sin = np.cos(turn), np.sin(turn)
    field = cv2.warpAffine(noise(rng, 2 * side, wavelength, int(rng.integers(1, 3))),
                           np.array([[cos / stretch, sin / stretch, side], [-sin, cos, side]]),
                           (side, side), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                           borderMode=cv2.BORDER_REFLECT)
    covered = rng.uniform(0.6, 0.94) if rng.random() < 0.6 else rng.uniform(0.08, 0.45)
    sunny = (field > np.quantile(field[::4, ::4], covered)).astype(np.float32)
    penumbra = min(log_uniform(rng, 0.8, 7), wavelength / 6)
    # The sky that lights the shade is bluer than the sun.
    warmth = rng.uniform(0, 0.45)
    gains = log_uniform(rng, 1.25, 2.2)**floats(1 + warmth / 2, 1, 1 - warmth)
    sunny = blur(sunny, penumbra)
    light = cv2.merge([cv2.log(1 + sunny * (gain**2.2 - 1)) / 2.2 for gain in gains])
    return np.asarray(light - np.median(light[::4, ::4], (0, 1)), np.float32)
