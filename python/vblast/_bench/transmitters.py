# SPDX-License-Identifier: GPL-3.0-or-later
"""Both transmitters by processor time, called directly and as blocks in a flowgraph."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pmt

from gnuradio import blocks, gr, vblast
from gnuradio.vblast._bench.tables import NS, Columns, Table
from gnuradio.vblast._bench.timing import Contender, Setup, best_times, on_cores
from gnuradio.vblast._link.plumbing import connect_antennas
from gnuradio.vblast.vblast_python import (
    WifiMode,
    WifiTransmitter,
    _link_ends,
    mimo_ofdm_modulator,
    mimo_packet_encoder,
    wifi_tx,
)

N_TX = 4
SAMPLES_PER_PASS = 1_000_000
PATIENCE = 60  # seconds for one pass of a flowgraph

COLUMNS: Columns = {
    "case": ("Signal", "{}"),
    "bytes": ("Bytes in a frame", "{:,}"),
    "direct_rate": ("Called directly, MS/s", NS),
    "flowgraph_rate": ("In a flowgraph, MS/s", NS),
}

Sender = Callable[[list[bytes]], np.ndarray]  # from packets to one frame, `[tx, sample]`


@dataclass(frozen=True)
class Native:
    """A mode of the default frame format."""

    constellation: str
    code_rate: str
    ldpc: bool = False

    def sender(self) -> Sender:
        ends = _link_ends(vblast.frame_format("default", N_TX), N_TX, "osic", 1)
        return lambda packets: ends.send(*packets, self.constellation, self.code_rate, self.ldpc)

    def chain(self, n_packets: int) -> list[Any]:
        """The two blocks of `mimo_ofdm_tx`, which put each packet in a frame of its own."""
        return [
            mimo_packet_encoder("default", n_tx=N_TX, **vars(self)),
            mimo_ofdm_modulator("default", n_tx=N_TX),
        ]


@dataclass(frozen=True)
class Wifi:
    mode: WifiMode

    def sender(self) -> Sender:
        return partial(WifiTransmitter(N_TX, bandwidth=self.mode.bandwidth).send, self.mode)

    def chain(self, n_packets: int) -> list[Any]:
        return [wifi_tx(N_TX, self.mode, aggregate=n_packets, fcs="keep", gap=0)]


@dataclass(frozen=True)
class Case:
    """Frames of `n_packets` packets each."""

    name: str
    link: Native | Wifi
    packet_len: int = 1500
    n_packets: int = 1

    def packets(self) -> list[bytes]:
        rng = np.random.default_rng(0)
        return [rng.bytes(self.packet_len) for _ in range(self.n_packets)]

    def play(self, chain: list[Any], sinks: list[Any], n_frames: int, frame_len: int) -> float:
        """Sends frames from queued PDUs, and gives the processor time of all threads, in ns."""
        graph = gr.top_block()
        if len(chain) > 1:
            connect_antennas(graph, chain[0], chain[1], N_TX)
        for tx, sink in enumerate(sinks):
            graph.connect((chain[-1], tx), sink)
        pdus = [pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(x), list(x))) for x in self.packets()]
        first, port = chain[0].to_basic_block(), pmt.intern("pdus")
        for pdu in n_frames * pdus:
            first._post(port, pdu)
        start, deadline = time.process_time_ns(), time.monotonic() + PATIENCE
        graph.start()
        try:
            while any(sink.nitems_read(0) < n_frames * frame_len for sink in sinks):
                if time.monotonic() > deadline:
                    raise ValueError(f"{self.name} did not send its frames in {PATIENCE} s")
                time.sleep(0.01)
            return time.process_time_ns() - start
        finally:
            graph.stop()
            graph.wait()

    def contenders(self) -> tuple[Contender, Contender]:
        send, chain = self.link.sender(), self.link.chain(self.n_packets)
        packets = self.packets()
        frame_len = send(packets).shape[1]
        n_frames = max(SAMPLES_PER_PASS // frame_len, 1)

        def direct() -> float:
            start = time.process_time_ns()
            for _ in range(n_frames):
                send(packets)
            return (time.process_time_ns() - start) / (n_frames * frame_len)

        def flowgraph() -> float:
            sinks = [blocks.null_sink(gr.sizeof_gr_complex) for _ in range(N_TX)]
            return self.play(chain, sinks, n_frames, frame_len) / (n_frames * frame_len)

        return direct, flowgraph


def cases() -> list[Case]:
    found = [Case("Native QPSK 1/2, BCC", Native("qpsk", "1/2"))]
    for code, ldpc in ("BCC", False), ("LDPC", True):
        name, native = f"Native 64-QAM 3/4, {code}", Native("qam64", "3/4", ldpc)
        found += [Case(name, native, length) for length in (100, 1500, 30_000)]
    for code, ldpc in ("BCC", False), ("LDPC", True):
        name, ht = f"HT MCS 31, 20 MHz, {code}", Wifi(WifiMode("ht", 31, ldpc=ldpc))
        found += [Case(name, ht, 100), Case(name, ht), Case(name, ht, n_packets=20)]
    for bandwidth, mcs in (20, 8), (80, 9):
        for code, ldpc in ("BCC", False), ("LDPC", True):
            name = f"VHT MCS {mcs}, {bandwidth} MHz, {code}"
            vht = Wifi(WifiMode("vht", mcs, streams=N_TX, bandwidth=bandwidth, ldpc=ldpc))
            found += [Case(name, vht), Case(name, vht, n_packets=20)]
    return found


def table(setup: Setup) -> Table:
    result = Table("Samples that one core makes for each antenna, with four streams", COLUMNS)
    for case in cases():
        with on_cores(1):
            direct, flowgraph = best_times(setup, *case.contenders())
        row = {"case": case.name, "bytes": case.n_packets * case.packet_len}
        result.rows.append({**row, "direct_rate": 1e3 / direct, "flowgraph_rate": 1e3 / flowgraph})
    return result
