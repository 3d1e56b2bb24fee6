# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver makes of some samples."""

from __future__ import annotations

import abc
import collections
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.recording import in_memory

Samples = NDArray[np.complex64]  # [antenna, sample]
# A wrong format, rate or tuning is the same on all antennas, so these few serve to try others.
MOST_TRIED_ANTENNAS = 8
_FAILURES_KEPT = 1000


@dataclass
class Tally:
    """The frames' statuses, and the first of those that failed."""

    counts: collections.Counter[str] = field(default_factory=collections.Counter)
    failures: list[dict[str, Any]] = field(default_factory=list)
    n_whitened: int = 0

    def add(self, frame: dict[str, Any]) -> None:
        self.counts[frame["status"]] += 1
        self.n_whitened += bool(frame.get("whitened"))
        if frame["status"] not in ("good", "refused") and len(self.failures) < _FAILURES_KEPT:
            self.failures.append(frame)


def is_understood(frame: dict[str, Any]) -> bool:
    """Whether it has a good header or, where there is none, points that are not noise."""
    return frame["status"] == "refused" or ("length" in frame and frame["status"] != "noise")


@dataclass
class Outcome:
    """`channels` are each frame's taps, `[rx, tx, data carrier]`."""

    frames: list[dict[str, Any]] = field(default_factory=list)
    channels: list[NDArray[np.complex64]] = field(default_factory=list)

    @property
    def good(self) -> int:
        return sum(frame["status"] == "good" for frame in self.frames)

    @property
    def understood(self) -> int:
        return sum(map(is_understood, self.frames))

    @property
    def score(self) -> tuple[int, int]:
        return self.good, self.understood

    def finds_more(self, before: Outcome) -> bool:
        """By more than luck: a change of no account moves a few frames near the threshold."""
        clear = self.understood > 2 * before.understood + 2
        return clear or (self.good > 0 and not before.understood)

    def beats(self, before: Outcome) -> bool:
        failed = len(before.frames) - before.good
        gained = self.good - before.good
        return self.finds_more(before) or (gained > 0 and 2 * gained >= failed)


def conditioned(samples: Samples, steps: conditioning.Conditioning) -> Samples:
    with conditioning.applied(in_memory(samples), steps) as result:
        return result.read()


@dataclass(frozen=True)
class Waveform:
    """Lengths are in samples.

    Attributes:
        carriers: the lowest and the highest in use.
        repetition: a period of the preamble, and how many samples recur one period later.
        n_tx: the antennas that the frames need at least.
        rate: in Hz, if the standard fixes it.
    """

    name: str
    fft_len: int
    prefix_len: int
    carriers: tuple[int, int]
    repetition: tuple[int, int]
    n_tx: int
    rate: float | None = None


@dataclass(frozen=True)
class Advice:
    """The parts of a finding that depend on the command."""

    to_check: str  # if nothing finds frames
    simpler: str  # frames that need less SINR
    fewer_streams: str  # with {} for their number


class Receiver(abc.ABC):
    """Makes trials on excerpts. It reports frames in the terms of `mimo_ofdm_rx`."""

    waveform: Waveform
    advice: Advice

    @abc.abstractmethod
    def hear(self, samples: Samples) -> Outcome: ...

    @abc.abstractmethod
    def frame_starts(self, row: Samples) -> list[int]:
        """As one antenna hears them."""

    @abc.abstractmethod
    def other_settings(
        self, recorded: Samples, rate: float | None, given: conditioning.Conditioning
    ) -> list[str]:
        """Findings, if frames decode with other options, or with the other command."""

    def centres(self, samples: Samples, oversampling: float) -> list[float]:
        """Where it sees frames, in cycles per sample, if it can tell better than the spectrum."""
        return []

    def needs_tuning(self, rate: float) -> bool:
        """False if, in samples at this rate, the command finds frames wherever they lie."""
        return True
