# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the channels on which Wi-Fi frames begin, in samples that are wider than one channel.

Every OFDM frame begins with the legacy training fields on each 20 MHz that it takes. The search
works on a spectrogram whose columns last two FFTs, 6.4 us, and overlap by half:

1. The short training repeats every 0.8 us. Its autocorrelation at that lag, within one channel, is
   the sum of P(f) exp(j 2 pi f 0.8 us) over the channel: Schmidl and Cox's metric, by sub-band.
2. The long training follows 8 us later. The phase differences of neighbouring carriers,
   Y(f + 312.5 kHz) Y*(f), depend little on the timing or on multipath. Their correlation with those
   of the known sequence, over f, peaks at the channel's centre.

Both use only ratios and phases, so a tone or a strong neighbour hardly disturbs them.
"""

from __future__ import annotations

import functools
import importlib.util
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter

_MOST_ANTENNAS = 4  # more would cost time, and add little
_CHUNK = 2**16  # samples at a time, over all antennas, which stay in the cache
_CELL = 8  # bins of a column from one tone of the short training to the next
_CELLS = 13  # in a channel
_LATER = (2, 3)  # columns from the short training to the long one
_LONG_START = 176  # samples of one channel from a frame's start to the best column for it
_STEPS = 4  # trial centres for each carrier spacing
_TINY = 1e-36  # in place of a power of zero
_PAIRS = 50  # of neighbouring carriers in the long training
# In noise both statistics are Rayleigh, so they exceed sqrt(x variance) with a chance of exp(-x).
# A cell's variance is 1 / (_CELL + 1), and a pair's is 1. The first test only saves work. Together
# they pass exp(-23) of about 1e8 trials a second at 80 MS/s, which is one in two minutes.
_SHORT_THRESHOLD = math.sqrt(7 * _CELLS / (_CELL + 1))
_LONG_THRESHOLD = math.sqrt(16 * _PAIRS)
# The correlation has side lobes of up to half its peak, within this many carriers.
_SIDE_LOBES = 32


@functools.cache
def _fft() -> Any:
    """SciPy's works in single precision, which halves the time."""
    return importlib.import_module(
        "scipy.fft" if importlib.util.find_spec("scipy") else "numpy.fft"
    )


def _taper(length: int) -> NDArray[np.complex64]:
    """Tukey's window, with a quarter of its length in the slopes."""
    inwards = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(8 * inwards / length, 1)) ** 2, np.complex64)


@functools.cache
def _pair_spectrum(n_bins: int) -> NDArray[np.complex64]:
    """The conjugate transform of the long training's products of neighbouring carriers."""
    frame = WifiTransmitter(1).send(WifiMode("legacy"), [bytes(14)])[0]
    values = np.fft.fftshift(np.fft.fft(frame[192:256])).real  # the training's first symbol
    values = np.round(values / values.max())
    pairs = np.zeros(n_bins, complex)
    pairs[_STEPS * np.arange(-32, 31)] = values[1:] * values[:-1]
    return np.asarray(np.fft.fft(pairs).conj(), np.complex64)


def _short_training(
    columns: NDArray[np.complex64], weights: NDArray[np.float32]
) -> NDArray[np.bool_]:
    """`[column, cell]`: whether the channel about that cell repeats.

    `weights` is `[cell, bin, 3]`, with the lag's cosine, its sine and 1.
    """
    parts = _fft().fft(columns)
    parts = np.square(parts.view(parts.real.dtype)).sum(axis=0)
    power = (parts[:, ::2] + parts[:, 1::2]).reshape(len(parts), -1, _CELL)
    real, imaginary, total = (power.transpose(1, 0, 2) @ weights).transpose(2, 0, 1)
    cells = (real + 1j * imaginary) / np.maximum(total, _TINY)
    sums = np.cumsum(
        cells.take(np.arange(-_CELLS // 2, len(cells) + _CELLS // 2), 0, mode="wrap"), 0
    )
    return np.asarray(abs(sums[_CELLS:] - sums[:-_CELLS]).T > _SHORT_THRESHOLD)


def _long_training(columns: NDArray[np.complex64], n_bins: int) -> NDArray[np.float32]:
    """`[column, bin]`: how many pairs of carriers agree with a channel about that bin."""
    spectra = _fft().fft(columns, n_bins)
    pairs = (np.roll(spectra, -_STEPS, axis=2) * spectra.conj()).sum(axis=0)
    pairs /= np.maximum(abs(pairs), _TINY)
    return np.asarray(abs(_fft().ifft(_fft().fft(pairs) * _pair_spectrum(n_bins))))


def _peaks(
    everything: NDArray[np.complex64], oversampling: float
) -> Iterator[tuple[float, int, float]]:
    """The height, the column and the frequency of each trial that passes both tests."""
    n_antennas, n_columns, length = everything.shape
    n_bins = round(64 * _STEPS * oversampling)
    taper, count = _taper(length), max(_CHUNK // (length * n_antennas), 32)
    phases = 2 * np.pi * 16 * oversampling * np.fft.fftfreq(length, 1).reshape(-1, _CELL)
    weights = np.stack([np.cos(phases), np.sin(phases), np.ones_like(phases)], 2).astype(np.float32)
    expected = np.zeros((n_columns + max(_LATER), length // _CELL), bool)
    for first in range(0, n_columns, count):
        repeats = _short_training(everything[:, first : first + count] * taper, weights)
        for later in _LATER:
            expected[first + later :][: len(repeats)] |= repeats
    cell_of_bin = np.arange(n_bins) * expected.shape[1] // n_bins
    wanted = np.flatnonzero(expected[:n_columns].any(axis=1))
    for first in range(0, len(wanted), count):
        chosen = wanted[first : first + count]
        heights = _long_training(everything[:, chosen] * taper, n_bins)
        passes = (heights > _LONG_THRESHOLD) & expected[chosen][:, cell_of_bin]
        for row, place in np.argwhere(passes).tolist():
            yield heights[row, place], int(chosen[row]), (place / n_bins + 0.5) % 1 - 0.5


def find_preambles(samples: NDArray[np.complex64], oversampling: float) -> list[tuple[int, float]]:
    """The start of each preamble in `[antenna, sample]`, and its centre in cycles per sample.

    `oversampling` is the sample rate over the width of one channel. The clearest come first.
    A start is right to within a column, and a later training field may count as another preamble.
    """
    oversampling = max(oversampling, 1)
    length = _CELL * round(16 * oversampling)
    if samples.shape[1] < length:
        return []
    with np.errstate(all="ignore"):  # a NaN fails both tests
        if len(samples) > _MOST_ANTENNAS:
            power = np.nan_to_num(np.var(samples[:, ::61], axis=1))
            samples = samples[np.argsort(-power)[:_MOST_ANTENNAS]]
        columns = sliding_window_view(np.ascontiguousarray(samples), length, axis=1)[
            :, :: length // 2
        ]
        peaks = sorted(_peaks(columns, oversampling), reverse=True)
    reach = _SIDE_LOBES / 64 / oversampling
    by_column: dict[int, list[float]] = {}
    found = []
    for _, column, centre in peaks:
        rivals = [
            other for near in range(column - 2, column + 3) for other in by_column.get(near, ())
        ]
        if all(abs((centre - other + 0.5) % 1 - 0.5) > reach for other in rivals):
            by_column.setdefault(column, []).append(centre)
            found.append((round(column * length / 2 - _LONG_START * oversampling), centre))
    return found
