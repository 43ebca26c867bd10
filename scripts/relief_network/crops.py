"""Cuts training examples from surfaces, and photographs each in a way of its own."""
import cv2
import numpy as np

from .features import BLACK, features
from .light import dapples, daylight
from .surface import Array, Rng, Surface, blur, floats, log_uniform, noise, ramp, rms

# The planes of an example's truth, and its numbers. One that is not known has a weight of 0.
SLOPE_X, SLOPE_Y, SHADING, JOINT, CORE, TRUST, ROUGHNESS, USABLE, SUN = range(9)
CONTRAST, RELIEF_WEIGHT, HAS_CELLS, CELLS_WEIGHT, STEEPNESS, REAL_WEIGHT, ROUGH_WEIGHT = range(7)


def placement(rng: Rng, surface: Surface, side: int) -> tuple[Array, float]:
    """The transform from a crop to the surface, and its scale. Most keep the top at the top."""
    matrix = np.diag([rng.choice([-1.0, 1.0]), 1])
    if rng.random() < 0.3:
        matrix = matrix @ np.array([[[0, 1], [1, 0]], [[0, -1], [1, 0]], [[1, 0], [0, -1]]])[
            rng.integers(3)]
    scale = 1.0
    if rng.random() < 0.5:
        scale = log_uniform(rng, 0.7, 1.4) if surface.tiles else log_uniform(rng, 0.8, 1.1)
        turn = rng.uniform(0, 7) if surface.tiles and rng.random() < 0.3 else rng.normal(0, 0.04)
        cos, sin, aspect = np.cos(turn), np.sin(turn), np.exp(rng.normal(0, 0.06))
        matrix = matrix @ np.array([[cos, -sin], [sin, cos]])
        matrix = matrix @ np.diag([aspect, 1 / aspect]) * scale
    size = np.array(surface.color.shape[1::-1])
    play = size if surface.tiles else np.maximum(size - side * scale - 8, 0)
    centre = size / 2 + rng.uniform(-0.5, 0.5, 2) * play
    return np.column_stack([matrix, np.round(centre - matrix @ [side / 2, side / 2])]), scale


def recolor(rng: Rng, color: Array, tint: float) -> Array:
    """Other saturation, contrast, exposure, and white balance by about `tint`."""
    mean = floats(*cv2.mean(color)[:3])
    grey = np.full((3, 3), 1 / 3)
    matrix = grey + (np.eye(3) - grey) * (0 if rng.random() < 0.05 else log_uniform(rng, 0.6, 1.5))
    matrix *= np.exp(rng.normal(0, tint, (3, 1)) + rng.normal(0, 0.2))
    matrix *= min(1, 215 / float((matrix @ mean).max() + 1))
    contrast = log_uniform(rng, 0.7, 1.4)
    return np.asarray(cv2.transform(
        color, np.column_stack([matrix * contrast, matrix @ mean * (1 - contrast)]))).clip(0, 255)


def photograph(rng: Rng, picture: Array) -> Array:
    """The faults of a camera, and light that has nothing to do with the relief."""
    side = picture.shape[0]
    if rng.random() < 0.25:
        uneven = noise(rng, side, rng.uniform(120, 300))
        picture = picture * np.exp(uneven * rng.uniform(0, 0.15))[..., None]
    lens = rng.random()
    if lens < 0.15:
        picture = blur(picture, rng.uniform(0.4, 1))
    elif lens < 0.27:
        picture = picture + (picture - blur(picture, 1)) * rng.uniform(0.2, 0.9)
    if rng.random() < 0.2:
        picture = picture + rng.standard_normal((side, side, 1), np.float32) * rng.uniform(0.5, 5)
    picture = (picture + 0.5).clip(0, 255).astype(np.uint8)
    if rng.random() < 0.15:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(55, 95))]
        picture = cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], cv2.IMREAD_COLOR)
    return picture


def example(rng: Rng, surface: Surface, side: int) -> tuple[Array, Array, Array]:
    """The features, the truth and the numbers of one crop."""
    transform, scale = placement(rng, surface, side)

    def cut(image: Array) -> Array:
        return np.asarray(cv2.warpAffine(
            image, transform, (side, side), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_WRAP if surface.tiles else cv2.BORDER_REPLICATE))

    is_lit = rng.random() < 0.68
    # Many normal maps are flatter than the surfaces that they were made from.
    gain = log_uniform(rng, 0.8, 3.5) if is_lit and rng.random() < 0.5 else 1.0
    change = np.eye(3)
    change[:2, :2] = transform[:, :2].T
    relief = cv2.transform(cut(surface.relief), change * gain / scale)
    color = cut(surface.color).astype(np.float32)
    if rng.random() < 0.75:
        # Cells come in any colour, or the network would take all that is green for grass.
        color = recolor(rng, color, 0.35 if surface.has_cells and rng.random() < 0.2 else 0.05)
    truth = np.zeros((9, side, side), np.float32)
    if is_lit:
        light = cv2.pow(daylight(rng, relief), 1 / 2.2)
        light /= cv2.mean(light)[0]
        grey = cv2.transform(color, floats(0.25, 0.5, 0.25)[None])
        truth[SHADING] = cv2.log((grey * light + BLACK) / (grey + BLACK))
        color *= cv2.merge([light] * 3)
    if is_lit and rng.random() < 0.22:
        gains = dapples(rng, side)
        truth[SUN] = gains[..., 1]
        color *= np.exp(gains)
    usable: Array = np.ones((side, side), np.float32)
    if rng.random() < 0.08:
        usable = np.round(ramp(noise(rng, side, rng.uniform(40, 120)) + rng.uniform(0.6, 1.4)))
    slopes = cv2.merge(cv2.split(relief)[:2])
    is_told = rng.random() < (0.08 if surface.outlines is None else 0.17)
    picture = photograph(rng, color)
    if is_told and rng.random() < 0.2:
        picture[:] = 128
        truth[SUN] = 0
    inputs, contrast = features(picture, usable, slopes if is_told else None)

    steepness = surface.steepness * gain
    truth[:2] = cv2.split(slopes / ((steepness + rms(slopes)) / 2))
    truth[USABLE] = usable
    if surface.outlines is not None:
        truth[JOINT:TRUST + 1] = cv2.split(cut(surface.outlines) / np.float32(255))
    if surface.roughness is not None:
        truth[ROUGHNESS] = cut(surface.roughness) / np.float32(255)
    # A drawn relief is only a guess at real ones.
    relief_weight = 0 if is_told else 1 if surface.tiles else 0.5
    return inputs, truth, floats(contrast, relief_weight, bool(surface.has_cells),
                                 surface.has_cells is not None, np.log(steepness),
                                 surface.tiles and not is_told, surface.roughness is not None)
