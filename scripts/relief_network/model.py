"""The network: a U-Net without normalization. engine/network/unet.cc runs the same graph."""
from dataclasses import dataclass
from typing import Optional

import torch
from torch.nn import functional

Weights = dict[str, torch.Tensor]

# Name, channels in, channels out, and the kernel's side, in the order of the weights file.
LAYERS = (
    ("stem", 8, 32, 4),
    ("down4", 32, 48, 3), ("encode4", 48, 48, 3),
    ("down8", 48, 64, 3), ("encode8", 64, 64, 3), ("deepen8", 64, 64, 3),
    ("down16", 64, 96, 3), ("encode16", 96, 96, 3), ("deepen16", 96, 96, 3),
    ("pooled", 96, 96, 1), ("context", 96, 96, 1), ("decode16", 96, 96, 3),
    ("refine16", 96, 96, 3),
    ("up8", 96, 64, 1), ("decode8", 64, 64, 3), ("refine8", 64, 64, 3),
    ("up4", 64, 48, 1), ("decode4", 48, 48, 3),
    ("up2", 48, 32, 1), ("decode2", 32, 32, 3),
    ("head", 32, 32, 1),
)
RESIDUAL = ("encode", "deepen", "decode", "refine", "context")


def initial_weights() -> Weights:
    weights = {}
    for name, inputs, outputs, side in LAYERS:
        gain = 0.05 if name == "head" else 0.5 if name.startswith(RESIDUAL) else 1.2
        kernel = torch.randn(outputs, inputs, side, side) * gain / (inputs * side * side)**0.5
        weights[name] = kernel.contiguous(memory_format=torch.channels_last)
        weights[name + ".bias"] = torch.zeros(outputs)
    return weights


def run(weights: Weights, features: torch.Tensor) -> torch.Tensor:
    """The head's channels, at half the size of `features`, whose sides are multiples of 16."""
    def convolve(name: str, x: torch.Tensor, stride: int = 1) -> torch.Tensor:
        padding = (weights[name].shape[-1] - 1) // 2
        return functional.conv2d(x, weights[name], weights[name + ".bias"], stride, padding)

    def layer(name: str, x: torch.Tensor, stride: int = 1,
              plus: Optional[torch.Tensor] = None) -> torch.Tensor:
        y = convolve(name, x, stride)
        return (y if plus is None else y.add_(plus)).relu_()

    def residual(x: torch.Tensor, *names: str) -> torch.Tensor:
        for name in names:
            x = layer(name, x, plus=x)
        return x

    def joined(name: str, coarse: torch.Tensor, fine: torch.Tensor) -> torch.Tensor:
        return functional.interpolate(convolve(name, coarse), scale_factor=2).add_(fine)

    x2 = layer("stem", features.contiguous(memory_format=torch.channels_last), 2)
    x4 = residual(layer("down4", x2, 2), "encode4")
    x8 = residual(layer("down8", x4, 2), "encode8", "deepen8")
    x = residual(layer("down16", x8, 2), "encode16", "deepen16")
    # What the whole picture shows, such as where its light comes from.
    x = x + convolve("context", layer("pooled", x.mean((2, 3), keepdim=True)))
    x = residual(x, "decode16", "refine16")
    x = residual(joined("up8", x, x8), "decode8", "refine8")
    x = residual(joined("up4", x, x4), "decode4")
    x = residual(joined("up2", x, x2), "decode2")
    return convolve("head", x)


@dataclass
class Estimate:
    # At full size. Slopes are over their root mean square, and shading is over the contrast.
    slopes: torch.Tensor
    shading: torch.Tensor
    joint: torch.Tensor
    # At half the size. Steepness is the logarithm of the slopes' root mean square.
    core: torch.Tensor
    has_cells: torch.Tensor
    steepness: torch.Tensor
    roughness: torch.Tensor
    # The logarithm of the gain in patches of sun, or in the shadows of other things.
    sun: torch.Tensor


def estimate(weights: Weights, features: torch.Tensor) -> Estimate:
    """Reads the head. Joint, core and has_cells are logits.

    The first sixteen channels are four planes at full size. The next four are gains for the
    picture's own detail: as height, as slopes under a light from one side, and as shading.
    """
    sharp, gains, smooth, _ = run(weights, features).contiguous().split([16, 4, 5, 7], 1)
    across, down, shading, joint = functional.pixel_shuffle(sharp, 2).unbind(1)
    as_height, as_across, as_down, as_shading = functional.interpolate(
        gains, scale_factor=2).unbind(1)
    light = features[:, 0]
    padded = functional.pad(light, (1, 1, 1, 1), mode="replicate")
    left, right = padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]
    above, below = padded[:, :-2, 1:-1], padded[:, 2:, 1:-1]
    detail = light - (left + right + above + below) / 4
    slopes = torch.stack([across + as_height * (right - left) + as_across * detail,
                          down + as_height * (below - above) + as_down * detail], 1)
    core, has_cells, steepness, roughness, sun = smooth.unbind(1)
    return Estimate(slopes, shading + as_shading * light, 3 * joint, 3 * core, 3 * has_cells,
                    steepness - 1.5, 0.7 + roughness / 4, sun / 4)
