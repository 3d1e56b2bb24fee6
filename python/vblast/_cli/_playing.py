# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording or a stream through a receiver, for `rx` and `wifi-rx`."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import blocks, gr, vblast
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.block import WORK_DONE, RecordingBlock
from gnuradio.vblast._recordings.stream import Stream

_BACKLOG = 100  # messages at a listener, beyond which the source waits
_CHUNK = 2**17  # samples per read of a stream, over all antennas


class _Gate:
    """Holds a source while the listeners are behind, so that their queues stay short.

    Sources wait inside `work`, since the scheduler leaves one that returns nothing for 250 ms.
    """

    def __init__(self, listeners: list[plumbing.BatchListener]) -> None:
        self._listeners = listeners
        self._is_shut = False

    def wait(self) -> bool:
        """False once the flowgraph is to stop."""
        while not self._is_shut and any(own.backlog() > _BACKLOG for own in self._listeners):
            time.sleep(0.002)
        return not self._is_shut

    def shut(self) -> None:
        self._is_shut = True


class _RecordingSource(vblast.recording_source):
    """Shows progress."""

    def __init__(self, recording: vblast.Recording, gate: _Gate) -> None:
        super().__init__(recording)
        self._gate = gate
        self._played = 0
        self._shown = 0

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if not self._gate.wait():
            return 0
        count = super().work(input_items, output_items)
        self._played += max(count, 0)
        return count

    def show_progress(self) -> None:
        percent = 100 * self._played // max(self.recording.n_samples, 1)
        if sys.stderr.isatty():
            print(f"\rRead {percent}%", end="\n" if percent == 100 else "", file=sys.stderr)
        elif percent // 10 > self._shown // 10:
            print(f"Read {percent}%", file=sys.stderr)
        self._shown = percent

    def end_progress(self) -> None:
        if self._shown < 100:
            self.show_progress()


class _StreamSource(RecordingBlock):
    """Sends whatever has come, however little."""

    def __init__(self, stream: Stream, gate: _Gate) -> None:
        super().__init__("stream_source", None, [np.complex64] * stream.n_antennas)
        self._stream = stream
        self._gate = gate
        self._ahead = np.empty((stream.n_antennas, 0), np.complex64)
        self._cleans = any(steps.notches for steps in stream.steps)
        self._n_flush = 0  # zeros that empty the resamplers at the end
        for steps in reversed(stream.steps):
            self._n_flush = int(self._n_flush / steps.ratio) + conditioning.margins(steps)[1]

    def _next_samples(self) -> np.ndarray | None:
        samples = self._stream.take(_CHUNK // self._stream.n_antennas)
        if samples is not None:
            return conditioning.cleaned(samples) if self._cleans else samples
        count, self._n_flush = self._n_flush, 0
        return np.zeros((self._stream.n_antennas, count), np.complex64) if count else None

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        while self._gate.wait() and self._ahead.size == 0:
            try:
                samples = self._next_samples()
            except Exception as error:
                self.error, samples = error, None
            if samples is None:
                return WORK_DONE
            self._ahead = samples
        count = min(len(output_items[0]), self._ahead.shape[1])
        for output, row in zip(output_items, self._ahead, strict=True):
            output[:count] = row[:count]
        self._ahead = self._ahead[:, count:]
        return count

    def connect_to(self, graph: gr.top_block, receiver: Any) -> None:
        """Through the stream's conditioning."""
        outputs: list[Any] = [(self, antenna) for antenna in range(self._stream.n_antennas)]
        for steps in self._stream.steps:
            if n_zeros := conditioning.margins(steps)[0]:
                for antenna, output in enumerate(outputs):
                    outputs[antenna] = blocks.delay(gr.sizeof_gr_complex, n_zeros)
                    graph.connect(output, outputs[antenna])
            outputs = conditioning.connect(graph, outputs, steps)
        for antenna, output in enumerate(outputs):
            graph.connect(output, (receiver, antenna))


def _to_each(handlers: list[plumbing.BatchHandler]) -> plumbing.BatchHandler:
    return lambda messages: [handler(messages) for handler in handlers]


def _counting_skipped(stream: Stream, sample_rate: float | None) -> plumbing.BatchHandler:
    """Moves `start` and `time` on by the samples that never reached the receiver."""

    def move(messages: list[dict[str, Any]]) -> None:
        for message in messages if stream.n_skipped else ():
            count = stream.skipped_before(message["start"])
            message["start"] += count
            if sample_rate and "time" in message:
                message["time"] += count / sample_rate

    return move


def play(
    samples: vblast.Recording | Stream,
    receiver: Any,
    ports: dict[str, list[plumbing.BatchHandler]],
    sample_rate: float | None = None,
) -> plumbing.ReceiverError | None:
    """Hands the messages of each of the receiver's `ports` to its handlers.

    `sample_rate` is that by which the receiver counts their `time`, if they have one.
    A failure of the receiver is returned, to be raised once the results before it are written.
    """
    graph, listeners = gr.top_block(), []
    for port, handlers in ports.items():
        if handlers:
            first = [_counting_skipped(samples, sample_rate)] if isinstance(samples, Stream) else []
            listeners.append(plumbing.BatchListener(_to_each(first + handlers)))
            graph.msg_connect(receiver, port, listeners[-1], "in")
    gate, watched = _Gate(listeners), [*listeners, receiver]
    try:
        if isinstance(samples, Stream):
            piped = _StreamSource(samples, gate)
            piped.connect_to(graph, receiver)
            plumbing.run(graph, piped, *watched, abort=gate.shut)
        else:
            source = _RecordingSource(samples, gate)
            plumbing.connect_antennas(graph, source, receiver, samples.n_antennas)
            plumbing.run(graph, source, *watched, tick=source.show_progress, abort=gate.shut)
            source.end_progress()
    except plumbing.ReceiverError as error:
        return error
    finally:
        for listener in listeners:  # a receiver that is stopped may send after they have stopped
            listener.stop()
    return None
