# SPDX-License-Identifier: GPL-3.0-or-later
"""Sources of channels, carrier by carrier. Draws are independent, with a mean tap power of 1."""

from __future__ import annotations

import functools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gnuradio.vblast._measured import load_channels
from gnuradio.vblast._simulation import complex_normal

Taps = NDArray[np.complex64]


@dataclass(frozen=True)
class Rayleigh:
    """A draw is one matrix of independent taps."""

    name = "rayleigh"
    n_carriers = 1

    def draw(self, rng: np.random.Generator, count: int, n_tx: int, n_rx: int) -> Taps:
        """`[count, carrier, rx, tx]`."""
        return complex_normal(rng, count, 1, n_rx, n_tx)


@dataclass(frozen=True)
class Multipath:
    """A draw is the FFT of sample-spaced Rayleigh taps, of these relative powers."""

    name = "multipath"
    delay_profile: tuple[float, ...]
    n_carriers: int

    def draw(self, rng: np.random.Generator, count: int, n_tx: int, n_rx: int) -> Taps:
        gains = np.sqrt(np.divide(self.delay_profile, sum(self.delay_profile)))
        taps = complex_normal(rng, count, len(gains), n_rx, n_tx) * gains[:, None, None]
        return np.fft.fft(taps, self.n_carriers, axis=1).astype(np.complex64, order="C")


@functools.lru_cache(maxsize=1)
def _load(path: Path, _version: tuple[int, int]) -> Taps:
    return load_channels(path)


@dataclass(frozen=True)
class Measured:
    """A draw is a packet of the file, picked at random."""

    path: Path

    @property
    def name(self) -> str:
        return f"measured:{os.fsencode(self.path.name).decode(errors='replace')}"

    @property
    def packets(self) -> Taps:
        status = self.path.stat()  # a cluster's workers outlive a version of the file
        return _load(self.path, (status.st_mtime_ns, status.st_size))

    @property
    def n_carriers(self) -> int:
        return self.packets.shape[1]

    def draw(self, rng: np.random.Generator, count: int, n_tx: int, n_rx: int) -> Taps:
        packets = self.packets
        return packets[rng.integers(len(packets), size=count)]


Channel = Rayleigh | Multipath | Measured
