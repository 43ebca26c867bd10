"""The weights as the engine reads them, and the outputs that its tests compare with."""
from pathlib import Path

import cv2
import numpy as np
import torch

from . import model
from .features import LOGARITHM, features
from .surface import Array

# These are Tensor::kOne, Tensor::kLimit and Kernel::kBlock in the engine.
ONE = 256
LIMIT = 16383
BLOCK = 16


def layer_bytes(kernel: Array, bias: Array) -> bytes:
    """Takes as many bits as fit into 16, and as can never overflow a sum of 32."""
    outputs, inputs, side, _ = kernel.shape
    for shift in range(15, 0, -1):
        weights = np.round(kernel.astype(np.float64) * 2**shift)
        biases = np.round(bias.astype(np.float64) * ONE * 2**shift) + 2**(shift - 1)
        worst = np.abs(weights).sum((1, 2, 3)) * LIMIT + np.abs(biases)
        if np.abs(weights).max() < 2**15 and worst.max() < 2**31:
            break
    blocks = weights.reshape(-1, BLOCK, inputs // 2, 2, side, side).transpose(0, 4, 5, 2, 1, 3)
    header = np.array([inputs, outputs, side, shift] + 12 * [0])
    return bytes(header.astype("<i4").tobytes() + biases.astype("<i4").tobytes()
                 + blocks.astype("<i2").tobytes())


def write_weights(weights: model.Weights, path: Path) -> None:
    layers = (layer_bytes(weights[name].numpy(), weights[name + ".bias"].numpy())
              for name, *_ in model.LAYERS)
    path.write_bytes(np.round(LOGARITHM * 4096).astype("<i2").tobytes() + b"".join(layers))


def read_weights(path: Path) -> model.Weights:
    weights = {}
    with open(path, "rb") as file:
        file.seek(2 * len(LOGARITHM))
        for name, inputs, outputs, side in model.LAYERS:
            unit = 2.0**int(np.fromfile(file, "<i4", 16)[3])
            bias = (np.fromfile(file, "<i4", outputs) - unit / 2) / unit / ONE
            blocks = np.fromfile(file, "<i2", outputs * inputs * side * side) / unit
            blocks = blocks.reshape(-1, side, side, inputs // 2, BLOCK, 2)
            kernel = blocks.transpose(0, 4, 3, 5, 1, 2)
            weights[name] = torch.from_numpy(kernel.reshape(outputs, inputs, side, side)).float()
            weights[name + ".bias"] = torch.from_numpy(bias).float()
    return weights


def write_reference(weights: model.Weights, folder: Path) -> None:
    """Runs the network in floats on picture.png, whose transparent pixels are not usable.

    prediction.png holds the planes one below another, as 16-bit grey with 4,096 steps to a unit.
    """
    picture = cv2.cvtColor(cv2.imread(str(folder / "picture.png"), cv2.IMREAD_UNCHANGED),
                           cv2.COLOR_BGRA2RGBA)
    usable = (picture[..., 3] > 0).astype(np.float32)
    inputs, contrast = features(picture[..., :3].copy(), usable)
    made = model.estimate(weights, torch.from_numpy(inputs)[None])
    smooth = (cv2.resize(plane[0].numpy(), None, fx=2, fy=2)
              for plane in (made.core, made.roughness, made.sun))
    planes = [*(made.slopes[0].numpy() * usable), made.shading[0].numpy() * contrast,
              made.joint[0].numpy(), *smooth]
    cv2.imwrite(str(folder / "prediction.png"),
                np.round((np.vstack(planes).clip(-6, 6) + 8) * 4096).astype(np.uint16))
