# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals that the whole receivers are timed on, and the receivers that take them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio import blocks, digital, gr, vblast
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._link.trial import fading_channel
from gnuradio.vblast._wifi.radiotap import with_fcs
from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter, wifi_rx

N_FRAMES = 200
DELAY_PROFILE = (1.0, 0.5, 0.25, 0.125)

# Puts a receiver in a flowgraph. Gives it, and a way to count the packets that it has decoded.
Receiver = Callable[[gr.top_block], tuple[Any, Callable[[], int]]]


def _heard(graph: gr.top_block, block: Any, n_antennas: int) -> np.ndarray:
    sinks = [blocks.vector_sink_c() for _ in range(n_antennas)]
    for antenna, sink in enumerate(sinks):
        graph.connect((block, antenna), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


@dataclass(frozen=True)
class Link:
    """Back-to-back frames of the default format or of a Wi-Fi mode, each on its own channel."""

    n_antennas: int
    snr_db: float
    constellation: str = "qam16"
    code_rate: str = "3/4"
    method: str = "osic"
    wifi: WifiMode | None = None
    packet_len: int = 1500
    gap: int = len(DELAY_PROFILE)  # samples between frames

    def record(self, n_frames: int) -> np.ndarray:
        """What the antennas hear, `[rx, sample]`."""
        n, rng, graph = self.n_antennas, np.random.default_rng(0), gr.top_block()
        n_tx = 1 if self.wifi and self.wifi.format == "legacy" else n
        channel = fading_channel(rng, n_tx, n, self.snr_db, n_frames, DELAY_PROFILE, None)
        packets = [rng.bytes(self.packet_len) for _ in range(n_frames)]
        tx: Any
        if self.wifi:
            send = WifiTransmitter(n_tx, bandwidth=self.wifi.bandwidth).send
            frames = (send(self.wifi, [with_fcs(packet[4:])]) for packet in packets)
            tx = plumbing.FrameSource(frames, n_tx, self.gap)
        else:
            tx = vblast.mimo_ofdm_tx(
                n,
                constellation=self.constellation,
                code_rate=self.code_rate,
                length_key=plumbing.LENGTH_KEY,
                gap=self.gap,
            )
            source = plumbing.PacketSource(packets)
            graph.connect(source, tx)
        plumbing.connect_antennas(graph, tx, channel, n_tx)
        return _heard(graph, channel, n)

    def receiver(self, **options: Any) -> Receiver:
        def make(graph: gr.top_block) -> tuple[Any, Callable[[], int]]:
            n = self.n_antennas
            if self.wifi:
                rx = wifi_rx(n, bandwidth=self.wifi.bandwidth, method=self.method, **options)
            else:
                rx = vblast.mimo_ofdm_rx(n, n, method=self.method, **options)
            return rx, rx.frames_good

        return make


def noise(n_antennas: int, n_samples: int) -> np.ndarray:
    parts = np.random.default_rng(1).standard_normal((n_antennas, 2 * n_samples), np.float32)
    return parts.view(np.complex64)


STOCK_PACKET_LEN = 500  # the stock receiver stalls on much longer ones with default buffers


def stock_recording(n_frames: int) -> np.ndarray:
    """Back-to-back QPSK packets from gr-digital's `ofdm_tx`, at 25 dB."""
    graph = gr.top_block()
    payload = np.random.default_rng(0).bytes(n_frames * STOCK_PACKET_LEN)
    tagger = blocks.stream_to_tagged_stream(1, 1, STOCK_PACKET_LEN, plumbing.LENGTH_KEY)
    tx = digital.ofdm_tx(packet_length_tag_key=plumbing.LENGTH_KEY, bps_payload=2)
    graph.connect(blocks.vector_source_b(list(payload)), tagger, tx)
    sent = _heard(graph, tx, 1)
    return np.asarray(sent / sent.std() + 10 ** (-25 / 20) / 2**0.5 * noise(*sent.shape))


def stock_receiver(graph: gr.top_block) -> tuple[Any, Callable[[], int]]:
    rx = digital.ofdm_rx(packet_length_tag_key=plumbing.LENGTH_KEY, bps_payload=2)
    sink = blocks.null_sink(1)
    graph.connect(rx, sink)
    return rx, lambda: int(sink.nitems_read(0)) // STOCK_PACKET_LEN


class Playback:
    """Plays a recording from stock sources into a fresh receiver, as often as asked."""

    def __init__(self, samples: np.ndarray) -> None:
        self.n_samples: int = samples.shape[1]
        self._sources = [blocks.vector_source_c(row.tolist(), True) for row in samples]

    def graph(
        self, receiver: Receiver, repeats: int, sample_rate: float | None = None
    ) -> tuple[gr.top_block, Callable[[], int]]:
        graph = gr.top_block()
        rx, count_packets = receiver(graph)
        head = blocks.head(gr.sizeof_gr_complex, repeats * self.n_samples)
        pace = [blocks.throttle(gr.sizeof_gr_complex, sample_rate)] if sample_rate else []
        graph.connect(self._sources[0], *pace, head)
        for antenna, source in enumerate([head, *self._sources[1:]]):
            self._sources[antenna].rewind()
            graph.connect(source, (rx, antenna))
        return graph, count_packets

    def count(self, receiver: Receiver) -> int:
        """The packets that it decodes in one playing."""
        graph, count_packets = self.graph(receiver, 1)
        graph.run()
        return count_packets()
