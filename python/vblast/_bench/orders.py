# SPDX-License-Identifier: GPL-3.0-or-later
"""What step N1-a gains by borrowing an order, on channels of several kinds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from gnuradio import vblast
from gnuradio.vblast._bench.contenders import N_CARRIERS, N_SYMBOLS, SNR_DB, bare, signal
from gnuradio.vblast._bench.tables import NS, RATIO, SAME, Table, agreement
from gnuradio.vblast._bench.timing import Setup, best_times
from gnuradio.vblast._measured import load_channels
from gnuradio.vblast._simulation import complex_normal

FFT_LEN, N_PATHS, MEAN_DELAY = 2048, 32, 8  # delays in samples
CORRELATION = 0.999  # of a path's gain, from one symbol to the next


def multipath(n: int) -> Any:
    """Taps `[symbol, carrier, rx, tx]` of slowly fading paths with an exponential profile."""
    gains = complex_normal(np.random.default_rng(0), N_SYMBOLS, N_PATHS, n, n)
    for k in range(1, N_SYMBOLS):
        gains[k] = CORRELATION * gains[k - 1] + np.sqrt(1 - CORRELATION**2) * gains[k]
    profile = np.exp(-np.arange(N_PATHS) / MEAN_DELAY)
    gains *= np.sqrt(profile / profile.sum())[:, None, None]
    return np.fft.fft(gains, FFT_LEN, axis=1)[:, :N_CARRIERS]


def _through(H: Any) -> vblast.Simulation:
    n_symbols, n_carriers, n_rx, n_tx = H.shape
    taps = np.ascontiguousarray(H, np.complex64)
    return vblast.simulate(n_tx, n_rx, n_carriers, "qam16", SNR_DB, n_symbols=n_symbols, H=taps)


def _links(setup: Setup) -> Iterator[tuple[str, vblast.Simulation]]:
    for path in sorted(setup.channels.glob("*.npy")) if setup.channels else []:
        yield f"`{path.stem}`", _through(load_channels(path))
    for n in 2, 4, 8, 16:
        yield "multipath", _through(multipath(n))
    for n in 4, 8, 16:
        yield "multipath, still", _through(np.repeat(multipath(n)[:1], N_SYMBOLS, axis=0))
    for n in 2, 4, 8, 16:
        yield "independent", signal(n, n)


def table(setup: Setup) -> Table:
    result = Table(
        "Speed with a borrowed order, over that with the fixed one",
        {
            "channel": ("Channel", "{}"),
            "size": ("Size", "{}"),
            "fixed_ns": ("`fixed`, ns", NS),
            "adjacent_ratio": ("`adjacent`", RATIO),
            "previous_ratio": ("`previous`", RATIO),
            **SAME,
        },
    )
    for name, link in _links(setup):
        runs = [bare(link, assumed_order=order) for order in ("fixed", "adjacent", "previous")]
        fixed, adjacent, previous = best_times(setup, *(contender for contender, _ in runs))
        expected, *borrowed = (found["symbols"] for _, found in runs)
        result.rows.append(
            {
                "channel": name,
                "size": f"{link.H.shape[3]}×{link.H.shape[2]}",
                "fixed_ns": fixed,
                "adjacent_ratio": fixed / adjacent,
                "previous_ratio": fixed / previous,
                "same_decisions": min(agreement(points, expected) for points in borrowed),
            }
        )
    if setup.channels is None:
        result.notes.append("`--channels` adds measured channels.")
    return result
