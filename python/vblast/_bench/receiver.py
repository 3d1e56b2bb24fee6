# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole 2×2 receiver beside GNU Radio's own one-antenna OFDM receiver."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gnuradio import blocks, digital, gr, vblast
from gnuradio.vblast._bench import timing
from gnuradio.vblast._bench.contenders import Comparison
from gnuradio.vblast._bench.timing import Contender, Setup, best_times

N_PACKETS, N_REPEATS, SNR_DB = 20, 50, 25
PACKET_LEN = 500  # the stock receiver stalls on much longer ones with default buffers
KEY = "packet_len"


def _record(tx: Any, n_antennas: int) -> list[list[complex]]:
    """What the antennas hear of N_PACKETS, back to back."""
    payload = np.random.default_rng(0).bytes(N_PACKETS * PACKET_LEN)
    graph = gr.top_block()
    tagger = blocks.stream_to_tagged_stream(1, 1, PACKET_LEN, KEY)
    graph.connect(blocks.vector_source_b(list(payload)), tagger, tx)
    sinks = [blocks.vector_sink_c() for _ in range(n_antennas)]
    for antenna, sink in enumerate(sinks):
        graph.connect((tx, antenna), sink)
    graph.run()
    sent = np.array([sink.data() for sink in sinks])
    heard = np.array([[1, 0.5j], [0.5, -1]])[:n_antennas, :n_antennas] @ (sent / sent.std())
    noise = np.random.default_rng(1).standard_normal((2, *heard.shape))
    heard += heard.std() * 10 ** (-SNR_DB / 20) * (noise[0] + 1j * noise[1]) / 2**0.5
    return list(heard.tolist())


def _contender(
    samples: list[list[complex]], make: Callable[[gr.top_block], tuple[Any, Callable[[], int]]]
) -> Contender:
    def one_pass() -> float:
        graph = gr.top_block()
        rx, count_packets = make(graph)
        n_samples = N_REPEATS * len(samples[0])
        sources = [blocks.vector_source_c(row, True) for row in samples]
        graph.connect(sources[0], blocks.head(gr.sizeof_gr_complex, n_samples), rx)
        for antenna in range(1, len(sources)):
            graph.connect(sources[antenna], (rx, antenna))
        start = time.perf_counter_ns()
        graph.run()
        elapsed = time.perf_counter_ns() - start
        if count_packets() < 0.95 * N_PACKETS * N_REPEATS:
            raise ValueError(
                f"{rx.name()} decoded only {count_packets()} packets; its time is void"
            )
        return elapsed / n_samples

    return one_pass


def _ours(graph: gr.top_block) -> tuple[Any, Callable[[], int]]:
    rx = vblast.mimo_ofdm_rx(2, 2)
    return rx, rx.frames_good


def _stock(graph: gr.top_block) -> tuple[Any, Callable[[], int]]:
    rx = digital.ofdm_rx(packet_length_tag_key=KEY, bps_payload=2)
    sink = blocks.null_sink(1)
    graph.connect(rx, sink)
    return rx, lambda: int(sink.nitems_read(0)) // PACKET_LEN


def whole_receiver(setup: Setup) -> Iterator[Comparison]:
    case = "2×2 QPSK receiver, per sample, to `ofdm_rx`"
    if timing.usable_cores() < 2:
        yield Comparison(case, 1.5, note="The receivers are compared on two cores.")
        return
    ours = _record(vblast.mimo_ofdm_tx(2, length_key=KEY), 2)
    stock = _record(digital.ofdm_tx(packet_length_tag_key=KEY, bps_payload=2), 1)
    with timing.on_cores(2):
        ns, stock_ns = best_times(setup, _contender(ours, _ours), _contender(stock, _stock))
    note = f"The whole receiver takes {1e3 / ns:.1f} MS/s on each antenna."
    yield Comparison(case, 1.5, ns, stock_ns, note=note)
