# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time that the receivers take, on clean air and on bad."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr
from gnuradio.vblast._bench import receiver, timing, traffic
from gnuradio.vblast._bench.tables import NS, RATIO, Columns, Table
from gnuradio.vblast._bench.timing import Contender, Setup, best_times
from gnuradio.vblast._bench.traffic import Link, Playback
from gnuradio.vblast._link.plumbing import without_hints
from gnuradio.vblast.vblast_python import WifiMode

MCS_15 = Link(2, 39, wifi=WifiMode("ht", 15))
VHT_80 = Link(2, 33, wifi=WifiMode("vht", 7, streams=2, bandwidth=80, ldpc=True), packet_len=6000)
ACKS = Link(2, 30, wifi=WifiMode("legacy", 4), packet_len=14, gap=320)
LINKS = {
    "4×4 16-QAM 3/4": receiver.MAIN,
    "4×4 16-QAM 3/4, marginal": replace(receiver.MAIN, snr_db=17),
    "Wi-Fi MCS 15": MCS_15,
    "Wi-Fi MCS 15, marginal": replace(MCS_15, snr_db=22),
    "Wi-Fi MCS 15, hopeless": replace(MCS_15, snr_db=15),
    "VHT 80 MHz MCS 7, LDPC": VHT_80,
    "VHT 80 MHz MCS 7, LDPC, marginal": replace(VHT_80, snr_db=21),
    "Wi-Fi acknowledgements": ACKS,
}
N_THREADS = 8
SAMPLES_PER_PASS = 2_000_000

COLUMNS: Columns = {
    "case": ("Signal", "{}"),
    "snr_db": ("SNR, dB", "{}"),
    "first_pass": ("Good at once", "{:.1%}"),
    "good": ("Good", "{:.1%}"),
    "rate": ("MS/s a core", NS),
    "over_one_pass": ("Time over one pass", RATIO),
    "cores": ("Cores for real time", NS),
    "busiest": (f"Busiest of {N_THREADS} threads", "{:.0%}"),
}


def _heard(link: Link, **options: Any) -> traffic.Receiver:
    """A receiver whose packets go somewhere, since it spares the messages that nothing reads."""

    def make(graph: gr.top_block) -> tuple[Any, Any]:
        rx, count = link.receiver(**options)(graph)
        graph.msg_connect(rx, "pdus", blocks.message_debug(), "store")
        return rx, count

    return make


def _contender(playback: Playback, link: Link, repeats: int, passes: int) -> Contender:
    def one_pass() -> float:
        graph, _ = playback.graph(_heard(link, passes=passes), repeats)
        start = time.process_time_ns()
        graph.run()
        return (time.process_time_ns() - start) / (repeats * playback.n_samples)

    return one_pass


def busiest_share(playback: Playback, link: Link, sample_rate: float, seconds: float) -> float:
    """Of the work of the receiver's threads, the block's own among them, behind a paced source."""
    graph, _ = playback.graph(_heard(link, threads=N_THREADS), 1 << 20, sample_rate)
    graph.start()
    try:
        time.sleep(seconds)
        used = timing.thread_seconds("wifi_rx", "mimo_ofdm_rx", "vblast_worker")
    finally:
        graph.stop()
        graph.wait()
    return max(used) / sum(used)


def row_of(link: Link, setup: Setup) -> dict[str, Any]:
    playback = Playback(link.record(traffic.N_FRAMES))
    at_once, good = (playback.count(link.receiver(passes=n)) / traffic.N_FRAMES for n in (1, 10))
    is_clean = at_once > 0.9
    repeats = max(1, round(min(setup.seconds, 1) * SAMPLES_PER_PASS / playback.n_samples))
    ns, once_ns = best_times(
        setup,
        _contender(playback, link, repeats if is_clean else 1, 10),
        _contender(playback, link, repeats, 1),
    )
    megasamples = link.wifi.bandwidth if link.wifi else 20
    row = {"snr_db": link.snr_db, "first_pass": at_once, "good": good, "rate": 1e3 / ns}
    row |= {"over_one_pass": ns / once_ns, "cores": megasamples * ns / 1e3}
    if is_clean:
        row["busiest"] = busiest_share(playback, link, 0.8e9 / ns, max(setup.seconds, 0.2))
    return row


@without_hints()
def table(setup: Setup) -> Table:
    result = Table("Back-to-back frames, by the processor time of the whole flowgraph", COLUMNS)
    result.rows = [{"case": case, **row_of(link, setup)} for case, link in LINKS.items()]
    return result
