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
import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter

_MOST_ANTENNAS = 4  # more would cost time, and add little
_CHUNK = 2**16  # samples at a time, which stay in the cache
_CELL = 8  # bins of a column from one tone of the short training to the next
_CELLS = 13  # in a channel
_LATER = (2, 3)  # columns from the short training to the long one
_STEPS = 4  # trial centres for each carrier spacing
_PAIRS = 50  # of neighbouring carriers in the long training
# In noise both statistics are Rayleigh, so they exceed sqrt(x variance) with a chance of exp(-x).
# A cell's variance is 1 / (_CELL + 1), and a pair's is 1. The first test only saves work. Together
# they pass exp(-25) of about 1e8 independent trials a second at 80 MS/s: one in ten minutes.
_SHORT_THRESHOLD = math.sqrt(7 * _CELLS / (_CELL + 1))
_LONG_THRESHOLD = math.sqrt(18 * _PAIRS)
# The correlation has side lobes of up to half its peak, within this many carriers.
_SIDE_LOBES = 32


def _taper(length: int) -> NDArray[np.float64]:
    """Tukey's window, with a quarter of its length in the slopes."""
    inwards = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.asarray(np.sin(np.pi / 2 * np.minimum(8 * inwards / length, 1)) ** 2)


@functools.cache
def _pair_spectrum(n_bins: int) -> NDArray[np.complex128]:
    """The conjugate transform of the long training's products of neighbouring carriers."""
    frame = WifiTransmitter(1).send(WifiMode("legacy"), [bytes(14)])[0]
    values = np.fft.fftshift(np.fft.fft(frame[192:256])).real  # the training's first symbol
    values = np.round(values / values.max())
    pairs = np.zeros(n_bins, complex)
    pairs[_STEPS * np.arange(-32, 31)] = values[1:] * values[:-1]
    return np.asarray(np.fft.fft(pairs).conj())


def _short_training(columns: NDArray[np.complex128], period: float) -> NDArray[np.bool_]:
    """`[column, cell]`: whether the channel about that cell repeats with this period."""
    spectra = np.fft.fft(columns)
    power = (spectra.real**2 + spectra.imag**2).sum(axis=0).reshape(len(spectra[0]), -1, _CELL)
    lag = np.exp(2j * np.pi * period * np.fft.fftfreq(columns.shape[2], 1)).reshape(-1, _CELL)
    cells = np.einsum("tck,ck->tc", power, lag) / (power.sum(axis=2) + 1e-300)
    around = np.pad(cells, [(0, 0), (_CELLS // 2, _CELLS // 2)], "wrap")
    return np.asarray(abs(sliding_window_view(around, _CELLS, axis=1).sum(2)) > _SHORT_THRESHOLD)


def _long_training(columns: NDArray[np.complex128], n_bins: int) -> NDArray[np.float64]:
    """`[column, bin]`: how many pairs of carriers agree with a channel about that bin."""
    spectra = np.fft.fft(columns, n_bins)
    pairs = (np.roll(spectra, -_STEPS, axis=2) * spectra.conj()).sum(axis=0)
    pairs /= abs(pairs) + 1e-300
    return np.asarray(abs(np.fft.ifft(np.fft.fft(pairs) * _pair_spectrum(n_bins))))


def _peaks(
    samples: NDArray[np.complex64], oversampling: float
) -> Iterator[tuple[float, int, float]]:
    """The height, the column and the frequency of each trial that passes both tests."""
    n_cells, n_bins = round(16 * oversampling), round(64 * _STEPS * oversampling)
    length = _CELL * n_cells
    if samples.shape[1] < 3 * length:
        return
    everything = sliding_window_view(samples, length, axis=1)[:, :: length // 2]
    taper, count = _taper(length), max(_CHUNK // length, 32)
    cell_of_bin = np.arange(n_bins) * n_cells // n_bins
    for first in range(0, everything.shape[1], count):
        with np.errstate(all="ignore"):  # a NaN fails both tests
            columns = everything[:, first : first + count + max(_LATER)] * taper
            repeats = _short_training(columns, 16 * oversampling)
            expected = np.zeros_like(repeats)
            for later in _LATER:
                expected[later:] |= repeats[:-later]
            chosen = np.flatnonzero(expected.any(axis=1))
            heights = _long_training(columns[:, chosen], n_bins) * expected[chosen][:, cell_of_bin]
        for row, place in np.argwhere(heights > _LONG_THRESHOLD).tolist():
            yield heights[row, place], first + chosen[row], (place / n_bins + 0.5) % 1 - 0.5


def find_preambles(samples: NDArray[np.complex64], oversampling: float) -> list[float]:
    """The centre of each preamble in `[antenna, sample]`, in cycles per sample, clearest first.

    `oversampling` is the sample rate over the width of one channel.
    """
    if len(samples) > _MOST_ANTENNAS:
        with np.errstate(all="ignore"):
            power = np.nan_to_num(np.var(samples[:, ::61], axis=1))
        samples = samples[np.argsort(-power)[:_MOST_ANTENNAS]]
    reach = _SIDE_LOBES / 64 / oversampling
    by_column: dict[int, list[float]] = {}
    centres = []
    for _, column, centre in sorted(_peaks(samples, max(oversampling, 1)), reverse=True):
        rivals = [
            other for near in range(column - 2, column + 3) for other in by_column.get(near, ())
        ]
        if all(abs((centre - other + 0.5) % 1 - 0.5) > reach for other in rivals):
            by_column.setdefault(column, []).append(centre)
            centres.append(centre)
    return centres
