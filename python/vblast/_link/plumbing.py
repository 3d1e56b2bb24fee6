# SPDX-License-Identifier: GPL-3.0-or-later
"""Gets packets or frames into a flowgraph and messages out of it, and runs it to its end."""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr
from gnuradio.vblast.vblast_python import _take_messages

LENGTH_KEY = "packet_len"
_BATCH = 64  # messages, which is the most MPDUs in an A-MPDU

BatchHandler = Callable[[list[dict[str, Any]]], object]


class ReceiverError(RuntimeError):
    """An exception in a receiver's worker has stopped the block."""


class PacketSource(gr.sync_block):
    """Packets as a tagged byte stream, taken no faster than they are sent. Marks the last."""

    def __init__(self, packets: Iterable[bytes]) -> None:
        super().__init__("packet_source", None, [np.uint8])
        self.error: Exception | None = None
        self.on_error: Callable[[], object] = lambda: None  # called before the stream ends
        self._packets = iter(packets)
        self._next = next(self._packets, None)
        self._rest = memoryview(b"")

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        output, count = output_items[0], 0
        while count < len(output) and (self._rest or self._next is not None):
            if not self._rest and self._next is not None:
                self._rest = memoryview(self._next)
                try:
                    self._next = next(self._packets, None)
                except OSError as error:
                    self.error = error
                    self.on_error()
                    return -1
                offset = self.nitems_written(0) + count
                self.add_item_tag(0, offset, pmt.intern(LENGTH_KEY), pmt.from_long(len(self._rest)))
                if self._next is None:
                    self.add_item_tag(0, offset, pmt.intern("last"), pmt.PMT_T)
            piece = self._rest[: len(output) - count]
            output[count : count + len(piece)] = piece
            self._rest = self._rest[len(piece) :]
            count += len(piece)
        return count or -1


class FrameSource(gr.sync_block):
    """Takes `[tx, sample]` arrays no faster than they are sent. Tags each with `tx_sob`."""

    def __init__(self, frames: Iterable[np.ndarray], n_tx: int, gap: int) -> None:
        super().__init__("frame_source", None, [np.complex64] * n_tx)
        self.error: Exception | None = None
        self.on_error: Callable[[], object] = lambda: None  # called before the stream ends
        self.tags_frames = True  # read as each frame is taken
        self._frames = iter(frames)
        self._gap = gap
        self._rest = np.empty((n_tx, 0), np.complex64)

    def work(self, input_items: Sequence[np.ndarray], output_items: Sequence[np.ndarray]) -> int:
        if self._rest.size == 0:
            try:
                self._rest = np.pad(next(self._frames), [(0, 0), (0, self._gap)])
            except StopIteration:
                return -1
            except Exception as error:
                self.error = error
                self.on_error()
                return -1
            if self.tags_frames:
                self.add_item_tag(0, self.nitems_written(0), pmt.intern("tx_sob"), pmt.PMT_T)
        count: int = min(len(output_items[0]), self._rest.shape[1])
        for output, samples in zip(output_items, self._rest, strict=True):
            output[:count] = samples[:count]
        self._rest = self._rest[:, count:]
        return count


class BatchListener(gr.basic_block):
    """Hands the messages that wait at its port `in` to a function, as a list of Python values.

    A PDU comes as a dictionary with its vector under `payload`. Waking for a message costs more
    than handling it, so after a short batch the block lets the next gather for `rest` seconds.
    """

    def __init__(self, receive: BatchHandler, rest: float = 0.002) -> None:
        super().__init__("listener", None, None)
        self.error: Exception | None = None
        self._receive = receive
        self._rest = rest
        self._port = pmt.intern("in")
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.handle)

    def handle(self, message: Any) -> None:
        if self.error:
            return
        try:
            messages = _take_messages(self.gateway, self._port, message, _BATCH)
            self._receive(messages)
            if self._rest and len(messages) < _BATCH // 2:
                time.sleep(self._rest)
        except Exception as error:
            self.error = error

    def backlog(self) -> int:
        return int(self.nmsgs(self._port))

    def stop(self) -> bool:
        # The scheduler may act on the sender's "done" ahead of its last messages.
        while not self.empty_p(self._port):
            self.handle(self.delete_head_nowait(self._port))
        return True


def one_by_one(receive: Callable[[dict[str, Any]], object]) -> BatchHandler:
    return lambda messages: [receive(message) for message in messages]


class Listener(BatchListener):
    """Hands over one message at a time."""

    def __init__(self, receive: Callable[[dict[str, Any]], object]) -> None:
        super().__init__(one_by_one(receive), rest=0)


def connect_antennas(graph: gr.top_block, source: Any, sink: Any, count: int) -> None:
    for antenna in range(count):
        graph.connect((source, antenna), (sink, antenna))


def enlarge_buffers(source: Any, count: int) -> None:
    """To four times the usual size, so that a Python source is called less often."""
    for port in range(count):
        source.set_min_output_buffer(port, 1 << 15)


@contextlib.contextmanager
def without_hints() -> Iterator[None]:
    """The commands examine a failure themselves, and try wrong formats or noise on purpose."""
    was_set = "VBLAST_HINTS" in os.environ
    os.environ.setdefault("VBLAST_HINTS", "0")
    try:
        yield
    finally:
        if not was_set:
            os.environ.pop("VBLAST_HINTS", None)


@without_hints()
def run(
    graph: gr.top_block,
    *watched: Any,
    tick: Callable[[], object] = lambda: None,
    abort: Callable[[], object] = lambda: None,
) -> None:
    """Runs to the end, calling `tick` now and then. Raises the `error` of a watched block.

    A receiver's `error` is a method, whose message is raised as a ReceiverError.
    On such an error or on Ctrl-C, `abort` is called before the flowgraph stops.
    """

    def check() -> None:
        for block in watched:
            if callable(block.error):
                if message := " ".join(block.error().split()):
                    raise ReceiverError(f"the receiver failed: {message}")
            elif block.error:
                raise block.error

    started, finished = threading.Event(), threading.Event()

    def wait() -> None:
        started.wait()
        graph.wait()
        finished.set()

    graph.handle_sigint = False
    threading.Thread(target=wait, daemon=True).start()
    try:
        graph.start()  # Ctrl-C may come at once, and a graph that is left running crashes the exit
        started.set()
        while not finished.wait(0.2):
            check()
            tick()
    except BaseException:
        abort()
        graph.stop()
        started.set()
        finished.wait()
        raise
    check()
