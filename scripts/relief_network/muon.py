"""The optimizer: Muon (Jordan et al., 2024) for the inner kernels, and Adam for the rest."""
import torch

from .model import Weights

MUON_RATE = 0.012
ADAM_RATE = 0.002
MOMENTUM = 0.92
DECAY = 0.03


def orthogonalized(matrix: torch.Tensor) -> torch.Tensor:
    """Brings every singular value near 1, by a Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalized(matrix.T).T
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x


def step(weights: Weights, moments: Weights, rate: float) -> None:
    """Moves the weights along their gradients, at `rate` times the full rates."""
    torch.nn.utils.clip_grad_norm_(weights.values(), 4)
    with torch.no_grad():
        for name, weight in weights.items():
            gradient, weight.grad = weight.grad, None
            momentum = moments.setdefault(name, torch.zeros_like(weight))
            momentum.lerp_(gradient, 1 - MOMENTUM)
            if weight.dim() == 1 or name == "head":
                square = moments.setdefault(name + ".square", gradient * gradient)
                square.lerp_(gradient * gradient, 0.01)
                weight.addcdiv_(momentum, square.sqrt() + 1e-8, value=-rate * ADAM_RATE)
            else:
                direction = orthogonalized(gradient.lerp(momentum, MOMENTUM).flatten(1))
                weight.mul_(1 - rate * MUON_RATE * DECAY)
                weight.sub_(direction.reshape(weight.shape), alpha=rate * MUON_RATE)
