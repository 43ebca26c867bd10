"""Reads the library of real materials, and sets a fifth of it aside."""
import csv
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import cv2
import numpy as np

from .surface import Array, Surface

CELL_KINDS = ("brick", "paving", "stonewall", "tiles")
PLAIN_KINDS = ("concrete", "plaster", "ground", "rock", "bark", "fabric", "wood", "leaves")
# These may have cells or not. Their outlines are learnt where the network itself is sure.
MIXED_KINDS = ("roof", "planks", "parquet", "gravel")
# Names that contradict their kind.
PARTLY_COVERED = re.compile("plaster|medieval_wall", re.IGNORECASE)
PARTLY_JOINTED = re.compile("rocks|ston|crack|lava|block|concrete_wall|coffer|door", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    folder: Path
    kind: str
    is_set_aside: bool

    @property
    def has_cells(self) -> Optional[bool]:
        if self.kind in CELL_KINDS and not PARTLY_COVERED.search(self.folder.name):
            return True
        if self.kind in PLAIN_KINDS and not PARTLY_JOINTED.search(self.folder.name):
            return False
        return None


def entries(library: Path) -> list[Entry]:
    """Every fifth material of each kind is set aside, in the order of a hash of the names."""
    with open(library / "credits.tsv", newline="") as file:
        rows = sorted((row["kind"], zlib.crc32(row["name"].encode()), row["name"])
                      for row in csv.DictReader(file, delimiter="\t"))
    return [Entry(library / name, kind, i % 5 == 0) for i, (kind, _, name) in enumerate(rows)]


def integrate(slopes: Array) -> Array:
    """The height of slopes that tile. Waves of over 300 pixels are damped."""
    rows, columns = slopes.shape[:2]
    u, v = np.meshgrid(2j * np.pi * np.fft.rfftfreq(columns, 1),
                       2j * np.pi * np.fft.fftfreq(rows, 1))
    divergence = u * np.fft.rfft2(slopes[..., 0]) + v * np.fft.rfft2(slopes[..., 1])
    spectrum = divergence / (u * u + v * v - (2 * np.pi / 300)**2)
    return np.fft.irfft2(spectrum, (rows, columns)).astype(np.float32)


def slopes_of_normals(normal: Array) -> Array:
    """Less their mean. The map is green up, in 8 bits and OpenCV's order of channels."""
    z, up, right = cv2.split(normal.astype(np.float32) / 127.5 - 1)
    slopes = np.dstack([-right, up]) / np.maximum(z, 0.25)[..., None]
    return np.asarray(slopes - np.array(cv2.mean(slopes)[:2], np.float32))


def load(entry: Entry) -> Surface:
    color = cv2.cvtColor(cv2.imread(str(entry.folder / "color.jpg")), cv2.COLOR_BGR2RGB)
    size = color.shape[1::-1]
    slopes = slopes_of_normals(cv2.resize(cv2.imread(str(entry.folder / "normal_gl.jpg")), size))
    roughness = None
    if (entry.folder / "roughness.jpg").exists():
        roughness = cv2.imread(str(entry.folder / "roughness.jpg"), cv2.IMREAD_GRAYSCALE)
        roughness = cv2.resize(roughness, size)
    relief = np.dstack([slopes, integrate(slopes)])
    return Surface(color, relief, tiles=True, has_cells=entry.has_cells, roughness=roughness)
