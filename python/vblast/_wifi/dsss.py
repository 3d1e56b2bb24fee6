# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the preambles of 802.11b, which the receiver does not decode.

Their symbols last 1 us, and each is Barker's code of 11 chips, times a phase. So the product of
neighbouring chips, z[n] = x[n] x*[n - chip], repeats every microsecond, whatever the data and the
carrier offset. The test compares the harmonics of 1 MHz in z with those of the code's own products:
a detector of cyclostationarity (Gardner, "Signal Interception: A Unifying Theoretical Framework for
Feature Detection").
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gnuradio.vblast._recordings.recording import Recording

_BARKER = np.array([1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1])
_CHIP_RATE = 11e6
_BLOCK = 48e-6  # seconds: half the short preamble with its header, so that one block lies within
_HARMONICS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])
_PHASES = 44  # trial delays within a symbol
_CHUNK = 2**18  # samples at a time
# Noise gives a match the power x with a chance of exp(-x), and this share of all ten harmonics'
# power with one of (1 - share)^9. Together that is under 1e-9 in a second. Other signals may pass
# the first test, and so need the second.
_LEAST_POWER, _LEAST_SHARE = 30, 0.7


def _templates() -> NDArray[np.complex64]:
    """`[harmonic, delay]`, of length 1. The product across two symbols depends on the data."""
    harmonics = np.fft.fft(np.append(0, _BARKER[1:] * _BARKER[:-1]))[_HARMONICS]
    delayed = np.exp(-2j * np.pi * np.outer(_HARMONICS, np.arange(_PHASES)) / _PHASES)
    return np.asarray(harmonics[:, None] * delayed / np.linalg.norm(harmonics), np.complex64)


def count_frames(recording: Recording, seconds: float) -> int:
    """Within so much of its start, on any channel that it holds, by its first antenna."""
    rate = recording.sample_rate or 0
    if rate < _CHIP_RATE:
        return 0
    lag, length = round(rate / _CHIP_RATE), round(_BLOCK * rate)
    waves = np.exp(-2j * np.pi * 1e6 / rate * np.outer(np.arange(length), _HARMONICS))
    waves, templates = waves.astype(np.complex64), _templates().conj()
    step, end = max(_CHUNK // length, 1) * length, min(recording.n_samples, round(seconds * rate))
    strong, pure = [np.zeros(1, bool)], [np.zeros(1, bool)]
    for first in range(0, end - length - lag + 1, step):
        count = min(step, (end - lag - first) // length * length)
        x = recording.read(first, count + lag)[0]
        with np.errstate(all="ignore"):  # silence and NaN fail both tests
            x = x - x.mean()
            products = (x[lag:] * x[:-lag].conj()).reshape(-1, length)
            harmonics = products @ waves
            match = np.max(np.abs(harmonics @ templates) ** 2, axis=1)
            parts = products.view(np.float32)
            # Samples beyond those of one channel are not independent.
            noise = np.einsum("bn,bn->b", parts, parts) * max(rate / 20e6, 1)
            total = np.sum(np.abs(harmonics) ** 2, axis=1)
            strong.append(match > _LEAST_POWER * noise)
            pure.append(match > _LEAST_SHARE * total)
    # A frame is a run of strong blocks, of which some are pure.
    is_strong = np.concatenate(strong)
    return len(np.unique(np.cumsum(~is_strong)[is_strong & np.concatenate(pure)]))
