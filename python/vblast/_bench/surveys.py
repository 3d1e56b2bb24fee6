# SPDX-License-Identifier: GPL-3.0-or-later
"""Speeds by size, method and number of carriers, and the list of all tables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pmt

from gnuradio import gr, vblast
from gnuradio.vblast._bench import (
    chain,
    contenders,
    decoders,
    delay,
    load,
    orders,
    receiver,
    targets,
    transmitters,
)
from gnuradio.vblast._bench.contenders import NO_BASELINE, against_eigen, bare, n_vectors, signal
from gnuradio.vblast._bench.tables import NS, RATIO, SAME, Table, agreement
from gnuradio.vblast._bench.timing import Setup, best_times, on_cores, timed

SIZES = [(2, 2), (2, 4), (4, 4), (4, 8), (8, 8), (8, 64), (16, 16)]
SIZE = {"size": ("Size", "{}")}


def sizes(setup: Setup) -> Table:
    table = Table("More sizes beside Eigen, in ns per vector", targets.COLUMNS)
    new = [(size, False) for size in ((2, 4), (4, 8), (8, 64))]
    for (n_tx, n_rx), held in [*new, ((16, 16), True)]:
        link = signal(n_tx, n_rx, held=held)
        ours, found = bare(link)
        case = f"{n_tx}×{n_rx}{' held' if held else ''}"
        table.rows.append(against_eigen(setup, case, link, ours, found["symbols"]).row())
    table.notes = [] if setup.baselines else [NO_BASELINE]
    return table


def methods(setup: Setup) -> Table:
    columns = {"method": ("Method", "`{}`"), "hard_ns": ("Hard", NS), "soft_ns": ("Soft", NS)}
    table = Table("The other methods at 4×4, in ns per vector", columns)
    link = signal(4, 4)
    for method in "mmse", "list":
        hard, soft = best_times(
            setup, *(bare(link, method=method, soft=s)[0] for s in (False, True))
        )
        table.rows.append({"method": method, "hard_ns": hard, "soft_ns": soft})
    return table


def numpy(setup: Setup) -> Table:
    columns = {"ns": ("Ours", NS), "numpy_ns": ("NumPy", NS), "ratio": ("Ratio", RATIO)}
    title = "`vblast.detect` with `mmse` beside NumPy's batched linear MMSE, in ns per vector"
    table = Table(title, {**SIZE, **columns, **SAME})
    points = vblast.constellation_points("qam16")
    for n in 2, 4, 8, 16:
        link = signal(n, n)
        ours = partial(vblast.detect, link.y, link.H, link.noise_var, "qam16", "mmse")
        theirs = partial(contenders.numpy_mmse, link)
        with on_cores(1):
            ns, numpy_ns = best_times(setup, *(timed(x, n_vectors(link)) for x in (ours, theirs)))
        decided = points[np.abs(theirs()[..., None] - points).argmin(-1)]
        row = {"size": f"{n}×{n}", "ns": ns, "numpy_ns": numpy_ns, "ratio": numpy_ns / ns}
        table.rows.append({**row, "same_decisions": agreement(ours().symbols, decided)})
    return table


def useful_flops(n_tx: int, n_rx: int) -> float:
    """The mean real multiplications and additions of steps N1 to N6 for one vector alone."""
    flops: float = 4 * n_rx * n_tx**2 + 8 * n_rx * n_tx  # N1-b, N1-d
    for m in range(n_tx):
        flops += 8 * m * m + 2 * m + 4  # N1-c
        flops += 8 * m + 1  # N2, with row lengths kept up to date
        flops += sum((j + 1) / (m + 1) * (20 * j + 13) for j in range(m))  # N3, if needed
        flops += 16 * m + 7  # N4, N6
    return flops


def latency(setup: Setup) -> Table:
    columns = {
        "median_us": ("Median, µs", NS),
        "p99_us": ("99th percentile, µs", NS),
        "gflops": ("Useful Gflop/s", NS),
        "peak_gflops": ("The core's peak", NS),
        "share_of_peak": ("Share", "{:.0%}"),
    }
    table = Table("One OFDM symbol with a new channel", {**SIZE, **columns})
    peak = [contenders.peak(library) for library in contenders.baselines(setup)[:1]]
    for n_tx, n_rx in SIZES:
        link = signal(n_tx, n_rx)
        symbols = [
            bare(replace(link, y=y[None], H=H[None]))[0]
            for y, H in zip(link.y, link.H, strict=True)
        ]
        times: list[float] = []

        def each_symbol(symbols: list[Any] = symbols, times: list[float] = times) -> float:
            times.extend(symbol() for symbol in symbols)
            return float(np.mean(times[-len(symbols) :]))

        ns, *ns_per_flop = best_times(setup, each_symbol, *peak)
        median, p99 = np.percentile(times, [50, 99]) * contenders.N_CARRIERS / 1000
        gflops = useful_flops(n_tx, n_rx) / ns
        row = {"size": f"{n_tx}×{n_rx}", "median_us": median, "p99_us": p99, "gflops": gflops}
        if peak:
            row |= {"peak_gflops": 1 / ns_per_flop[0], "share_of_peak": gflops * ns_per_flop[0]}
        table.rows.append(row)
    table.notes = [] if peak else [NO_BASELINE]
    return table


def carriers(setup: Setup) -> Table:
    counts = 1200, 3300, 12000
    columns = {f"ns_{count}": (f"{count:,}", NS) for count in counts}
    table = Table(
        "By the number of carriers, in ns per vector",
        {"case": ("Case", "{}"), **columns, "megabytes": ("Arrays at 12,000, MB", NS)},
    )
    for n, held in (2, False), (4, False), (8, False), (4, True):
        links = [signal(n, n, count, held) for count in counts]
        times = best_times(setup, *(bare(link)[0] for link in links))
        megabytes = sum(x.nbytes for x in (links[-1].y, links[-1].H, links[-1].symbols)) / 1e6
        row = {"case": f"{n}×{n}{' held' if held else ''}", "megabytes": megabytes}
        table.rows.append({**row, **dict(zip(columns, times, strict=True))})
    return table


def _frame_tags(H: Any, start: int, n_tags: int) -> list[gr.tag_t]:
    """A frame's channel, and as many as wanted of the other tags that a receiver sends."""
    values = [
        (start, "mimo_noise_var", pmt.from_double(0.01 + 1e-5 * start)),
        (start, "mimo_tx_evm_db", pmt.from_double(-25 - 0.01 * start)),
        (start, "mimo_constellation", pmt.intern("bpsk")),
        (start + 1, "mimo_constellation", pmt.intern("qpsk")),
    ]
    others = [
        gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})
        for offset, key, value in values[:n_tags]
    ]
    return [vblast.channel_tag(H, start), *others]


def frames(setup: Setup) -> Table:
    length, n_frames, fft_len = 16, 2, 64
    table = Table(
        f"Soft 2×2 QPSK on 52 of {fft_len} carriers in a flowgraph, {length} symbols to a frame",
        {"tags": ("Tags in each frame", "{}"), "symbol_ns": ("ns per OFDM symbol", "{:,.0f}")},
    )
    link = vblast.simulate(2, 2, fft_len, "qpsk", 20, n_symbols=length * n_frames, hold=length)
    options = {
        "constellation": "qpsk",
        "noise_var": link.noise_var,
        "soft": True,
        "occupied_carriers": [[*range(-26, 0), *range(1, 27)]],
        "pilot_carriers": [[-21, -7, 7, 21]],
    }
    cases = {"channel": 0, "and noise and EVM": 2, "and a BPSK header": 4}
    graphs = []
    for n_tags in cases.values():
        starts = range(0, length * n_frames, length)
        tags = [tag for start in starts for tag in _frame_tags(link.H[start], start, n_tags)]
        graphs.append(contenders.flowgraph(link, tags, 3000, 1024, **options)[0])
    for name, ns in zip(cases, best_times(setup, *graphs), strict=True):
        table.rows.append({"tags": name, "symbol_ns": ns * fft_len})
    return table


TABLES: dict[str, Callable[[Setup], Table]] = {
    "receiver": receiver.table,
    "load": load.table,
    "chain": chain.table,
    "delay": delay.table,
    "decoders": decoders.table,
    "transmitters": transmitters.table,
    "targets": targets.table,
    "sizes": sizes,
    "methods": methods,
    "numpy": numpy,
    "latency": latency,
    "carriers": carriers,
    "frames": frames,
    "orders": orders.table,
}
