"""Fit the model of the pose network's errors to filmed stretches."""

from pathlib import Path

import numpy as np
import torch
from torch import nn

from quadrig.detectors.pose.error_model import OUTPUT_MEANS, OUTPUT_UNITS, encode, growth
from training.filming import Filmed

_WIDTH, _STEPS, _BATCH = 256, 3000, 384
_LEARNING_RATE, _DECAY, _DROPOUT = 3e-3, 0.3, 0.15
_INPUT_NOISE = 0.15  # in use, the pose is itself an estimate
_USABLE = 0.3  # metres of stated error, past which a keypoint is not used
_FREEDOM = 3  # of the Student's t that the errors across the picture follow


def train_error_model(filmed: Filmed, output: Path) -> None:
    """Write the weights. The model is given the stated errors, what covers the body, or both, as each user has them."""
    torch.manual_seed(0)
    stated, errors = filmed.stated, filmed.errors
    given = [(None, filmed.cover), (stated, filmed.cover), (stated, None), (stated, None)]
    encoded = [encode(filmed.points, *each) for each in given]
    errors[..., :2] = errors[..., :2] @ encoded[0][1].swapaxes(-1, -2)
    inputs = torch.from_numpy(np.stack([each for each, _ in encoded])).flatten(1, 2)
    wanted = torch.from_numpy(np.concatenate([errors, np.stack([stated, growth(stated)], axis=-1)], axis=-1))
    wanted = wanted.float().flatten(0, 1)
    hidden = [layer for size in (inputs.shape[2], _WIDTH) for layer in _hidden_layer(size)]
    model = nn.Sequential(*hidden, last := nn.Linear(_WIDTH, wanted.shape[1] * len(OUTPUT_UNITS)))
    last.weight.data *= 0.1
    optimiser = torch.optim.AdamW(model.parameters(), _LEARNING_RATE, weight_decay=_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, _STEPS, pct_start=0.1)
    for _ in range(_STEPS):
        kinds, frames = (torch.randint(size, (_BATCH,)) for size in inputs.shape[:2])
        batch = inputs[kinds, frames]
        outputs = model(batch + _INPUT_NOISE * torch.randn_like(batch)).view(_BATCH, wanted.shape[1], -1)
        outputs = outputs * torch.from_numpy(OUTPUT_UNITS) + torch.from_numpy(OUTPUT_MEANS)
        optimiser.zero_grad()
        _loss(outputs, wanted[frames], told=(kinds > 0)[:, None]).backward()
        optimiser.step()
        schedule.step()
    np.savez_compressed(output, **{name: each.half().numpy() for name, each in model.state_dict().items()})


def _hidden_layer(inputs: int) -> list[nn.Module]:
    return [nn.Linear(inputs, _WIDTH), nn.ReLU(), nn.Dropout(_DROPOUT)]


def _loss(outputs: torch.Tensor, wanted: torch.Tensor, told: torch.Tensor) -> torch.Tensor:
    """The negative log-likelihood of the errors; and where it was not `told` them, of the stated errors."""
    misses, stated = outputs[..., :3] - wanted[..., :3], wanted[..., 3]
    spread, depth_spread = outputs[..., 3] + told * wanted[..., 4].log(), outputs[..., 4]
    squares = misses[..., :2].square().sum(dim=-1) * (-2 * spread).exp()
    across = (1 + _FREEDOM / 2) * torch.log1p(squares / _FREEDOM) + 2 * spread
    in_depth = misses[..., 2].abs() * (-depth_spread).exp() + depth_spread
    return ((stated < _USABLE) * (across + in_depth / 2) + ~told * (outputs[..., 5] - stated.log()) ** 2).mean()
