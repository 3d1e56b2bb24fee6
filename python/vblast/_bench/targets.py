# SPDX-License-Identifier: GPL-3.0-or-later
"""The table `targets`: the main speeds, each as a ratio to a reference within one run."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from gnuradio import vblast
from gnuradio.vblast._bench import contenders, timing
from gnuradio.vblast._bench.contenders import Comparison, against_eigen, bare, signal
from gnuradio.vblast._bench.receiver import short_packets
from gnuradio.vblast._bench.tables import NS, RATIO, SAME, Columns, Table, agreement
from gnuradio.vblast._bench.timing import Setup, best_times

COLUMNS: Columns = {
    "case": ("Case", "{}"),
    "ns": ("Ours", NS),
    "reference_ns": ("Reference", NS),
    "ratio": ("Ratio", RATIO),
    **SAME,
    "default_eigen_ns": ("Eigen's default build", NS),
}


def new_channels(setup: Setup) -> Iterator[Comparison]:
    for name in dict.fromkeys(["avx512", "avx2", vblast.instruction_set()]):
        for n in 2, 4, 8, 16:
            case = f"{n}×{n} on {name}, to Eigen"
            if name not in vblast.instruction_sets():
                yield Comparison(case, note=f"This CPU has no {name}.")
                continue
            link = signal(n, n)
            with timing.on_instruction_set(name):
                ours, found = bare(link)
            yield against_eigen(setup, case, link, ours, found["symbols"])


def held_channel(setup: Setup) -> Iterator[Comparison]:
    for n in 2, 4, 8:
        link = signal(n, n, held=True)
        ours, found = bare(link)
        yield against_eigen(setup, f"{n}×{n} held, to Eigen", link, ours, found["symbols"])


def whole_call(setup: Setup) -> Iterator[Comparison]:
    link = signal(4, 4)

    def call() -> vblast.Detection:
        return vblast.detect(link.y, link.H, link.noise_var, "qam16")

    ours = timing.timed(call, contenders.n_vectors(link))
    yield against_eigen(setup, "4×4 `vblast.detect`, to Eigen", link, ours, call().symbols)


def in_a_flowgraph(setup: Setup) -> Iterator[Comparison]:
    link = signal(4, 4, held=True)
    alone, found = bare(link)
    tags = [vblast.channel_tag(link.H[0])]
    options = {"constellation": "qam16", "noise_var": link.noise_var}
    for buffer_items in None, 128:
        block, points = contenders.flowgraph(link, tags, 500, buffer_items, **options)
        for n_cores, cores in enumerate(["one core", "two cores"][: timing.usable_cores()], 1):
            with timing.on_cores(n_cores):
                ns, bare_ns = best_times(setup, block, alone)
            case = (
                f"4×4 flowgraph, {cores}, {'large' if buffer_items else 'stock'} buffers, to bare"
            )
            yield Comparison(case, ns, bare_ns, agreement(points, found["symbols"]))


def soft_output(setup: Setup) -> Iterator[Comparison]:
    link = signal(4, 4)
    soft_ns, hard_ns = best_times(setup, bare(link, soft=True)[0], bare(link)[0])
    yield Comparison("4×4 soft, to hard", soft_ns, hard_ns)


def two_threads(setup: Setup) -> Iterator[Comparison]:
    for n in 8, 16:
        case = f"{n}×{n} on two threads, to one"
        if timing.usable_cores() < 2:
            yield Comparison(case, note="Two threads need two cores.")
            continue
        link = signal(n, n)
        (two, found), (one, expected) = bare(link, threads=2), bare(link)
        two_ns, one_ns = best_times(setup, two, one)
        yield Comparison(case, two_ns, one_ns, agreement(found["symbols"], expected["symbols"]))


CASES: list[Callable[[Setup], Iterator[Comparison]]] = [
    new_channels,
    held_channel,
    whole_call,
    in_a_flowgraph,
    soft_output,
    two_threads,
    short_packets,
]


def table(setup: Setup) -> Table:
    comparisons = [comparison for case in CASES for comparison in case(setup)]
    notes = list(dict.fromkeys(c.note for c in comparisons if c.note))
    title = "In ns per vector; the ratio is our speed over the reference's"
    return Table(title, COLUMNS, [c.row() for c in comparisons], notes)
