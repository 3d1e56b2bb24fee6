# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver makes of some samples."""

from __future__ import annotations

import collections
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio import gr
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._link.format import FrameFormat
from gnuradio.vblast._link.hier import mimo_ofdm_rx
from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.source import recording_source
from gnuradio.vblast._recordings.tracks import Track

Samples = NDArray[np.complex64]  # [antenna, sample]
_FAILURES_KEPT = 1000


@dataclass
class Tally:
    """The frames' statuses, and the first of those that failed."""

    counts: collections.Counter[str] = field(default_factory=collections.Counter)
    failures: list[dict[str, Any]] = field(default_factory=list)

    def add(self, frame: dict[str, Any]) -> None:
        self.counts[frame["status"]] += 1
        if frame["status"] != "good" and len(self.failures) < _FAILURES_KEPT:
            self.failures.append(frame)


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
        """Frames with a good header or, where there is none, with points that are not noise."""
        return sum("length" in frame and frame["status"] != "noise" for frame in self.frames)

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


def in_memory(samples: Samples) -> Recording:
    def read(start: int, count: int) -> Samples:
        return samples[:, start : start + count]

    track = Track("the excerpt", len(samples), samples.shape[1], conditioning.FLOATS, read)
    rows = [(track, row, 0) for row in range(len(samples))]
    return Recording(track.name, rows, 0, track.n_samples, None, ExitStack())


def conditioned(samples: Samples, steps: conditioning.Conditioning) -> Samples:
    if steps == conditioning.Conditioning():
        return samples
    with ExitStack() as cleanup, conditioning.apply(in_memory(samples), steps, cleanup) as result:
        return result.read()


@dataclass(frozen=True)
class Receiver:
    """`options` are mimo_ofdm_rx's."""

    frame_format: FrameFormat
    options: dict[str, Any]

    def hear(self, samples: Samples) -> Outcome:
        layout, outcome = self.frame_format, Outcome()

        def keep_channel(message: dict[str, Any]) -> None:
            taps = message["payload"].reshape(len(samples), layout.n_tx, layout.fft_len)
            outcome.channels.append(taps[..., layout.data_positions])

        graph, source = gr.top_block(), recording_source(in_memory(samples))
        rx = mimo_ofdm_rx(layout.n_tx, len(samples), frame_format=layout, **self.options)
        plumbing.connect_antennas(graph, source, rx, len(samples))
        frames, channels = plumbing.Listener(outcome.frames.append), plumbing.Listener(keep_channel)
        graph.msg_connect(rx, "frames", frames, "in")
        graph.msg_connect(rx, "channel", channels, "in")
        plumbing.run(graph, source, rx, frames, channels)
        return outcome
