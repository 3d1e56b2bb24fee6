# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates from the samples alone: tones, the sample rate, the centre and the repetition.

Frequencies are in cycles per sample.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gnuradio.vblast._diagnosis.evidence import Samples

_Floats = NDArray[np.float64]
_BINS = 2048
_MAX_OVERSAMPLING = 32


class Tone(NamedTuple):
    frequency: float
    share: float  # of all the power
    steady: bool


def _power(values: NDArray[np.complex128]) -> _Floats:
    return np.asarray(values.real**2 + values.imag**2)


def _running_median(values: _Floats, reach: int) -> _Floats:
    around = sliding_window_view(np.pad(values, reach, "wrap"), 2 * reach + 1)
    return np.asarray(np.median(around, axis=1))


class Spectrum:
    """Of the first few antennas, without DC. It needs at least `MIN_SAMPLES`."""

    MIN_SAMPLES = 256

    def __init__(self, samples: Samples) -> None:
        rows = samples[np.argsort(-np.var(samples, axis=1))[:4]].astype(complex)
        rows -= rows.mean(axis=1, keepdims=True)
        self._length = rows.shape[1]
        bins = min(_BINS, 1 << (self._length // 4).bit_length() - 1)
        pieces = sliding_window_view(rows, bins, axis=1)[:, :: bins // 2]
        self._density = _power(np.fft.fft(pieces * np.blackman(bins))).mean(axis=(0, 1)) + 1e-300
        self._floor = _running_median(self._density, 16)
        self._fine = np.fft.fft(rows, 2 << self._length.bit_length())
        # A noise bin exceeds ten times the median with a chance of 2**-10 in one piece, and of
        # nothing to speak of in the mean of several.
        lines = self._density > 10 * self._floor
        lines |= np.roll(lines, 1) | np.roll(lines, -1)
        self._lines = lines
        step = self._fine.shape[1] // bins
        self._clean = self._fine * ~np.roll(np.repeat(lines, step), -step // 2)

    def tones(self) -> list[Tone]:
        """The strongest first, down to a hundredth of the power."""
        excess = np.where(self._lines, self._density - self._floor, 0) / self._density.sum()
        fine = _power(self._fine).sum(axis=0)
        step, tones = len(fine) // len(excess), []
        while excess.max() > 0.002:
            peak = int(excess.argmax())
            lobe = np.arange(peak - 3, peak + 4) % len(excess)
            near = np.arange((peak - 1) * step, (peak + 1) * step) % len(fine)
            at = int(near[fine[near].argmax()])
            frequency = (at + _vertex(np.log(fine[[at - 1, at, (at + 1) % len(fine)]]))) / len(fine)
            # A steady tone has 97% of its power within four of the excerpt's own bins.
            reach = 4 * len(fine) // self._length
            within = fine.take(np.arange(at - reach, at + reach + 1), mode="wrap").sum()
            share = float(excess[lobe].sum())
            steady = bool(within > 0.9 * share * fine.sum())
            tones.append(Tone((frequency + 0.5) % 1 - 0.5, share, steady))
            excess[lobe] = 0
        return [tone for tone in tones if tone.share > 0.01]

    def _level(self, width: float) -> _Floats:
        """The log of the density, cut off halfway up from the noise so that fading hardly shows."""
        level = np.log(self._floor)
        noise = np.quantile(level, max(1 - width, 0) / 2)
        return np.asarray(np.minimum(level, noise + max(math.log(4), (level.max() - noise) / 2)))

    def _band(self, level: _Floats, width: float) -> tuple[float, float]:
        """How well a band of that width explains the level, and its centre when it does so best."""
        frequencies = np.fft.fftfreq(len(level), 1)
        box = np.abs(frequencies) <= min(width, 0.98) / 2
        fit = np.fft.ifft(np.fft.fft(level) * np.fft.fft((box - box.mean()) / box.std())).real
        return float(fit.max()), float(frequencies[fit.argmax()])

    def centre(self, width: float) -> float:
        """Of the band of that width which stands out most."""
        return self._band(self._level(width), width)[1]

    def oversampling(self, fft_len: int, width: float) -> list[float]:
        """The likeliest samples per sample of a format that fills `width` of its rate.

        Each prefix recurs one FFT later. So do whole frames, later still, and the signal's
        bandwidth tells the two apart.
        """
        level = self._level(width)
        rough = max(
            np.geomspace(0.9, _MAX_OVERSAMPLING, 80),
            key=lambda guess: self._band(level, width / guess)[0],
        )
        # Echoes widen the correlation's peaks, and a flat band narrows them again.
        weights = np.exp(level - level.max()) / self._floor
        step = self._clean.shape[1] // len(weights)
        power = _power(self._clean).sum(axis=0) * np.roll(np.repeat(weights, step), -step // 2)
        correlation = np.abs(np.fft.ifft(power))
        lags = np.arange(3 * fft_len // 4, min(_MAX_OVERSAMPLING * fft_len + 9, self._length // 4))
        here = correlation[lags]
        # The estimate's own noise, by Bartlett's formula. Four deviations are hardly chance.
        density = weights * self._floor
        spread = np.mean(density**2) / np.mean(density) ** 2 / self._length / len(self._clean)
        peaks = (here > correlation[lags - 1]) & (here >= correlation[lags + 1])
        peaks &= here > 4 * math.sqrt(spread) * correlation[0]
        ranked = lags[peaks][np.argsort(-here[peaks])]
        plausible = ranked[np.abs(np.log(ranked / fft_len / rough)) < 0.3]
        best = dict.fromkeys([*plausible[:2], *ranked[:1]])
        return [self._exact_lag(power, int(lag)) / fft_len for lag in best]

    def _exact_lag(self, power: _Floats, lag: int) -> float:
        # Between samples, a correlation depends on where the band is taken to wrap around.
        frequencies = np.fft.fftfreq(len(power), 1)
        middle = np.angle(np.sum(power * np.exp(2j * np.pi * frequencies))) / (2 * np.pi)
        frequencies = (frequencies - middle + 0.5) % 1
        best = float(lag)
        for step in 0.5, 0.1:
            lags = best + step * np.arange(-1, 2)
            heights = [abs(np.sum(power * np.exp(2j * np.pi * frequencies * at))) for at in lags]
            best += step * _vertex(np.array(heights))
        return best

    def repeats(self, period: int, span: int) -> bool | None:
        """Whether `span` samples anywhere recur one period later; None if it cannot tell."""
        if not 32 <= span < self._length - period:
            return None
        rows = np.fft.ifft(self._clean)[:, : self._length]

        def sums(values: np.ndarray) -> NDArray[np.complex128]:
            total = np.cumsum(values.sum(axis=0))
            return np.asarray(total[span:] - total[:-span])

        late, early = rows[:, period:], rows[:, :-period]
        energy = sums(late * late.conj() + early * early.conj()).real / 2
        likeness = np.abs(sums(late * early.conj())) / (energy + 1e-3 * energy.max() + 1e-300)
        # In noise its square is exponential, with a mean of one over the independent samples.
        independent = span * np.mean(self._floor) ** 2 / max(np.mean(self._floor**2), 1e-300)
        return bool(likeness.max() ** 2 * independent > math.log(1000 * self._length))


def _vertex(heights: _Floats) -> float:
    """Where a parabola through three heights, at -1, 0 and 1, is highest."""
    bend = heights[0] - 2 * heights[1] + heights[2]
    return float(np.clip((heights[0] - heights[2]) / (2 * bend), -1, 1)) if bend < 0 else 0.0
