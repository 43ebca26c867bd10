"""Measures how much of a mask of joints encloses broken cells.

All drawn cells are convex. So one is broken if a joint reaches into its convex hull (a dead end, a
jog, two cells run together), or if its area is outside the range of the drawn ones.
"""

from typing import NamedTuple

import cv2
import numpy as np

from .images import Array
from .surfaces import SURFACE_SIDE, Surface, view

# In pixels. Less would count the dents that resampling leaves in a sound cell.
MAX_INTRUSION = 2.5
# How far an area may be below the smallest drawn cell's, and above the largest's.
AREA_TOLERANCE = (0.85, 1.18)
# A picture with less of the drawn contrast between joints and cells does not follow its mask.
MIN_CONTRAST = 0.6


class Cell(NamedTuple):
    area: int
    # How far a joint reaches into the convex hull.
    intrusion: float


def _whole_cells(joints: Array, margin: int = 0) -> list[Cell]:
    """Those that touch no border, and whose centroids are at least `margin` from it."""
    side = len(joints)
    inside = (joints < 128).astype(np.uint8)
    count, labels, boxes, centroids = cv2.connectedComponentsWithStats(inside, connectivity=4)
    cells = []
    for n in range(1, count):
        x, y, width, height, area = boxes[n]
        whole = min(x, y) > 0 and max(x + width, y + height) < side
        if whole and margin <= centroids[n].min() and centroids[n].max() < side - margin:
            own = np.pad(labels[y:y + height, x:x + width] == n, 1).astype(np.uint8)
            hull = cv2.fillConvexPoly(own.copy(), cv2.convexHull(cv2.findNonZero(own)), 1)
            depth = cv2.distanceTransform(hull, cv2.DIST_L2, 5)
            cells.append(Cell(int(area), float(depth[own == 0].max())))
    return cells


def _contrast(surface: Surface) -> float:
    on_joint = surface.joints > 127
    if on_joint.all() or not on_joint.any():
        return 0
    return float(surface.colour[on_joint].mean() - surface.colour[~on_joint].mean())


def broken_percent(drawn: Surface, output: Surface, tiles: bool, stretch: float) -> float:
    """Per cent of the output's cell area. All areas may be up to `stretch` times the drawn ones,
    or that much smaller. An output that does not tile must have the sample's size."""
    if _contrast(output) / _contrast(drawn) <= MIN_CONTRAST:
        return 100
    if tiles:
        cells = _whole_cells(np.tile(output.joints, (3, 3)), margin=len(output.joints))
        total = float((output.joints < 128).sum())
    else:
        # Cells at the border are not judged, but one that was joined to them must be missed.
        cells = _whole_cells(output.joints)
        expected = 0.97 * sum(cell.area for cell in _whole_cells(view(drawn).joints))
        total = max(sum(cell.area for cell in cells), expected)
    known = [cell.area for cell in _whole_cells(drawn.joints, margin=SURFACE_SIDE // 8)]
    least, most = AREA_TOLERANCE[0] * min(known), AREA_TOLERANCE[1] * max(known)
    convex = [cell.area for cell in cells if cell.intrusion <= MAX_INTRUSION]
    sound = max(
        sum(area for area in convex if least <= area / scale <= most)
        for scale in np.geomspace(1 / stretch, stretch, 41)
    )
    return 100 * max(0.0, 1 - sound / max(total, 1))
