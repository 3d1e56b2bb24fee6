# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a packet takes to come out, once the last sample of its frame is in."""

from __future__ import annotations

import contextlib
import queue
import time
from collections.abc import Iterator

import numpy as np

from gnuradio import gr
from gnuradio.vblast._bench import receiver
from gnuradio.vblast._bench.tables import Columns, Table
from gnuradio.vblast._bench.timing import Setup
from gnuradio.vblast._bench.traffic import Link
from gnuradio.vblast._link import plumbing

N_FRAMES = 200
LAST_PIECE = 100  # samples
PAUSE = 0.002  # seconds before that piece, in which the receiver catches up
PATIENCE = 0.1  # seconds, after which a frame counts as lost

COLUMNS: Columns = {
    "case": ("Signal", "{}"),
    "median_us": ("Median, µs", "{:,.0f}"),
    "p90_us": ("90th percentile, µs", "{:,.0f}"),
}


class _Stopwatch(plumbing.Listener):
    """Notes when each message comes, and does not read it."""

    def __init__(self) -> None:
        super().__init__(print)
        self.times: queue.SimpleQueue[float] = queue.SimpleQueue()

    def handle(self, message: object) -> None:
        self.times.put(time.perf_counter())


def delays(link: Link, n_frames: int) -> list[float]:
    """In seconds. Nothing follows a frame until its packet is out."""
    samples = link.record(n_frames)
    frames = np.hsplit(samples[:, : samples.shape[1] // n_frames * n_frames], n_frames)
    graph, watch = gr.top_block(), _Stopwatch()
    found: list[float] = []

    def pieces() -> Iterator[np.ndarray]:
        for frame in frames:
            yield frame[:, :-LAST_PIECE]
            time.sleep(PAUSE)
            while not watch.times.empty():  # a packet that came too late for its own frame
                watch.times.get()
            sent = time.perf_counter()
            yield frame[:, -LAST_PIECE:]
            with contextlib.suppress(queue.Empty):
                found.append(watch.times.get(timeout=PATIENCE) - sent)

    source = plumbing.FrameSource(pieces(), link.n_antennas, 0)
    rx, _ = link.receiver()(graph)
    plumbing.connect_antennas(graph, source, rx, link.n_antennas)
    graph.msg_connect(rx, "pdus", watch, "in")
    plumbing.run(graph, source)
    return found


def table(setup: Setup) -> Table:
    result = Table("From a frame's last sample to its PDU", COLUMNS)
    for case, link in receiver.LINKS.items():
        found = delays(link, max(10, round(N_FRAMES * min(setup.seconds, 1))))
        median, p90 = 1e6 * np.percentile(found, [50, 90])
        result.rows.append({"case": case, "median_us": median, "p90_us": p90})
    return result
