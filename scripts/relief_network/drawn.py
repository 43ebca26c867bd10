"""Draws surfaces whose outlines are known exactly, and faces them with real materials."""
from dataclasses import dataclass

import cv2
import numpy as np

from . import layouts
from .surface import Array, Rng, Surface, blur, floats, log_uniform, noise, ramp, rms, slopes_of

SIDE = 288
Y, X = np.mgrid[:SIDE, :SIDE].astype(np.float32)


@dataclass
class Faces:
    stone: list[Surface]
    ground: list[Surface]
    wood: list[Surface]


@dataclass
class Cells:
    # From 0 up, at each pixel.
    number: Array
    # The distance from the cell's edge, which is negative in the joints.
    inside: Array
    width: float
    is_rough: bool

    def each(self, values: Array) -> Array:
        """A picture of one value for each cell."""
        return np.asarray(values.astype(np.float32).take(self.number, axis=0))

    def random(self, rng: Rng, *shape: int) -> Array:
        return self.each(rng.standard_normal((self.number.max() + 1, *shape)))

    def from_centre(self, values: Array) -> Array:
        numbers = self.number.ravel()
        means = np.bincount(numbers, values.ravel()) / np.bincount(numbers).clip(1)
        return np.asarray(values - self.each(means))


def lay_out(rng: Rng, layout: layouts.Layout) -> Cells:
    """Works at twice the size, so that edges are smooth."""
    natural = layout in (layouts.flagstones, layouts.pebbles, layouts.ashlar)
    is_rough = bool(rng.random() < (0.75 if natural else 0.35))
    width, side = log_uniform(rng, 11, 100), 2 * SIDE
    y, x = (np.mgrid[:side, :side].astype(np.float32) - SIDE) / (2 * width)
    turn = rng.choice([0, rng.normal(0, 0.08), rng.uniform(0, 7)], p=[0.55, 0.25, 0.2])
    if layout is layouts.parquet and rng.random() < 0.5:
        turn += np.pi / 4
    cos, sin = float(np.cos(turn)), float(np.sin(turn))
    bend = rng.uniform(0.015, 0.09 if natural else 0.04) if is_rough else rng.choice([0, 0.008])
    x, y = (plane + float(bend) * noise(rng, side, 2.4 * width, 3) + rng.uniform(26, 34)
            for plane in (x * cos + y * sin, y * cos - x * sin))
    raw = layout(rng, x, y)
    edge = raw < 0
    edge[1:] |= raw[1:] != raw[:-1]
    edge[:, 1:] |= raw[:, 1:] != raw[:, :-1]
    distance = cv2.distanceTransform((~edge).astype(np.uint8), cv2.DIST_L2, 5).clip(0, 400)
    inside = cv2.resize(distance, (SIDE, SIDE), interpolation=cv2.INTER_AREA) / 2
    number = np.unique(raw[::2, ::2], return_inverse=True)[1].reshape(SIDE, SIDE)
    cells = Cells(number, inside, width, is_rough)

    thin = layout in (layouts.planks, layouts.shingles, layouts.pebbles)
    joint = max(0.45, width * log_uniform(rng, 0.008, 0.025 if thin else 0.1))
    gap = np.full_like(inside, joint)
    if is_rough:
        gap *= np.exp(rng.uniform(0, 0.4) * (cells.random(rng) + noise(rng, SIDE, width / 2, 3)))
    stone = (inside > gap.clip(0.45, 0.2 * width)).astype(np.uint8)
    # An opening rounds the corners.
    radius = width * rng.uniform(0.03, 0.22 if natural else 0.12) if is_rough else 0.0
    if radius > 1.5:
        heart = cv2.distanceTransform(stone, cv2.DIST_L2, 5) > radius
        reach = cv2.distanceTransform((~heart).astype(np.uint8), cv2.DIST_L2, 5)
        inside = np.minimum(inside - gap, np.where(heart, 400, radius + 0.7 - blur(reach, 0.7)))
    else:
        inside = inside - gap
    cells.inside = inside.astype(np.float32).clip(-3)
    return cells


def face(rng: Rng, surfaces: list[Surface], shift: Array) -> tuple[Array, Array]:
    """The colour around 1 and the relief of a real material, read with an offset at each pixel."""
    surface = surfaces[rng.integers(len(surfaces))]
    at = np.dstack([X, Y]) + np.round(shift * 150 + rng.uniform(0, 512, 2).astype(np.float32))
    color, relief = (cv2.remap(image, at, None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_WRAP)
                     for image in (surface.color, surface.relief))
    color = color.astype(np.float32) + 8
    return color / floats(*cv2.mean(color)[:3]), relief * (0.2 / max(surface.steepness, 0.1))


def tone(rng: Rng) -> Array:
    """A colour of stone, brick or earth, and now and then of paint."""
    warmth = rng.choice([0.04, 0.12, 0.3]) * rng.uniform(-0.3, 1.6)
    tint = floats(1, -0.15, -0.8) * warmth + rng.normal(0, rng.choice([0.015, 0.03, 0.2]), 3)
    return np.asarray(rng.uniform(55, 200) * np.exp(tint), np.float32)


def heights(rng: Rng, cells: Cells, layout: layouts.Layout) -> Array:
    """The height of the cells over their joints."""
    domed = layout is layouts.pebbles or (cells.is_rough and rng.random() < 0.4)
    bevel = max(0.8, cells.width * (rng.uniform(0.1, 0.35) if domed else
                                    log_uniform(rng, 0.015, 0.09)))
    depth = bevel * log_uniform(rng, 0.4, 1.6)
    rise = 1 - np.exp(-(cells.inside + 0.5).clip(0) / bevel)
    top = depth * np.exp(rng.uniform(0, 0.35) * cells.random(rng))
    across, down = cells.from_centre(X), cells.from_centre(Y)
    if layout is layouts.shingles:
        top += (down + cells.width / 2).clip(0) * rng.uniform(0.1, 0.35)
        top += rng.choice([0, 0.2]) * cells.width * np.cos(np.pi * across / cells.width)
    elif layout is not layouts.planks:
        tilt = rng.uniform(0, 0.14 if cells.is_rough else 0.02)
        top += tilt * (across * cells.random(rng) + down * cells.random(rng))
    return blur((top.clip(0.2 * depth) * rise).astype(np.float32), 0.6)


def weather(rng: Rng, faces: Faces, color: Array, relief: Array, width: float) -> Array:
    """Stains, lichen and dirt, which take no notice of the cells."""
    still = np.zeros((SIDE, SIDE, 2), np.float32)
    if rng.random() < 0.6:
        color = color * face(rng, faces.stone, still)[0]**rng.uniform(0.2, 0.9)
    if rng.random() < 0.45:
        patches = noise(rng, SIDE, log_uniform(rng, 15, 120), 5) - rng.uniform(0.2, 1.4)
        cover = ramp(patches * log_uniform(rng, 0.6, 6))[..., None] * rng.uniform(0.3, 0.9)
        color = color + cover * (face(rng, faces.ground, still)[0] * tone(rng) - color)
    if rng.random() < 0.5:
        hollow = relief[..., 2] - blur(relief[..., 2], min(width / 8 + 1, 8))
        dirt = np.tanh(hollow / (2 * rms(hollow) + 1e-3)) * rng.uniform(-0.12, 0.4)
        color = color * (1 + dirt[..., None])
    return color


def outlines_of(cells: Cells) -> Array:
    deepest = np.zeros(cells.number.max() + 1, np.float32)
    np.maximum.at(deepest, cells.number.ravel(), cells.inside.ravel())
    core = ramp(cells.inside - cells.each((0.3 * deepest).clip(1, 7)))
    return (np.dstack([ramp(0.3 - cells.inside), core, np.ones_like(core)]) * 255).astype(np.uint8)


def paving(rng: Rng, faces: Faces) -> Surface:
    layout = list(layouts.LAYOUTS)[rng.choice(len(layouts.LAYOUTS),
                                              p=list(layouts.LAYOUTS.values()))]
    cells = lay_out(rng, layout)
    is_wood = layout is layouts.planks or (layout is layouts.parquet and rng.random() < 0.4)
    # Clean surfaces stand for glazed tiles, and for textures that were painted or generated.
    is_clean = rng.random() < 0.2
    grain = rng.choice([0, 0.2, 0.6]) if is_clean else log_uniform(rng, 0.5, 1.7)
    stone, stone_relief = face(rng, faces.wood if is_wood else faces.stone, cells.random(rng, 2))
    base = tone(rng)
    tints = cells.random(rng, 1) * log_uniform(rng, 0.02, 0.28)
    tints = tints + cells.random(rng, 1) * floats(1, 0, -1) * log_uniform(rng, 0.005, 0.1)
    tints += cells.random(rng, 3) * log_uniform(rng, 0.003, 0.2 if is_clean else 0.03)
    stone = stone**(float(grain) * np.exp(0.25 * cells.random(rng, 1))) * base * np.exp(tints)

    ground, ground_relief = face(rng, faces.ground, np.zeros((SIDE, SIDE, 2), np.float32))
    contrast = rng.choice([rng.uniform(0.15, 0.75), rng.uniform(0.75, 1.2), rng.uniform(1.2, 1.9)],
                          p=[0.42, 0.23, 0.35])
    if is_clean and 0.8 < contrast < 1.2:
        contrast = 0.7
    hue = base if rng.random() < 0.4 else tone(rng)**rng.uniform(0.2, 1)
    mortar = hue / hue.mean() * min(float(base.mean() * contrast), 235)
    ground = ground**float(grain) * mortar
    if not is_clean:
        ground *= np.exp(rng.uniform(0, 0.25) * noise(rng, SIDE, 2 * cells.width, 3))[..., None]

    share = ramp(cells.inside / log_uniform(rng, 0.8, 2.5 if cells.is_rough else 1.5))[..., None]
    height = heights(rng, cells, layout)
    relief = np.dstack([slopes_of(height), height])
    detail = stone_relief * share + ground_relief * (1 - share)
    detail[..., 2] -= blur(detail[..., 2], 3)
    relief += detail * float(grain) * log_uniform(rng, 0.25, 1.3)
    color = stone * share + ground * (1 - share)
    if not is_clean:
        color = weather(rng, faces, color, relief, cells.width)
    return Surface(color.clip(0, 255).astype(np.uint8), relief.astype(np.float32), tiles=False,
                   has_cells=True, outlines=outlines_of(cells))


def plain(rng: Rng, faces: Faces) -> Surface:
    """A surface without cells. It may have cracks, ribs, or printed stripes that have no relief."""
    color, relief = face(rng, faces.stone + faces.ground, np.zeros((SIDE, SIDE, 2), np.float32))
    color = color**log_uniform(rng, 0.3, 1.5) * tone(rng)
    height = np.zeros((SIDE, SIDE), np.float32)
    style = rng.random()
    if style < 0.35:
        cells = lay_out(rng, layouts.flagstones)
        crack = ramp(-cells.inside) * ramp(3 * noise(rng, SIDE, 2 * cells.width, 2) - 2.5)
        height = blur(crack * -rng.uniform(1, 3), 0.7)
        color *= 1 - crack[..., None] * rng.uniform(0.3, 0.8)
    elif style < 0.55:
        period = log_uniform(rng, 8, 70)
        for axis in (X, Y)[:rng.integers(1, 3)]:
            stripes = ramp(np.sin(axis * (2 * np.pi / period)) * period / 8 + rng.uniform(-1, 1))
            color *= 1 + stripes[..., None] * (tone(rng) / 170 - 1)
    elif style < 0.7:
        height = noise(rng, SIDE, log_uniform(rng, 8, 60), 3)
        height *= rng.uniform(0.1, 0.4) / rms(slopes_of(height))
    relief = relief + np.dstack([slopes_of(height), height])
    color = weather(rng, faces, color, relief, 30)
    return Surface(color.clip(0, 255).astype(np.uint8), relief.astype(np.float32), tiles=False,
                   has_cells=False)


def draw(rng: Rng, faces: Faces) -> Surface:
    return plain(rng, faces) if rng.random() < 0.12 else paving(rng, faces)
