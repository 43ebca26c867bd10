"""How far an estimate is from the truth."""
import torch
from torch.nn import functional

from . import crops
from .model import Estimate

WEIGHTS = {"slopes": 2.0, "shading": 2.0, "light": 0.7, "joint": 1.0, "core": 1.0,
           "has_cells": 0.2, "steepness": 0.05, "roughness": 1.0, "sun": 12.5, "dapples": 2.5}


def mean(values: torch.Tensor) -> torch.Tensor:
    return values.flatten(1).mean(1)


def halved(planes: torch.Tensor) -> torch.Tensor:
    rows = planes[..., ::2, :] + planes[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def correlation(a: torch.Tensor, b: torch.Tensor) -> torch.Tensor:
    return mean(a * b) / ((mean(a * a) + 1e-3) * (mean(b * b) + 1e-3)).sqrt()


def centred(planes: torch.Tensor) -> torch.Tensor:
    return planes - planes.mean((1, 2), keepdim=True)


def slope_error(made: torch.Tensor, true: torch.Tensor) -> torch.Tensor:
    """One less the correlation in each octave, plus a little for the size of the slopes."""
    error = 0.5 * mean(functional.smooth_l1_loss(made, true, reduction="none"))
    for octave in range(5):
        if octave > 0:
            made, true = halved(made), halved(true)
        error = error + (1 - correlation(made, true)) / 5
    return error


def losses(made: Estimate, truth: torch.Tensor, numbers: torch.Tensor) -> dict[str, torch.Tensor]:
    def entropy(logits: torch.Tensor, true: torch.Tensor) -> torch.Tensor:
        return functional.binary_cross_entropy_with_logits(logits, true.expand_as(logits),
                                                           reduction="none")

    full, half = truth.unbind(1), halved(truth).unbind(1)
    number = numbers[:, :, None, None].unbind(1)
    usable, half_usable = full[crops.USABLE], half[crops.USABLE]
    relief_weight = numbers[:, crops.RELIEF_WEIGHT]
    # The exposure is not known, so neither is the mean of the shading.
    shading = centred(made.shading * usable)
    true_shading = centred(full[crops.SHADING] / number[crops.CONTRAST] * usable)
    each = {
        "slopes": slope_error(made.slopes * usable[:, None], truth[:, :2] * usable[:, None])
        * relief_weight,
        "shading": mean(functional.smooth_l1_loss(shading, true_shading, reduction="none",
                                                  beta=0.3)) * relief_weight,
        "light": (1 - correlation(shading, true_shading)) * relief_weight,
        "joint": mean(entropy(made.joint, full[crops.JOINT]) * full[crops.TRUST] * usable),
        "core": mean(entropy(made.core, half[crops.CORE]) * half[crops.TRUST] * half_usable),
        "has_cells": mean(entropy(made.has_cells, number[crops.HAS_CELLS])
                          * number[crops.CELLS_WEIGHT] * half_usable),
        "steepness": (mean(made.steepness) - numbers[:, crops.STEEPNESS])**2
        * numbers[:, crops.REAL_WEIGHT],
        "roughness": mean((made.roughness - half[crops.ROUGHNESS])**2 * half_usable
                          * number[crops.ROUGH_WEIGHT]),
        "sun": mean(functional.smooth_l1_loss(made.sun, half[crops.SUN], reduction="none",
                                              beta=0.3) * half_usable),
        "dapples": 1 - correlation(centred(made.sun * half_usable) * 4,
                                   centred(half[crops.SUN] * half_usable) * 4),
    }
    return {name: value.mean() for name, value in each.items()}
