# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a recording or a stream through a receiver, for `rx` and `wifi-rx`."""

from __future__ import annotations

import abc
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from gnuradio import blocks, gr, vblast
from gnuradio.vblast._cli._recording_options import Input
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.block import WORK_DONE, RecordingBlock
from gnuradio.vblast._recordings.conditioning import Conditioning
from gnuradio.vblast._recordings.stream import Stream, description_of
from gnuradio.vblast._wifi import relabelling, wideband
from gnuradio.vblast._wifi.channels import Channel

Ports = dict[str, list[plumbing.BatchHandler]]  # who takes the messages of each of a receiver's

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


class _Progress:
    def __init__(self, n_samples: int) -> None:
        self.n_read = 0
        self._n_samples = n_samples
        self._shown = 0

    def show(self) -> None:
        percent = 100 * self.n_read // max(self._n_samples, 1)
        if self._shown == 100:
            return
        if sys.stderr.isatty():
            print(f"\rRead {percent}%", end="\n" if percent == 100 else "", file=sys.stderr)
        elif percent // 10 > self._shown // 10:
            print(f"Read {percent}%", file=sys.stderr)
        self._shown = percent


class _RecordingSource(vblast.recording_source):
    def __init__(self, recording: vblast.Recording, gate: _Gate) -> None:
        super().__init__(recording)
        self.progress = _Progress(recording.n_samples)
        self._gate = gate

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if not self._gate.wait():
            return 0
        count = super().work(input_items, output_items)
        self.progress.n_read += max(count, 0)
        return count


class _StreamSource(RecordingBlock):
    """Sends whatever has come, however little."""

    def __init__(self, stream: Stream, steps: Conditioning, gate: _Gate) -> None:
        super().__init__("stream_source", None, [np.complex64] * stream.n_antennas)
        self._stream = stream
        self._gate = gate
        self._ahead = np.empty((stream.n_antennas, 0), np.complex64)
        self._steps = steps
        self._n_flush = conditioning.margins(steps)[1] if steps.ratio != 1 else 0  # at the end

    def _next_samples(self) -> np.ndarray | None:
        samples = self._stream.take(_CHUNK // self._stream.n_antennas)
        if samples is not None:
            return conditioning.cleaned(samples) if self._steps.notches else samples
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
        """Through the conditioning."""
        outputs: list[Any] = [(self, antenna) for antenna in range(self._stream.n_antennas)]
        if n_zeros := conditioning.margins(self._steps)[0]:
            for antenna, output in enumerate(outputs):
                outputs[antenna] = blocks.delay(gr.sizeof_gr_complex, n_zeros)
                graph.connect(output, outputs[antenna])
        for antenna, output in enumerate(conditioning.connect(graph, outputs, self._steps)):
            graph.connect(output, (receiver, antenna))


def _to_each(handlers: list[plumbing.BatchHandler]) -> plumbing.BatchHandler:
    return lambda messages: [handler(messages) for handler in handlers]


class Player(abc.ABC):
    """Takes samples through `steps` to one receiver or several.

    Attributes:
        ratio: the rate at which the frames' `start` counts, over that of the samples.
        sample_rate: that rate in Hz, if it is known.
    """

    def __init__(self, samples: Input, steps: Conditioning, ratio: Fraction) -> None:
        self.samples, self.steps, self.ratio = samples, steps, ratio
        self.sample_rate = Conditioning(ratio=ratio).rate_after(description_of(samples).sample_rate)

    @abc.abstractmethod
    def play(self, ports: Ports) -> None:
        """Raises ReceiverError if a receiver fails, after handing on the results before that."""

    def losses(self) -> dict[str, int]:
        """What a live receiver had no time for."""
        return {"frames_skipped": 0, "samples_skipped": 0, "frames_unrefined": 0}


class SinglePlayer(Player):
    def __init__(self, samples: Input, steps: Conditioning, receiver: Any) -> None:
        super().__init__(samples, steps, steps.ratio)
        self._receiver = receiver
        self._frequency = steps.capture_after(description_of(samples)._captures(0)[0]).frequency

    def _label(self, messages: list[dict[str, Any]]) -> None:
        """Adds what no tag has told the receiver, and counts the samples that never reached it."""
        stream = self.samples if isinstance(self.samples, Stream) else None
        for message in messages:
            if stream and stream.n_skipped:
                n_skipped = stream.skipped_before(int(message["start"] / self.ratio))
                message["start"] += round(n_skipped * self.ratio)
            if stream and self._frequency:
                message["rx_freq"] = self._frequency
            if "rx_time" in message:
                message["time"] = sum(message["rx_time"])
            elif self.sample_rate:
                message["time"] = message["start"] / self.sample_rate

    def play(self, ports: Ports) -> None:
        graph, receiver, listeners = gr.top_block(), self._receiver, []
        for port, handlers in ports.items():
            listeners.append(plumbing.BatchListener(_to_each([self._label, *handlers])))
            graph.msg_connect(receiver, port, listeners[-1], "in")
        gate, watched = _Gate(listeners), [*listeners, receiver]
        try:
            if isinstance(self.samples, Stream):
                piped = _StreamSource(self.samples, self.steps, gate)
                plumbing.enlarge_buffers(piped, self.samples.n_antennas)
                piped.connect_to(graph, receiver)
                plumbing.run(graph, piped, *watched, abort=gate.shut)
                return
            with conditioning.applied(self.samples, self.steps) as recording:
                source = _RecordingSource(recording, gate)
                plumbing.enlarge_buffers(source, recording.n_antennas)
                plumbing.connect_antennas(graph, source, receiver, recording.n_antennas)
                plumbing.run(graph, source, *watched, tick=source.progress.show, abort=gate.shut)
                source.progress.show()
        finally:
            for listener in listeners:  # a stopped receiver may send after they have stopped
                listener.stop()

    def losses(self) -> dict[str, int]:
        """The samples skipped include those that were lost before they reached the receiver."""
        n_lost = self.samples.n_skipped if isinstance(self.samples, Stream) else 0
        return {
            "frames_skipped": self._receiver.frames_skipped(),
            "samples_skipped": self._receiver.samples_skipped() + round(n_lost * self.ratio),
            "frames_unrefined": self._receiver.frames_unrefined(),
        }


class WidebandPlayer(Player):
    """Hears every Wi-Fi channel. `make` gives a `wifi_rx` for a bandwidth.

    Frames are reported as by one receiver of `width` MHz.
    """

    def __init__(
        self, samples: Input, steps: Conditioning, make: Callable[[int], Any], width: int
    ) -> None:
        self._recorded_rate = description_of(samples).sample_rate or 0
        super().__init__(samples, steps, width * 10**6 / Fraction(self._recorded_rate))
        self.failures: Counter[Channel] = Counter()
        self._make, self._width = make, width

    def _unwrapped(self, centre: float) -> float:
        """Retuning moves what passes one edge of the band round to the other. In MHz."""
        rate = self._recorded_rate / 1e6
        return centre - rate * round(centre / rate + self.steps.retune)

    def play(self, ports: Ports) -> None:
        progress, n_frames = _Progress(description_of(self.samples).n_samples), 0
        for n_read, frames in wideband.frames_by_window(
            self.samples, self.steps, self._make, ports
        ):
            for number, own in enumerate(frames, n_frames):
                self.failures[own.receiver] += not own.frame["mpdus_good"]
                centre = self._unwrapped(own.receiver.centre)
                relabelling.as_one_receiver(own, number, self._width, centre)
            n_frames += len(frames)
            for port, handlers in ports.items():
                if messages := [message for own in frames for message in own.messages[port]]:
                    _to_each(handlers)(messages)
            if not isinstance(self.samples, Stream):
                progress.n_read = n_read
                progress.show()
