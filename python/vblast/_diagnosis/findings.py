# SPDX-License-Identifier: GPL-3.0-or-later
"""Examines an excerpt of a recording, and puts what it finds into sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gnuradio.vblast._diagnosis import antennas, repairs, streams
from gnuradio.vblast._diagnosis.evidence import (
    MOST_TRIED_ANTENNAS,
    Outcome,
    Receiver,
    Samples,
    Tally,
    conditioned,
)
from gnuradio.vblast._diagnosis.spectra import Spectrum, Tone
from gnuradio.vblast._recordings.conditioning import Conditioning
from gnuradio.vblast._recordings.recording import Recording

_MANY = 0.1  # of the frames. One that is cut off at either end of a capture is no fault
_TONE = 0.1  # of the power. The lines that pilots and preambles make are weaker
_CLIPPED = 0.02
_DEAD_DB = 8  # less of an antenna's power in the channel than the best has
_STAGES = {
    "header": "at the header",
    "crc": "at the payload's CRC",
    "noise": "with points no better than noise",
    "cut": "by being cut short",
    "refused": "by being refused",
}


def _has_many_failures(tally: Tally, n_unseen: int) -> bool:
    good = tally.counts["good"]
    failed = max(tally.counts.total() - good, n_unseen)
    return not good or failed >= max(2, _MANY * (good + failed))


def is_called_for(tally: Tally, n_unseen: int) -> bool:
    """Interference that lay over most of the frames that were found may hide others."""
    return _has_many_failures(tally, n_unseen) or 2 * tally.n_whitened > tally.counts.total()


def _excerpt_length(recording: Recording) -> int:
    return (1 << 19) // min(max(recording.n_antennas, 4), 16)


def _excerpt(recording: Recording, length: int, near: int | None) -> int:
    """Its first sample: shortly before `near`, or else where there is the most energy."""
    last = max(recording.n_samples - length, 0)
    if near is not None:
        return min(max(near - length // 4, 0), last)

    def energy(start: int) -> float:
        with np.errstate(all="ignore"):
            return float(
                np.nan_to_num(np.var(np.nan_to_num(recording.read(start, length)), 1)).sum()
            )

    starts = np.linspace(0, last, min(64, -(-2 * last // length) + 1)).astype(int)
    return int(max(starts.tolist(), key=energy))


def _valid(samples: Samples) -> Samples:
    return np.where((np.abs(samples.real) < 1e12) & (np.abs(samples.imag) < 1e12), samples, 0)


def _listed(values: Sequence[object]) -> str:
    return ",".join(map(str, values))


@dataclass(frozen=True)
class Attempt:
    """What a command did with a recording.

    Attributes:
        given: the conditioning that led to the receiver.
        usual: the same, had no option asked for any.
        ratio: the rate at which the frames' `start` counts, over the recording's.
        n_unseen: the frames that are missing from a numbered series.
    """

    receiver: Receiver
    given: Conditioning
    usual: Conditioning
    ratio: Fraction
    n_unseen: int = 0


def loudest_part(recording: Recording) -> Samples:
    length = _excerpt_length(recording)
    return _valid(recording.read(_excerpt(recording, length, None), length))


class _Examination:
    """`numbers` are the antennas in use, as the files count them."""

    def __init__(
        self, recording: Recording, attempt: Attempt, tally: Tally, numbers: Sequence[int]
    ) -> None:
        self.recording, self.receiver, self.numbers = recording, attempt.receiver, numbers
        self.given, self.usual, self.rate = attempt.given, attempt.usual, recording.sample_rate
        self.layout = self.receiver.waveform
        starts = [frame["start"] for frame in tally.failures if "start" in frame]
        near = int(starts[len(starts) // 2] / attempt.ratio) if starts else None
        scale = max(self.layout.fft_len // 512, min(int(1 / self.usual.ratio), 4), 1)
        self.length = _excerpt_length(recording) * scale
        self.start = _excerpt(recording, self.length, near)
        as_read = recording.read(self.start, self.length)
        self.recorded = _valid(as_read)
        self.invalid = np.mean(as_read != self.recorded, axis=1)
        self.samples = conditioned(self.recorded, self.given)
        self.outcome = self.receiver.hear(self.samples)
        self.tones: list[Tone] = []
        self._starts: tuple[Samples | None, list[list[int]]] = None, []

    def frequency(self, cycles: float) -> str:
        """As the options take it."""
        rate = self.rate
        return f"{cycles * rate:.{max(7 - int(math.log10(rate)), 0)}f}" if rate else f"{cycles:.7g}"

    def place(self, cycles: Sequence[float]) -> str:
        rate = self.rate
        values = ", ".join(f"{value * (rate or 1):+,.{0 if rate else 4}f}" for value in cycles)
        return f"{values} {'Hz' if rate else 'of the sample rate'} from the centre"

    def other_reading(self) -> list[str]:
        """Whether raw files make sense with another layout or sample type."""
        rows = self.recording._antennas
        for key in rows[0][0].other_readings if not self.outcome.good else ():
            if not all(key in track.other_readings for track, _, _ in rows):
                continue
            others = [(track.other_readings[key], row) for track, row, _ in rows]
            available = min(track.n_samples for track, _ in others)
            count = min(self.length, available)
            at = (self.recording._start + self.start) * available // rows[0][0].n_samples
            first = min(at, available - count)
            tracks = {id(track): track for track, _ in others}
            read = {place: track.read(first, count) for place, track in tracks.items()}
            samples = _valid(np.array([read[id(track)][row] for track, row in others]))
            outcome = self.receiver.hear(conditioned(samples, self.given)) if count else Outcome()
            if outcome.good and outcome.beats(self.outcome):
                advice = {
                    "planar": "holds one antenna after another, not interleaved; add --planar",
                    "interleaved": "holds its antennas interleaved; leave out --planar",
                }
                return [f"The file {advice.get(key, f'holds {key} samples; use --dtype {key}')}."]
        return []

    def other_settings(self) -> list[str]:
        if self.outcome.good:
            return []
        return self.receiver.other_settings(self.recorded, self.recording.sample_rate, self.given)

    def describe(self, steps: Conditioning) -> list[str]:
        """A signal with a fixed rate is resampled unasked, so the recording's rate is the fault."""
        faults, options = [], []
        own_rate, is_resampled = self.layout.rate, steps.ratio != self.usual.ratio
        if own_rate and is_resampled:
            self.rate = float(own_rate / steps.ratio)
        if steps.notches:
            faults.append(f"There is a steady tone at {self.place(steps.notches)}.")
            options.append(f"--notch={_listed([self.frequency(tone) for tone in steps.notches])}")
        if steps.conjugate:
            faults.append("I and Q are swapped, which mirrors the spectrum.")
            options.append("--conjugate")
        if steps.retune and self.receiver.needs_tuning(self.rate or 0):
            faults.append(f"There is a tuning error: the signal is {self.place([steps.retune])}.")
            options.append(f"--retune={self.frequency(steps.retune)}")
        if is_resampled:
            factor = float(self.usual.ratio / steps.ratio)
            reference = "what it was taken for" if own_rate else "the signal's"
            faults.append(
                f"The recording is {'oversampled' if factor > 1 else 'undersampled'}: its rate is "
                f"{factor:.5g} times {reference}."
            )
            options.append(
                f"--sample-rate {(self.rate or 0) / 1e6:.7g}e6"
                if own_rate
                else f"--resample {steps.ratio}"
            )
        if self.given == self.usual:
            return [*faults, f"Add {' '.join(options)}."] if options else []
        flags = "--conjugate and --retune" if own_rate else "--conjugate, --retune and --resample"
        return [
            *faults,
            f"In place of the --notch, {flags} given, use {' '.join(options) or 'none'}.",
        ]

    def conditioning(self) -> list[str]:
        """If some helps, the examination goes on with it."""
        few = self.recorded[:MOST_TRIED_ANTENNAS]
        is_all = len(few) == len(self.recorded)
        before = self.outcome if is_all else self.receiver.hear(self.samples[: len(few)])
        search = repairs.Search(few, self.rate, self.receiver, self.given, self.usual, before)
        if best := search.best():
            findings = self.describe(best[0])
            self.given = best[0]
            self.samples = conditioned(self.recorded, self.given)
            self.outcome = best[1] if is_all else self.receiver.hear(self.samples)
            return findings
        self.tones = search.tones
        return []

    def interference(self) -> list[str]:
        """Tones that --notch did not mend. A steady one beside frames has been removed."""
        alone = not self.outcome.frames and not self.given.notches
        tones = [tone for tone in self.tones if tone.share > _TONE and (alone or not tone.steady)]
        if not tones:
            return []
        share = sum(tone.share for tone in tones)
        why = "uncovers no frames" if all(tone.steady for tone in tones) else "cannot follow it"
        return [
            f"A tone at {self.place([tone.frequency for tone in tones])} has {share:.0%} of the "
            f"power, and --notch {why}; find its source, or tune elsewhere."
        ]

    def without(self, faulty: Sequence[int]) -> str:
        rest = [number for n, number in enumerate(self.numbers) if n not in faulty]
        enough = len(rest) >= self.layout.n_tx
        return f", or use --antennas {_listed(rest)}" if enough else ""

    def damaged_antennas(self) -> list[str]:
        findings, copies = [], antennas.copies(self.recorded)
        heard = streams.gains_db(self.outcome, 0) if self.outcome.channels else None
        if heard:  # against each one's own power, since a low gain alone does no harm
            power = 10 * np.log10(np.var(self.samples.astype(complex), axis=1) + 1e-300)
            heard = list(heard - power - np.max((heard - power)[power > -2000]))
        for n, (number, row) in enumerate(zip(self.numbers, self.recorded, strict=True)):
            if self.invalid[n] > 0.001:
                findings.append(
                    f"Antenna {number}: {self.invalid[n]:.1%} of the samples are NaN or absurdly "
                    "large; check --dtype."
                )
            elif antennas.is_constant(row) or (heard and heard[n] < -_DEAD_DB and self.deaf(n)):
                findings.append(
                    f"Antenna {number} is dead: it hears nothing of the signal; check its cable "
                    f"and gain{self.without([n])}."
                )
            elif n in copies:
                findings.append(
                    f"Antenna {number} is a copy of antenna {self.numbers[copies[n]]}, noise and "
                    f"all; record each channel once{self.without(list(copies))}."
                )
            elif (share := antennas.clipped_share(row)) > _CLIPPED:
                findings.append(
                    f"Antenna {number} shows clipping: {share:.0%} of the samples are at the "
                    "limit; lower the gain."
                )
        return findings

    def deaf(self, antenna: int) -> bool:
        """One that is only out of step has no channel either, but finds frames by itself."""
        return not self.starts()[antenna] and any(self.starts())

    def starts(self) -> list[list[int]]:
        if self._starts[0] is not self.samples:
            found = [self.receiver.frame_starts(row) for row in self.samples]
            self._starts = self.samples, found
        return self._starts[1]

    def timing(self) -> list[str]:
        starts = self.starts()
        lags = antennas.lags(starts) if any(starts) else [0]
        spread = max(lags) - min(lags)
        if spread <= self.layout.prefix_len // 4:
            return []
        shifts = [max(lags) - lag for lag in lags]
        aligned = np.array(
            [np.pad(row, (n, spread - n)) for row, n in zip(self.samples, shifts, strict=True)]
        )
        outcome = self.receiver.hear(aligned)
        steady = min(map(len, starts)) >= 3 and len(set(map(len, starts))) == 1
        if not (outcome.beats(self.outcome) or (steady and spread > 2 * self.layout.prefix_len)):
            return []
        self.samples, self.outcome = aligned, outcome
        delays = [
            delay + round(shift / self.given.ratio)
            for (_, _, delay), shift in zip(self.recording._antennas, shifts, strict=True)
        ]
        return [
            f"The antennas are out of step by up to {round(spread / self.given.ratio)} samples; "
            f"use --delays={_listed(delays)}."
        ]


def _stage(tally: Tally, n_unseen: int, examination: _Examination) -> str:
    """Where the search or the decoding stopped."""
    seen, good = tally.counts.total(), tally.counts["good"]
    stages = ", ".join(
        f"{tally.counts[status]} {words}"
        for status, words in _STAGES.items()
        if tally.counts[status]
    )
    if good:
        missed = n_unseen - (seen - good)
        parts = [f"{seen - good} of the {seen} frames seen fail: {stages}."] if stages else []
        return " ".join(parts + [f"{missed} frames were never found."] * (missed > 0))
    if seen:
        return f"None of the {seen} frames seen decodes. They fail: {stages}."
    samples, repeats, name = examination.samples, None, examination.layout.name
    if samples.shape[1] >= Spectrum.MIN_SAMPLES:
        repeats = Spectrum(samples).repeats(*examination.layout.repetition)
    span = f"in {examination.recording.n_samples:,} samples"
    if repeats:
        return (
            f"No frame was found {span}: something repeats like the preamble of {name}, "
            "but its training does not follow."
        )
    stage = "nothing repeats as it does" if repeats is False else "nothing matches its training"
    return f"No preamble of {name} was found {span}: {stage}."


def diagnose(
    recording: Recording, attempt: Attempt, tally: Tally, numbers: Sequence[int] | None = None
) -> list[str]:
    """One sentence per finding."""
    case = _Examination(recording, attempt, tally, numbers or range(recording.n_antennas))
    if not _has_many_failures(tally, attempt.n_unseen):
        return case.conditioning()
    stage, advice = _stage(tally, attempt.n_unseen, case), attempt.receiver.advice
    if mistaken := case.other_reading() or case.other_settings():
        return [stage, *mistaken]
    if not case.invalid.any() and all(map(antennas.is_constant, case.recorded)):
        return [stage, "The recording is silent: its samples do not change."]
    if min(case.recorded.shape[1], case.samples.shape[1]) < Spectrum.MIN_SAMPLES:
        return [stage, "The recording is too short for a frame."]
    findings = case.conditioning() + case.timing()
    if findings and case.outcome.good:
        return [stage, *findings]
    failures = [
        frame for frame in case.outcome.frames if frame["status"] not in ("good", "refused")
    ]
    failures = failures if findings else tally.failures
    causes = case.interference() + case.damaged_antennas()
    causes += streams.silent_transmitters(case.outcome, advice)
    if failures and not causes:
        causes = [streams.link_budget(failures, case.outcome, advice)]
    if not (findings or causes or tally.counts.total()):
        causes = [
            f"Nothing that was tried finds frames; check {advice.to_check}, and "
            "that the signal is there and above the noise."
        ]
    return [stage, *findings, *causes]
