"""The second stage's score: a weighted sum of the features, and perhaps one small hidden layer, fitted by Adam."""

from typing import NamedTuple

import numpy as np

from seqsel.base.arrays import Flags, Floats, Ints

_BATCH = 128  # cuts
_FEWEST_STEPS = 300  # so that a small log is fitted at all
_RATE, _PLAIN_RATE = 0.004, 0.012  # a plain sum has one optimum, and bears longer steps
_SHRINKAGE = 1e-4  # of the weights, toward 0
_MOMENTUM, _MEMORY = 0.9, 0.99  # Adam's


class Network(NamedTuple):
    direct: Floats  # [feature]
    hidden: Floats  # [feature, unit]; there may be no units
    bias: Floats
    output: Floats

    def score(self, features: Floats) -> Floats:
        flat = features.reshape(-1, features.shape[-1])
        return (flat @ self.direct + self.units(flat) @ self.output).reshape(features.shape[:-1])

    def units(self, flat: Floats) -> Floats:
        units = flat @ self.hidden
        units += self.bias
        return np.maximum(units, 0, out=units)


class Examples(NamedTuple):
    """For each cut of a history, a sample of its candidates."""

    features: Floats  # [cut, candidate, feature]
    log_weight: Floats  # of how many candidates each stands for
    wanted: Floats  # how much each should have been picked
    users: Ints

    def taking(self, cuts: Ints | Flags) -> "Examples":
        return Examples(
            self.features[cuts], self.log_weight[cuts], self.wanted[cuts], self.users[cuts]
        )


def averaged(networks: list[Network]) -> Network:
    return Network(
        direct=np.mean([network.direct for network in networks], axis=0),
        hidden=np.hstack([network.hidden for network in networks]),
        bias=np.concatenate([network.bias for network in networks]),
        output=np.concatenate([network.output for network in networks]) / np.float32(len(networks)),
    )


def losses(network: Network, examples: Examples) -> Floats:
    """Each cut's cross-entropy."""
    logits = network.score(examples.features) + examples.log_weight
    return -(examples.wanted * np.log(np.maximum(softmax(logits), 1e-30))).sum(axis=1)


def softmax(logits: Floats) -> Floats:
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    return chances / chances.sum(axis=1, keepdims=True)


def fit_network(
    examples: Examples, cuts: Ints, used: Flags, units: int, epochs: int, seed: int
) -> Network:
    """From the given cuts, and the `used` features alone."""
    rng, width = np.random.default_rng(seed), len(used)
    sample = examples.features[cuts[:: 1 + len(cuts) // 1000]].reshape(-1, width)
    mean, spread = (
        sample.mean(axis=0, dtype=np.float64).astype(np.float32),
        sample.std(axis=0, dtype=np.float64),
    )
    # A rare feature must not be blown up by its small spread.
    scale = (used * (spread > 1e-6) / np.maximum(spread, 0.1)).astype(np.float32)
    network = Network(
        direct=np.zeros(width, np.float32),
        hidden=(rng.standard_normal((width, units)) / np.sqrt(width)).astype(np.float32),
        bias=np.zeros(units, np.float32),
        output=(0.1 * rng.standard_normal(units)).astype(np.float32),
    )
    moments = [(np.zeros_like(part), np.zeros_like(part)) for part in network]
    steps = max(epochs * len(cuts) // _BATCH, _FEWEST_STEPS)
    for step in range(1, steps + 1):
        batch = examples.taking(rng.choice(cuts, min(_BATCH, len(cuts))))
        batch.features[:] -= mean
        batch.features[:] *= scale
        rate = (_RATE if units else _PLAIN_RATE) * min(1, 2 * (1 - (step - 1) / steps))
        for part, gradient, (first, second) in zip(
            network, gradients(network, batch), moments, strict=True
        ):
            gradient += _SHRINKAGE * part
            first += (1 - _MOMENTUM) * (gradient - first)
            second += (1 - _MEMORY) * (gradient * gradient - second)
            part -= (
                rate
                * first
                / (1 - _MOMENTUM**step)
                / (np.sqrt(second / (1 - _MEMORY**step)) + 1e-8)
            )
    hidden = network.hidden * scale[:, None]
    return Network(network.direct * scale, hidden, network.bias - mean @ hidden, network.output)


def gradients(network: Network, batch: Examples) -> Network:
    """Of the mean of `losses`."""
    flat = batch.features.reshape(-1, batch.features.shape[-1])
    units = network.units(flat)
    logits = (flat @ network.direct + units @ network.output).reshape(
        batch.wanted.shape
    ) + batch.log_weight
    error = (
        softmax(logits) * batch.wanted.sum(axis=1, keepdims=True) - batch.wanted
    ).ravel() / len(logits)
    active = (units > 0) * error[:, None]
    return Network(
        error @ flat,
        flat.T @ active * network.output,
        active.sum(axis=0) * network.output,
        error @ units,
    )
