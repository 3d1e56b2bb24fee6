# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults of single antennas: their levels, copies and timing."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from gnuradio.vblast._diagnosis.evidence import Samples


def is_constant(row: Samples) -> bool:
    return bool(np.all(row == row[0]))


def clipped_share(row: Samples) -> float:
    """Of the samples in bursts, those piled up at the limit. A tone only lingers near its peak."""
    parts = np.maximum(np.abs(row.real), np.abs(row.imag))
    at_limit, near, active = (np.sum(parts >= share * parts.max()) for share in (0.99, 0.9, 0.25))
    coarse = len(np.unique(row.real[:: max(len(row) // 10_000, 1)])) < 16
    piled = at_limit > 20 and at_limit > near - at_limit and not coarse
    return float(at_limit / active) if piled else 0.0


def copies(samples: Samples) -> dict[int, int]:
    """Antennas that are an earlier one again, noise and all, with that one."""
    rows = samples.astype(complex)
    rows -= rows.mean(axis=1, keepdims=True)
    products = np.abs(rows @ rows.conj().T) ** 2
    found: dict[int, int] = {}
    for first, second in itertools.combinations(range(len(rows)), 2):
        # Two receivers' own noise is never 70 dB down.
        perfect = np.sqrt(products[first, first] * products[second, second])
        if products[first, second] > (1 - 1e-7) * perfect > 0:
            found.setdefault(second, first)
    return found


def lags(starts: Sequence[Sequence[int]]) -> list[int]:
    """How much later each antenna hears the frames. One that hears none gets 0."""
    reference = np.array(max(starts, key=len))
    found = []
    for own in starts:
        nearest = [start - reference[np.abs(reference - start).argmin()] for start in own[:50]]
        found.append(int(np.median(nearest)) if nearest else 0)
    return found
