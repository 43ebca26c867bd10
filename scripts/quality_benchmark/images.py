"""Images as OpenCV holds them: rows, columns and, if in colour, blue, green and red."""

from pathlib import Path
from typing import Any

import cv2
import numpy.typing as npt

Array = npt.NDArray[Any]
SAMPLES = Path(__file__).resolve().parents[2] / "samples"


def read(path: Path, flags: int = cv2.IMREAD_COLOR) -> Array:
    image: Array | None = cv2.imread(str(path), flags) if path.is_file() else None
    if image is None:
        raise OSError(f"cannot read {path} as an image")
    return image


def write(path: Path, image: Array) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if not cv2.imwrite(str(path), image):
        raise OSError(f"cannot write {path}")


def blur(image: Array, sigma: float) -> Array:
    blurred: Array = cv2.GaussianBlur(image, (0, 0), sigma)
    return blurred
