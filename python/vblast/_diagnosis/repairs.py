# SPDX-License-Identifier: GPL-3.0-or-later
"""Searches for the conditioning with which frames decode."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gnuradio.vblast._diagnosis.evidence import (
    Outcome,
    Receiver,
    Samples,
    conditioned,
    is_understood,
)
from gnuradio.vblast._diagnosis.spectra import Spectrum
from gnuradio.vblast._recordings.conditioning import Conditioning

# Round rates over those of radios that are clocked for LTE, such as 20 MS/s over 30.72.
_CUSTOMARY = [Fraction(125, base << shift) for base in (96, 144) for shift in range(6)]
_TOLERANCE = 0.005  # of an estimated rate
_CLOCK_TOLERANCE = 1e-4  # of one that the receiver has measured
_MAX_NOTCHES = 8


def ratios_near(
    oversampling: float, sample_rate: float | None, tolerance: float = _TOLERANCE
) -> list[Fraction]:
    """Those near the estimate, with the simplest first."""
    estimate = Fraction(1 / oversampling)
    guesses = [estimate.limit_denominator(limit) for limit in (8, 32)] + _CUSTOMARY
    if sample_rate:
        round_rate = Fraction(f"{sample_rate / oversampling:.2g}")
        guesses.append((round_rate / Fraction(sample_rate)).limit_denominator(10_000))
    guesses += [estimate.limit_denominator(limit) for limit in (150, 2000)]
    return [ratio for ratio in dict.fromkeys(guesses) if abs(ratio / estimate - 1) < tolerance]


class Search:
    """`before` is what the receiver made of the samples with the conditioning `given`.

    `usual` is the conditioning that the command does when no option asks for any.
    """

    def __init__(
        self,
        samples: Samples,
        sample_rate: float | None,
        receiver: Receiver,
        given: Conditioning,
        usual: Conditioning,
        before: Outcome,
    ) -> None:
        self._samples = samples
        self._sample_rate = sample_rate
        self._receiver = receiver
        self._usual = usual
        self._before = before
        self._spectrum = Spectrum(samples)
        self._tried = {given: before}
        self._fft_len = receiver.waveform.fft_len
        carriers = receiver.waveform.carriers
        self._width = (max(carriers) - min(carriers) + 1) / self._fft_len
        self._middle = (max(carriers) + min(carriers)) / 2 / self._fft_len
        self.tones = self._spectrum.tones()

    def _try(self, steps: Conditioning) -> Outcome:
        if steps not in self._tried:
            self._tried[steps] = self._receiver.hear(conditioned(self._samples, steps))
        return self._tried[steps]

    def _families(self, notches: tuple[float, ...]) -> Iterator[list[Conditioning]]:
        """Each holds guesses that differ only in the exact rate."""
        estimates = self._spectrum.oversampling(self._fft_len, self._width)
        if self._before.understood:  # the rate is about right
            estimates = estimates[:1]
        rates = [ratios_near(estimate, self._sample_rate) for estimate in estimates]
        usual = self._usual.ratio
        if self._receiver.waveform.rate:  # the recording's own rate is likelier than any estimate
            rates = [[usual], *rates]
        for ratios in filter(
            None, rates if any(usual in own for own in rates) else [*rates, [usual]]
        ):
            centre = self._spectrum.centre(self._width * ratios[0])
            for is_mirrored in False, True:
                samples = self._samples.conj() if is_mirrored else self._samples
                by_spectrum = (-centre if is_mirrored else centre) - self._middle * ratios[0]
                for retune in *self._receiver.centres(samples, float(1 / ratios[0])), by_spectrum:
                    yield [Conditioning(notches, is_mirrored, retune, ratio) for ratio in ratios]

    def _best_of(self, family: list[Conditioning]) -> Conditioning:
        for guess in family:
            if self._decodes(guess):
                return guess
        return max(family, key=lambda guess: self._try(guess).score)

    def _timed(self, steps: Conditioning) -> Conditioning:
        """With the rate that the receiver then measures, if that decodes as well."""
        drifts = [frame["clock_ppm"] for frame in self._try(steps).frames if "clock_ppm" in frame]
        measured = 1 / steps.ratio / (1 + float(np.median(drifts or [0])) * 1e-6)
        near = ratios_near(measured, self._sample_rate, _CLOCK_TOLERANCE)
        if not near or (steps.ratio.denominator <= 8 and self._decodes(steps)):
            return steps
        return max(replace(steps, ratio=near[0]), steps, key=lambda guess: self._try(guess).score)

    def _decodes(self, steps: Conditioning) -> bool:
        return self._try(steps).good > 0.8 * len(self._try(steps).frames)

    def _centred(self, steps: Conditioning) -> Conditioning:
        """With the offset that the receiver then measures, which is finer than the spectrum's."""
        offsets = [
            frame["freq_offset"] for frame in self._try(steps).frames if is_understood(frame)
        ]
        left = float(np.median(offsets)) / self._fft_len * steps.ratio
        finer = replace(steps, retune=round((steps.retune + left + 0.5) % 1 - 0.5, 6))
        return max(finer, steps, key=lambda guess: self._try(guess).score)

    def _simplest(self, steps: Conditioning) -> Conditioning:
        """Without whatever makes no difference, so that nothing healthy is blamed."""
        for name in "retune", "notches", "ratio":
            simpler = replace(steps, **{name: getattr(self._usual, name)})
            kept = self._try(simpler)
            if kept.understood and not self._try(steps).beats(kept):
                steps = simpler
        return steps

    def best(self) -> tuple[Conditioning, Outcome] | None:
        notches = tuple(round(tone.frequency, 7) for tone in self.tones[:_MAX_NOTCHES])
        for plain in dict.fromkeys([self._usual, replace(self._usual, notches=notches)]):
            if self._try(plain).good and self._try(plain).beats(self._before):
                return plain, self._try(plain)
        if self._before.good:
            return None
        for family in self._families(notches):
            steps = self._best_of(family)
            if self._try(steps).understood and self._try(steps).beats(self._before):
                steps = self._simplest(self._centred(self._timed(steps)))
                if self._try(steps).beats(self._before):
                    return steps, self._try(steps)
        return None
