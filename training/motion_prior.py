"""Train the model of the pose network's errors and the motion prior on a CPU, and write their weights into the engine.

pip install ".[training]"
python -m training.motion_prior ../shared/motion/library ../shared/avatars
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from quadrig.core import cache
from quadrig.detectors.pose import error_model
from quadrig.motion_prior.encoding import INPUTS, OUTPUT_SIZE, OUTPUTS, POINTS, UNITS
from quadrig.motion_prior.network import DILATIONS, EPSILON, HIDDEN, SHARED, WEIGHTS, WIDTH
from training.error_model import train_error_model
from training.examples import Batch, Examples
from training.filming import read_filmed
from training.library import read_library

_STEPS, _STRETCHES = 5000, 96
_FILMED, _FILMED_HELD_OUT = 1000, 90  # stretches
_LEARNING_RATE, _DECAY, _WARM_UP = 4e-3, 0.05, 40
_LOSS_WEIGHTS = {"points": 3.0, "angles": 1.5, "orientation": 0.5, "up": 1.0, "velocity": 0.3}
_CONTACT_WEIGHT, _ERROR_WEIGHT = 0.3, 0.05


class Network(nn.ModuleDict):
    """The twin of `quadrig.motion_prior.network.run`."""

    def __init__(self) -> None:
        super().__init__({"input": nn.Linear(3 * INPUTS, WIDTH), "output": nn.Linear(WIDTH, OUTPUT_SIZE)})
        for block in range(len(DILATIONS)):
            self[f"expand{block}"] = nn.Linear(WIDTH + 2 * SHARED, HIDDEN)
            self[f"project{block}"] = nn.Linear(HIDDEN, WIDTH)

    def forward(self, inputs: Tensor) -> Tensor:
        """(stretches, frames, OUTPUT_SIZE) from (stretches, frames, INPUTS)."""
        state = self["input"](_with_neighbours(inputs, inputs, 1))
        for block, dilation in enumerate(DILATIONS):
            normal = functional.layer_norm(state, (WIDTH,), eps=EPSILON)
            hidden = self[f"expand{block}"](_with_neighbours(normal, normal[..., :SHARED], dilation))
            state = state + self[f"project{block}"](hidden.relu())
        return self["output"](functional.layer_norm(state, (WIDTH,), eps=EPSILON))


def _with_neighbours(own: Tensor, shared: Tensor, gap: int) -> Tensor:
    padded = functional.pad(shared, (0, 0, gap, gap))
    return torch.cat([own, padded[:, : own.shape[1]], padded[:, 2 * gap :]], dim=-1)


def _losses(network: Network, batch: Batch) -> tuple[Tensor, dict[str, Tensor]]:
    """The loss, and each quantity's absolute errors. The predicted errors are fitted to those by Laplace likelihood."""
    with torch.autocast("cpu", torch.bfloat16):
        outputs = network(torch.from_numpy(batch.inputs)).float()
    given = dict(zip(OUTPUTS, outputs.split([at.stop - at.start for at in OUTPUTS.values()], dim=-1), strict=True))
    wanted = {name: torch.from_numpy(each.astype(np.float32)) for name, each in batch.targets.items()}
    grounded = torch.from_numpy(batch.grounded)
    misses = {name: (given[name] - wanted[name]).abs() for name in _LOSS_WEIGHTS}
    misses["velocity"] = misses["velocity"][grounded]
    loss = functional.binary_cross_entropy_with_logits(given["contacts"][grounded], wanted["contacts"][grounded])
    loss = _CONTACT_WEIGHT * loss + sum(weight * misses[name].mean() for name, weight in _LOSS_WEIGHTS.items())
    points = misses["points"].unflatten(-1, (len(POINTS), 3))
    for logarithms, actual in (
        (given["lateral_error"], points[..., :2].mean(dim=-1)),
        (given["depth_error"], points[..., 2]),
        (given["angle_error"], misses["angles"]),
        (given["up_error"], misses["up"].mean(dim=-1, keepdim=True)),
        (given["velocity_error"][grounded], misses["velocity"].mean(dim=-1, keepdim=True)),
    ):
        loss = loss + _ERROR_WEIGHT * (actual.detach() * (-logarithms).exp() + logarithms).mean()
    return loss, misses


def train(examples: Examples, validation: Batch, steps: int, rate: float, start: Path | None) -> Network:
    """A network trained from nothing, or from the weights in `start`. Its errors are printed as it goes."""
    torch.manual_seed(0)
    network = Network()
    if start:
        with np.load(start) as stored:
            network.load_state_dict({name: torch.from_numpy(each) for name, each in stored.items()})
    inner = [layer.weight for name, layer in network.items() if name != "output"]
    rest = [each for each in network.parameters() if not any(each is weight for weight in inner)]
    optimisers = (
        torch.optim.Muon(inner, rate, _DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, rate / 2, (0.9, 0.98), weight_decay=0),
    )
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: min((step + 1) / _WARM_UP, 1, 1.3 * (1 - step / steps)))
        for each in optimisers
    ]
    for step in range(1, steps + 1):
        network.zero_grad()
        _losses(network, examples.draw(_STRETCHES))[0].backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        if step % max(steps // 15, 1) == 0:
            with torch.no_grad():
                misses = _losses(network, validation)[1]
            print(
                step, *(f"{name} {each.mean() * UNITS.get(name, 1):.4f}" for name, each in misses.items()), flush=True
            )
    return network


def main() -> None:
    """The command."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("library", type=Path, help="a folder of BVH clips")
    parser.add_argument("avatars", type=Path, help="a folder of avatars")
    parser.add_argument("--steps", type=int, default=_STEPS)
    parser.add_argument("--rate", type=float, default=_LEARNING_RATE, help="the learning rate")
    parser.add_argument("--start", type=Path, metavar="WEIGHTS", help="carry on from these, with the same error model")
    parser.add_argument(
        "--output", type=Path, default=WEIGHTS, help="for the prior; the error model always goes in the engine"
    )
    arguments = parser.parse_args()
    torch.set_num_threads(1)  # so that the weights do not depend on the number of cores
    fits, films = cache.folder() / "fitted-library", cache.folder() / "filmed"
    library, held_out = (read_library(arguments.library, fits, each) for each in (False, True))
    filmed = read_filmed(library, arguments.avatars, films, _FILMED).with_mirror_images().unswapped()
    if not arguments.start:
        train_error_model(filmed, error_model.WEIGHTS)
    unseen = read_filmed(held_out, arguments.avatars, films, _FILMED_HELD_OUT, held_out=True).unswapped()
    validation = Examples(held_out, unseen, seed=1).filmed(np.arange(_FILMED_HELD_OUT))
    examples = Examples(library, filmed, seed=2 if arguments.start else 0)
    network = train(examples, validation, arguments.steps, arguments.rate, arguments.start)
    np.savez_compressed(arguments.output, **{name: each.half().numpy() for name, each in network.state_dict().items()})


if __name__ == "__main__":
    main()
