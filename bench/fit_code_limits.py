# SPDX-License-Identifier: GPL-3.0-or-later
"""Fits the constants of lib/protocols/native/code_limits.cc to simulated frames.

A frame of n bytes, whose bits lose as much information as BPSK does at s dB, is lost with

    log odds = -steepness (s - half_lost_db[code rate] - per_decade_db log10(n / 1000)).

That loss is `uncancelled` times a linear detector's, plus the rest times that with perfect
cancellation. For each share on a grid this is a logistic regression, and the likeliest is kept.
"""

from __future__ import annotations

import argparse
import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio import vblast
from gnuradio.vblast import vblast_python as parts
from gnuradio.vblast._qa import information
from gnuradio.vblast._simulation import complex_normal

Array = NDArray[Any]

CODE_RATES = {"1/2": 1 / 2, "2/3": 2 / 3, "3/4": 3 / 4, "5/6": 5 / 6}
NAMES, BITS = list(information.BITS), np.array(list(information.BITS.values()))
MOST_ANTENNAS = 4
PACKET_LENS = 100, 3000
SNRS_DB = 3, 36
GAP = 100  # samples of noise on either side of a frame
# Each round's share of the frames, and how far they lie from the limits that are known so far.
ROUNDS = (0.1, 4.0), (0.3, 2.5), (0.6, 2.5)


@dataclass(frozen=True)
class Limits:
    uncancelled: float
    half_lost_db: Array
    per_decade_db: float
    steepness: float

    def spare_db(self, losses: Array, rate: Any, packet_len: Any) -> Array:
        """Over the SNR at which half are lost. `losses` is `[..., linear or cancelled]`."""
        snr_db = information.bpsk_snr_db(losses @ [self.uncancelled, 1 - self.uncancelled])
        return snr_db - self.half_lost_db[rate] - self.per_decade_db * np.log10(packet_len / 1000)

    def __str__(self) -> str:
        rates = ", ".join(f"{db:.2f}" for db in self.half_lost_db)
        rest = f"{self.per_decade_db:.2f}, {self.steepness:.2f}"
        return f"fit{{ {self.uncancelled:.2f}F, {{ {rates} }}, {rest} }}"


def first_guess() -> Limits:
    """2 dB above the SNR at which BPSK's capacity is the code rate."""
    return Limits(0.5, information.bpsk_snr_db([1 - r for r in CODE_RATES.values()]) + 2, 0, 1)


def draw_taps(rng: np.random.Generator, n_tx: int, n_rx: int) -> Array:
    """`[delay, rx, tx]`, of mean power 1: Rayleigh, correlated or Rician, equally often."""

    def root(n: int, correlation: float) -> Array:
        return np.linalg.cholesky(correlation ** abs(np.subtract.outer(range(n), range(n))))

    n_taps = rng.choice([1, 4, 4, 8])
    profile = np.geomspace(1, 1 / 8, n_taps)
    taps = complex_normal(rng, n_taps, n_rx, n_tx) * np.sqrt(profile / profile.sum())[:, None, None]
    kind = rng.choice(["rayleigh", "correlated", "rician"])
    if kind == "correlated":
        correlation = rng.uniform(0.3, 0.9)
        taps = root(n_rx, correlation) @ taps @ root(n_tx, correlation).T
    elif kind == "rician":
        k_factor = 10 ** rng.uniform(0, 2)
        taps[0] += np.sqrt(k_factor)
        taps /= np.sqrt(1 + k_factor)
    return taps


@functools.cache
def loadings(n_tx: int) -> Array:
    """Every choice of a constellation for each stream."""
    return np.array(list(itertools.product(range(len(NAMES)), repeat=n_tx)))


def best_loadings(H: Array, noise_var: float, uncancelled: float) -> tuple[Array, Array]:
    """Those that rate control would consider, and a coded bit's two losses with each."""
    choices = loadings(H.shape[2])
    losses = information.stream_losses(H, noise_var)[choices, :, np.arange(H.shape[2])]
    mixed, bits = losses @ [uncancelled, 1 - uncancelled], BITS[choices]
    allowed = np.flatnonzero((mixed <= information.MOST_STREAM_LOSS * bits).all(1))
    allowed = allowed[np.argsort(mixed[allowed].sum(1))]
    totals, first = np.unique(bits[allowed].sum(1), return_index=True)
    return choices[allowed[first]], losses[allowed[first]].sum(1) / totals[:, None]


class Link:
    """The default format, between a transmitter and a receiver that knows nothing of the taps."""

    def __init__(self, n_tx: int, n_rx: int, passes: int) -> None:
        self.n_tx, self.n_rx = n_tx, n_rx
        layout = vblast.frame_format("default", n_tx)
        self._ends = parts._link_ends(layout, n_rx, "osic", passes)
        self._frequencies = np.array(layout.data_carriers) / layout.fft_len
        n_used = len({*layout.data_carriers, *layout.pilot_carriers})
        self._point_power = parts._default_tx_level**2 * layout.fft_len / n_used

    def response(self, taps: Array) -> Array:
        """`[data carrier, rx, tx]`."""
        phasors = np.exp(-2j * np.pi * np.outer(self._frequencies, range(len(taps))))
        return np.tensordot(phasors, taps, 1)

    def loses(
        self, rng: np.random.Generator, taps: Array, noise_var: float, length: int, *mode: Any
    ) -> bool:
        sent = self._ends.send(rng.bytes(length), *mode)
        heard = complex_normal(rng, self.n_rx, sent.shape[1] + 2 * GAP)
        heard *= np.float32(np.sqrt(noise_var * self._point_power))
        for start, matrix in enumerate(taps.astype(np.complex64), GAP):
            heard[:, start : start + sent.shape[1]] += matrix @ sent
        return all(sequence is None for sequence, _ in self._ends.receive(heard))


def try_frame(
    rng: np.random.Generator, link: Link, ldpc: bool, limits: Limits, reach_db: float
) -> tuple[float, ...]:
    """Sends a frame near the limits. Returns its two losses, code rate, length and fate."""
    rate, length = rng.integers(len(CODE_RATES)), round(np.exp(rng.uniform(*np.log(PACKET_LENS))))
    while True:
        taps = draw_taps(rng, link.n_tx, link.n_rx)
        noise_var = link.n_tx * 10 ** (-rng.uniform(*SNRS_DB) / 10)
        choices, losses = best_loadings(link.response(taps), noise_var, limits.uncancelled)
        near = np.flatnonzero(abs(limits.spare_db(losses, rate, length)) < reach_db)
        if len(near):
            chosen = rng.choice(near)
            mode = ",".join(NAMES[i] for i in choices[chosen]), list(CODE_RATES)[rate], ldpc
            return *losses[chosen], rate, length, link.loses(rng, taps, noise_var, length, *mode)


def regress(terms: Array, lost: Array) -> tuple[float, Array]:
    """The log-likelihood and the coefficients of a logistic regression, by Newton's method."""
    ridge = 1e-3  # keeps them finite if a few frames happen to separate perfectly
    weights = np.zeros(terms.shape[1])
    for _ in range(20):
        chance = (1 + np.tanh(terms @ weights / 2)) / 2
        curvature = (terms.T * chance * (1 - chance)) @ terms + ridge * np.eye(len(weights))
        weights += np.linalg.solve(curvature, terms.T @ (lost - chance) - ridge * weights)
    return -np.logaddexp(0, (1 - 2 * lost) * (terms @ weights)).sum(), weights


def fit(frames: Array) -> Limits:
    losses, (rate, length, lost) = frames[:, :2], frames[:, 2:].T
    others = np.column_stack([np.eye(len(CODE_RATES))[rate.astype(int)], np.log10(length / 1000)])
    fits = {}
    for share in np.linspace(0, 1, 21):
        snr_db = information.bpsk_snr_db(losses @ [share, 1 - share])
        fits[share] = regress(np.column_stack([others, -snr_db]), lost)
    share = max(fits, key=lambda share: fits[share][0])
    weights = fits[share][1]
    return Limits(share, weights[:-2] / weights[-1], weights[-2] / weights[-1], weights[-1])


def goodness(frames: Array, limits: Limits) -> str:
    """McFadden's R squared, and the shares lost beside those predicted, in bins of the latter."""
    losses, (rate, length, lost) = frames[:, :2], frames[:, 2:].T
    log_odds = -limits.steepness * limits.spare_db(losses, rate.astype(int), length)
    chance = 1 / (1 + np.exp(-log_odds))
    cost = np.logaddexp(0, (1 - 2 * lost) * log_odds).sum()
    constant_cost = -regress(np.ones((len(lost), 1)), lost)[0]
    lines = [f"  R squared {1 - cost / constant_cost:.2f}", "  Frames  Predicted    Lost"]
    bins = np.digitize(chance, [0.01, 0.04, 0.2, 0.5, 0.8, 0.96])
    for own in (bins == index for index in np.unique(bins)):
        lines.append(f"  {own.sum():6}  {chance[own].mean():9.1%}  {lost[own].mean():6.1%}")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=5000, help="for each of the four cases")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.frames < 1000:
        parser.error(f"--frames is {args.frames}; the first round needs it to be 1000 or more")
    for ldpc, passes in itertools.product((False, True), (1, parts._default_passes)):
        rng = np.random.default_rng([args.seed, ldpc, passes])
        links = [
            [Link(n_tx, n_rx, passes) for n_rx in range(n_tx, MOST_ANTENNAS + 1)]
            for n_tx in range(1, MOST_ANTENNAS + 1)
        ]
        limits, frames = first_guess(), []
        for share, reach_db in ROUNDS:
            for index in range(round(share * args.frames)):
                alike = links[index % len(links)]
                frames.append(try_frame(rng, rng.choice(np.array(alike)), ldpc, limits, reach_db))
            limits = fit(np.array(frames))
        print(f"{'LDPC' if ldpc else 'BCC'}, {'refined' if passes > 1 else 'one pass'}: {limits}")
        print(goodness(np.array(frames), limits), flush=True)


if __name__ == "__main__":
    main()
