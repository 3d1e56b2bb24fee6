# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receivers in flowgraphs, beside GNU Radio's own one-antenna OFDM receiver."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from gnuradio.vblast._bench import timing, traffic
from gnuradio.vblast._bench.contenders import Comparison
from gnuradio.vblast._bench.tables import NS, RATIO, Columns, Table
from gnuradio.vblast._bench.timing import Contender, Setup, best_times
from gnuradio.vblast._bench.traffic import Link, Playback, Receiver
from gnuradio.vblast._link.plumbing import without_hints
from gnuradio.vblast.vblast_python import WifiMode

SAMPLES_PER_PASS = 4_000_000
N_STOCK_FRAMES = 50  # enough that the last, which `ofdm_rx` keeps, does not void its time
TWO_CORES = "The receivers are compared on two cores."

MAIN = Link(4, 23)
LINKS = {
    "2×2 QPSK 1/2": Link(2, 12, "qpsk", "1/2"),
    "2×2 64-QAM 3/4": Link(2, 31, "qam64"),
    "4×4 16-QAM 3/4": MAIN,
    "4×4 64-QAM 3/4, `list`": Link(4, 27, "qam64", method="list"),
    "8×8 16-QAM 3/4": Link(8, 23),
    "Wi-Fi MCS 15, BCC": Link(2, 39, wifi=WifiMode("ht", 15)),
    "Wi-Fi MCS 15, LDPC": Link(2, 33, wifi=WifiMode("ht", 15, ldpc=True)),
}
WEAK = replace(MAIN, snr_db=20.2)  # about a tenth of its frames fail their first pass

COLUMNS: Columns = {
    "case": ("Signal", "{}"),
    "snr_db": ("SNR, dB", "{}"),
    "first_pass": ("Pass at once", "{:.1%}"),
    "cores": ("Cores", "{}"),
    "rate": ("MS/s", NS),
    "reference": ("Reference", "{}"),
    "reference_rate": ("Its MS/s", NS),
    "ratio": ("Ratio", RATIO),
}


@dataclass(frozen=True)
class Run:
    """A recording, its receiver, and how many packets it must decode for its time to count."""

    playback: Playback
    receiver: Receiver
    n_packets: int
    cores: int = 2

    def contender(self, setup: Setup) -> Contender:
        """Its items are the samples of one antenna."""
        repeats = max(1, round(min(setup.seconds, 1) * SAMPLES_PER_PASS / self.playback.n_samples))

        def one_pass() -> float:
            graph, count_packets = self.playback.graph(self.receiver, repeats)
            with timing.on_cores(self.cores):
                ns = timing.timed(graph.run, repeats * self.playback.n_samples)()
            found, sent = count_packets(), repeats * self.n_packets
            if not 0.95 * sent <= found <= sent:
                raise ValueError(f"a receiver decoded {found} of {sent} packets; its time is void")
            return ns

        return one_pass


def _run_of(link: Link) -> Run:
    return Run(Playback(link.record(traffic.N_FRAMES)), link.receiver(), traffic.N_FRAMES)


def _stock() -> Run:
    samples = traffic.stock_recording(N_STOCK_FRAMES)
    return Run(Playback(samples), traffic.stock_receiver, N_STOCK_FRAMES)


def short_packets(setup: Setup) -> Iterator[Comparison]:
    case = "2×2 QPSK receiver, per sample, to `ofdm_rx`"
    if timing.usable_cores() < 2:
        yield Comparison(case, note=TWO_CORES)
        return
    ours = _run_of(Link(2, 25, "qpsk", "1/2", packet_len=traffic.STOCK_PACKET_LEN))
    ns, stock_ns = best_times(setup, ours.contender(setup), _stock().contender(setup))
    yield Comparison(case, ns, stock_ns)


@without_hints()
def table(setup: Setup) -> Table:
    result = Table("Samples that a flowgraph takes on each antenna", COLUMNS)
    if timing.usable_cores() < 2:
        result.notes.append(TWO_CORES)
        return result
    main = _run_of(MAIN)
    stock = "`ofdm_rx`", _stock()

    def add(case: str, link: Link | None, ours: Run, reference: tuple[str, Run]) -> None:
        longer = replace(setup, seconds=4 * setup.seconds)  # a flowgraph's pass is a long one
        ns, reference_ns = best_times(longer, ours.contender(setup), reference[1].contender(setup))
        row = Comparison(case, ns, reference_ns).row()
        row |= {"rate": 1e3 / ns, "reference": reference[0], "reference_rate": 1e3 / reference_ns}
        if link:
            at_once = ours.playback.count(link.receiver(passes=1))
            row |= {"snr_db": link.snr_db, "first_pass": at_once / ours.n_packets}
        result.rows.append({**row, "cores": ours.cores})

    for case, link in LINKS.items():
        add(case, link, main if link is MAIN else _run_of(link), stock)
    silence = Playback(traffic.noise(MAIN.n_antennas, main.playback.n_samples))
    add("Noise on 4 antennas", None, Run(silence, main.receiver, 0, cores=1), stock)
    add("4×4 16-QAM 3/4, weak", WEAK, _run_of(WEAK), (f"At {MAIN.snr_db} dB", main))
    add("4×4 16-QAM 3/4", MAIN, main, ("One core", replace(main, cores=1)))
    return result
