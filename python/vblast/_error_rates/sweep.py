# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each point to its target. The result depends on the seed, and not on the workers.

Batch k of a point always has the same seed, and batches are added up in order. Those that were
started beyond the one that reaches the target are thrown away.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.vblast._error_rates.curves import Curve
from gnuradio.vblast._error_rates.statistics import Tally
from gnuradio.vblast._error_rates.workers import Workers


@dataclass(frozen=True)
class Plan:
    """A point ends at `errors` or at `max_sent`; a curve, at its first rate below `min_rate`."""

    snrs_db: Sequence[float]
    errors: int
    max_sent: int
    min_rate: float
    seed: int


@dataclass(frozen=True)
class Point:
    curve: Curve
    snr_db: float
    tally: Tally


def _batches(curve: Curve, plan: Plan) -> Iterator[tuple[int, np.random.SeedSequence]]:
    total, size = -(-plan.max_sent // curve.sent_per_draw), curve.draws_per_batch
    for index, start in enumerate(range(0, total, size)):
        yield min(size, total - start), np.random.SeedSequence(plan.seed, spawn_key=[index])


def _measure(
    curve: Curve, snr_db: float, plan: Plan, workers: Workers, progress: Callable[[Point], None]
) -> Point:
    batches = _batches(curve, plan)
    pending: deque[Any] = deque()
    tally = Tally()
    for finished in itertools.count():
        ahead = workers.width + min(finished, workers.width)  # most points need one batch
        for draws, seed in itertools.islice(batches, ahead - len(pending)):
            pending.append(workers.submit(curve.run, snr_db, draws, seed))
        if not pending:
            break
        tally += pending.popleft().result()
        if tally.errors >= plan.errors:
            break
        progress(Point(curve, snr_db, tally))
    for future in pending:
        future.cancel()
    return Point(curve, snr_db, tally)


def sweep(
    curves: Sequence[Curve], plan: Plan, workers: Workers, progress: Callable[[Point], None]
) -> Iterator[Point]:
    """Yields each point when it is finished."""
    for curve in curves:
        for snr_db in plan.snrs_db:
            point = _measure(curve, snr_db, plan, workers, progress)
            yield point
            if point.tally.rate < plan.min_rate:
                break
