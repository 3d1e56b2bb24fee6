# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that plays a recording."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr
from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._recordings.block import WORK_DONE, RecordingBlock
from gnuradio.vblast._recordings.opening import open_recording
from gnuradio.vblast._recordings.recording import Recording

_CHUNK = 2**18  # samples per read, over all antennas


class recording_source(RecordingBlock):
    """Plays a recording, with one complex output per antenna, and ends where it does.

    `paths` is a Recording, or what `open_recording` takes, with its `options`. A flowgraph
    that is stopped or locked goes on from where it was. Each output has the tags `rx_time`,
    `rx_rate` and `rx_freq` where a capture begins, as far as the recording knows them.

    Attributes:
        recording: the Recording being played.
        error: None, or the exception that ended the flowgraph early. It is also logged.
    """

    def __init__(
        self,
        paths: Recording | PathLike | Iterable[PathLike],
        *,
        repeat: bool = False,
        **options: Any,
    ) -> None:
        if isinstance(paths, Recording) and options:
            raise ValueError(f"the recording is already open; give open_recording {list(options)}")
        recording = paths if isinstance(paths, Recording) else open_recording(paths, **options)
        super().__init__("recording_source", None, [np.complex64] * recording.n_antennas)
        self.recording = recording
        self._repeat = repeat
        self._chunk = max(_CHUNK // recording.n_antennas, 8192)
        self._position = 0
        self._ahead = np.empty((recording.n_antennas, 0), np.complex64)
        self._sent = 0
        self._captures = [recording._captures(n) for n in range(recording.n_antennas)]
        self._tagged = any(capture.tags() for own in self._captures for capture in own)

    def _tag(self, count: int) -> None:
        """For the next `count` samples."""
        length, offset = self.recording.n_samples, self.nitems_written(0) - self._sent
        for lap in range(self._sent // length * length, self._sent + count, length):
            for antenna, captures in enumerate(self._captures):
                first, end = (
                    bisect.bisect_left(captures, at - lap, key=lambda capture: capture.sample)
                    for at in (self._sent, self._sent + count)
                )
                for capture in captures[first:end]:
                    for key, value in capture.tags():
                        position = offset + lap + capture.sample
                        self.add_item_tag(antenna, position, pmt.intern(key), value)

    def _read_ahead(self) -> np.ndarray:
        n_samples = self.recording.n_samples
        if self._repeat:
            self._position %= n_samples
        samples = self.recording.read(self._position, self._chunk)
        self._position += samples.shape[1]
        if self._repeat and n_samples < self._chunk:
            return np.tile(samples, self._chunk // n_samples)
        return samples

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if self._ahead.size == 0 and self.error is None:
            try:
                self._ahead = self._read_ahead()
            except Exception as error:
                self._fail(error)
        count = min(len(output_items[0]), self._ahead.shape[1])
        for output, samples in zip(output_items, self._ahead, strict=True):
            output[:count] = samples[:count]
        self._ahead = self._ahead[:, count:]
        if self._tagged:
            self._tag(count)
        self._sent += count
        return count or WORK_DONE


def messages_from(
    receiver: Any, recording: Recording, ports: Iterable[str]
) -> dict[str, list[dict[str, Any]]]:
    """Plays a recording through a receiver block, and returns what each of these ports sent."""
    graph, source = gr.top_block(), recording_source(recording)
    plumbing.enlarge_buffers(source, recording.n_antennas)
    plumbing.connect_antennas(graph, source, receiver, recording.n_antennas)
    sent: dict[str, list[dict[str, Any]]] = {port: [] for port in ports}
    listeners = [plumbing.BatchListener(messages.extend) for messages in sent.values()]
    for port, listener in zip(sent, listeners, strict=True):
        graph.msg_connect(receiver, port, listener, "in")
    plumbing.run(graph, source, receiver, *listeners)
    for listener in listeners:
        listener.stop()
    return sent
