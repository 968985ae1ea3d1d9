"""Fitting one network with PyTorch: once without each fold of people, and once on all."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from corpus import FOLDS
from torch import nn
from torch.nn import functional
from training import Examples, write_each

from beatline.classification.network import Network, squashed

# With one thread, two fits give the same arrays.
torch.set_num_threads(1)
torch.set_flush_denormal(True)
RESIDUAL_SHARE = 0.5
"""Each residual layer is damped by this, which steadies the start of the fit."""
RATE, MUON_RATE, LONGEST_STEP = 6e-3, 1e-2, 0.3
PLAIN = 0.05
"""Excerpts are drawn by their share of rare cases, and one with none counts as if it had this."""


@dataclass(frozen=True)
class Plan:
    """`dropout` is the share of features hidden from each excerpt. People differ, and no feature may decide
    alone."""

    width: int
    dilations: tuple[int, ...]
    steps: int
    excerpts: int
    excerpt_length: int
    dropout: float
    weight_decay: float


class _Layers(nn.Module):
    """What `Network.log_odds` computes, with the features last."""

    def __init__(self, features: int, questions: int, plan: Plan) -> None:
        super().__init__()
        self.dilations, width = plan.dilations, plan.width
        self.first, self.second = nn.Linear(features, 2 * width), nn.Linear(2 * width, width)
        self.residual = nn.ModuleList(nn.Linear(3 * width, width) for _ in plan.dilations)
        self.last = nn.Linear(width, questions)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        state = self.second(self.first(inputs).relu())
        for dilation, layer in zip(self.dilations, self.residual, strict=True):
            padded = functional.pad(own := state.relu(), (0, 0, dilation, dilation))
            around = torch.cat([padded[:, : -2 * dilation], own, padded[:, 2 * dilation :]], 2)
            state = state + RESIDUAL_SHARE * layer(around)
        return self.last(state.relu())

    def arrays(self) -> dict[str, np.ndarray]:
        def of(layer: nn.Linear, share: float = 1.0) -> np.ndarray:
            return (share * torch.column_stack([layer.weight, layer.bias])).detach().half().float().numpy()

        residual = np.array([of(layer, RESIDUAL_SHARE) for layer in self.residual])
        own = {name: of(getattr(self, name)) for name in ("first", "second", "last")}
        return own | {"residual": residual, "dilations": np.array(self.dilations)}


def _excerpts(examples: Examples, usable: np.ndarray, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Where each step's excerpts start, and the weight that makes good how often each is drawn."""
    length, truth, weight = plan.excerpt_length, examples.truth[:, 0], examples.weight[:, 0]
    sums = np.r_[0, np.cumsum(usable * weight**2 * (PLAIN + truth))]
    rates = np.sqrt(sums[length:] - sums[:-length])
    draws = np.random.default_rng(0).random((plan.steps, plan.excerpts))
    starts = np.searchsorted(np.cumsum(rates), draws * rates.sum())
    return starts, (rates[rates > 0].mean() / rates[starts]).astype(np.float32)


def _train(
    examples: Examples, inputs: np.ndarray, sequence: np.ndarray, usable: np.ndarray, plan: Plan
) -> _Layers:
    torch.manual_seed(0)
    layers = _Layers(inputs.shape[1], examples.truth.shape[1], plan)
    hidden = [layer.weight for layer in (layers.first, layers.second, *layers.residual)]
    others = [p for p in layers.parameters() if not any(p is weight for weight in hidden)]
    optimisers = [
        torch.optim.AdamW(others, RATE, (0.9, 0.98), weight_decay=plan.weight_decay, fused=True),
        torch.optim.Muon(hidden, MUON_RATE, plan.weight_decay, 0.9, adjust_lr_fn="match_rms_adamw"),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda n: min(10 * (n + 1), plan.steps - n) / plan.steps)
        for each in optimisers
    ]
    truth, weight = (each.astype(np.float32) for each in (examples.truth, examples.weight))
    for starts, shares in zip(*_excerpts(examples, usable, plan), strict=True):
        at = starts[:, None] + np.arange(plan.excerpt_length)
        # An excerpt that runs into another recording ends there, and so teaches the ends.
        own = ((sequence[at] == sequence[starts + plan.excerpt_length // 2, None]) & usable[at])[..., None]
        shown = functional.dropout(torch.ones(len(at), 1, inputs.shape[1]), plan.dropout)
        odds = layers(torch.from_numpy(inputs[at] * own) * shown)
        counted = torch.from_numpy(weight[at] * own * shares[:, None, None])
        layers.zero_grad()
        functional.binary_cross_entropy_with_logits(odds, torch.from_numpy(truth[at]), counted).backward()
        nn.utils.clip_grad_norm_(layers.parameters(), LONGEST_STEP)
        for each in (*optimisers, *schedules):
            each.step()
    return layers


def fit(examples: Examples, lengths: list[int], plan: Plan) -> list[Network]:
    """A network without each fold, and last the one that ships.

    The examples are sequences of these `lengths`, and have a column of truth and weight for each question.
    """
    sample = examples.matrix[:, ::17]
    low, centre, high = np.nanquantile(
        np.where(np.isfinite(sample), sample, np.nan), (0.05, 0.5, 0.95), axis=1
    )
    # A flag that is seldom set has no spread between these quantiles.
    spread = np.where(high > low, (high - low) / 3, 0.25)
    scaling = {"centre": centre.astype(np.float32), "spread": spread.astype(np.float32)}
    inputs = np.ascontiguousarray(squashed(examples.matrix, **scaling).T)
    sequence = np.repeat(np.arange(len(lengths)), lengths)
    return [
        Network(
            examples.names,
            **scaling,
            **_train(examples, inputs, sequence, examples.fold != fold, plan).arrays(),
        )
        for fold in [*range(FOLDS), None]
    ]


def left_out_odds(examples: Examples, lengths: list[int], networks: list[Network]) -> np.ndarray:
    """Each example's log odds from the network that never saw its person."""
    return np.concatenate(
        [
            networks[examples.fold[first]]
            .log_odds(dict(zip(examples.names, examples.matrix[:, first:past], strict=True)))
            .T
            for first, past in pairwise(np.r_[0, np.cumsum(lengths)])
        ]
    )


def save(networks: list[Network], shipped: Path, name: str) -> None:
    def arrays(network: Network) -> dict[str, np.ndarray]:
        layers = {
            key: getattr(network, key).astype(np.float16) for key in ("first", "second", "residual", "last")
        }
        return vars(network) | layers | {"names": np.array(network.names)}

    write_each(list(map(arrays, networks)), shipped, f"{name}-network")
