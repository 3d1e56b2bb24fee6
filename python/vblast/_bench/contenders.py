# SPDX-License-Identifier: GPL-3.0-or-later
"""What is timed: our detector, bare and in a flowgraph, and the baselines."""

from __future__ import annotations

import ctypes
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gnuradio import gr, vblast
from gnuradio.vblast._bench.tables import agreement
from gnuradio.vblast._bench.timing import Contender, Setup, best_times, timed
from gnuradio.vblast.vblast_python import _detection_run, mimo_ofdm_equalizer

N_CARRIERS, N_SYMBOLS, SNR_DB = 1200, 14, 24
NO_BASELINE = (
    "The Eigen baseline and the core's peak are compiled for the machine they run on: "
    "use `bench/run` in a checkout of gr-vblast."
)


def signal(
    n_tx: int, n_rx: int, n_carriers: int = N_CARRIERS, held: bool = False
) -> vblast.Simulation:
    """16-QAM on independent taps. A held `H` has one symbol."""
    hold = N_SYMBOLS if held else 1
    link = vblast.simulate(n_tx, n_rx, n_carriers, "qam16", SNR_DB, n_symbols=N_SYMBOLS, hold=hold)
    return replace(link, H=link.H[:1]) if held else link


def n_vectors(link: vblast.Simulation) -> int:
    return link.y.shape[0] * link.y.shape[1]


def bare(link: vblast.Simulation, **options: Any) -> tuple[Contender, dict[str, Any]]:
    """The C++ detector writing points, and LLRs if soft, into arrays that it keeps."""
    outputs = ["symbols", "llr"]
    run = _detection_run(link.y, link.H, link.noise_var, "qam16", outputs=outputs, **options)
    return timed(run, n_vectors(link)), run()


def baselines(setup: Setup) -> list[ctypes.CDLL]:
    """The builds of bench/baseline.cc, Eigen's default first, or none."""
    if setup.baselines is None:
        return []
    names = ("eigen", "compiler", "none")
    return [ctypes.CDLL(str(setup.baselines / f"libbaseline_{name}.so")) for name in names]


def _eigen(library: ctypes.CDLL, link: vblast.Simulation) -> tuple[Contender, Any]:
    n_estimates, n_carriers, n_rx, n_tx = link.H.shape
    points = np.zeros_like(link.symbols)
    taps, y, out = (x.ctypes.data_as(ctypes.c_void_p) for x in (link.H, link.y, points))
    library.eigen_detect.restype = ctypes.c_bool
    arguments = n_tx, n_rx, taps, n_estimates * n_carriers, y, n_vectors(link)
    run = functools.partial(library.eigen_detect, *arguments, ctypes.c_float(link.noise_var), out)
    if not run():
        raise ValueError(f"the baseline has no code for {n_tx}×{n_rx}")
    return timed(run, n_vectors(link)), points


@dataclass(frozen=True)
class Comparison:
    """Our time beside a reference's."""

    case: str
    ns: float | None = None
    reference_ns: float | None = None
    same_decisions: float | None = None
    default_eigen_ns: float | None = None
    note: str | None = None

    def row(self) -> dict[str, Any]:
        ratio = self.reference_ns / self.ns if self.ns and self.reference_ns else None
        # The released JSON has the last two keys.
        return {**vars(self), "ratio": ratio, "target": None, "result": None}


def against_eigen(
    setup: Setup, case: str, link: vblast.Simulation, ours: Contender, points: Any
) -> Comparison:
    """The reference is whichever build of the baseline is fastest for this case."""
    builds = [_eigen(library, link) for library in baselines(setup)]
    ns, *eigen_ns = best_times(setup, ours, *(contender for contender, _ in builds))
    if not builds:
        return Comparison(case, ns, note=NO_BASELINE)
    same = min(agreement(points, theirs) for _, theirs in builds)
    return Comparison(case, ns, min(eigen_ns), same, eigen_ns[0])


def peak(library: ctypes.CDLL) -> Contender:
    """Its items are flops."""
    library.multiply_add.restype = ctypes.c_int64

    def run() -> int:
        return int(library.multiply_add(100_000, ctypes.byref(ctypes.c_float(0.5))))

    return timed(run, run())


def numpy_mmse(link: vblast.Simulation) -> Any:
    """Unbiased linear MMSE estimates by NumPy's batched routines, with no slicing."""
    adjoint = link.H.conj().swapaxes(-1, -2)
    loading = link.noise_var * np.eye(link.H.shape[-1], dtype=np.complex64)
    inverse = np.linalg.inv(adjoint @ link.H + loading)
    gain = 1 - link.noise_var * np.einsum("...ii->...i", inverse).real
    return (inverse @ (adjoint @ link.y[..., None]))[..., 0] / gain


def flowgraph(
    link: vblast.Simulation,
    tags: Sequence[gr.tag_t],
    n_repeats: int,
    buffer_items: int | None,
    **options: Any,
) -> tuple[Contender, Any]:
    """The equalizer between stock sources and sinks, fed `link.y` and `tags` over and over.

    Returns the points of one repeat too. The time includes starting the flowgraph.
    """
    from gnuradio import blocks

    # GNU Radio warns, on standard output, of items whose size is no power of two.
    gr.logging().set_default_level(gr.log_levels.err)
    n_symbols, fft_len, n_rx = link.y.shape
    n_tx = link.H.shape[-1]
    item_size = gr.sizeof_gr_complex * fft_len
    samples = [link.y[..., rx].ravel().tolist() for rx in range(n_rx)]

    def run(repeats: int, ends: list[tuple[Any, int]]) -> float:
        graph = gr.top_block()
        equalizer = mimo_ofdm_equalizer(n_tx, n_rx, fft_len, **options)
        sources = [
            blocks.vector_source_c(samples[rx], True, fft_len, tags if rx == 0 else [])
            for rx in range(n_rx)
        ]
        head = blocks.head(item_size, repeats * n_symbols)
        for block in [*sources, head, equalizer] if buffer_items else []:
            block.set_min_output_buffer(buffer_items)
        graph.connect(sources[-1], head)
        for rx, source in enumerate([*sources[:-1], head]):
            graph.connect(source, (equalizer, rx))
        if options.get("soft"):
            llr_sink = blocks.null_sink(equalizer.output_signature().sizeof_stream_item(n_tx))
            ends = ends + [(llr_sink, tx) for tx in range(n_tx)]
        for port, end in enumerate(ends):
            graph.connect((equalizer, port), end)
        return timed(graph.run, repeats * n_vectors(link))()

    def one_pass() -> float:
        sink = blocks.null_sink(item_size)
        return run(n_repeats, [(sink, tx) for tx in range(n_tx)])

    sinks = [blocks.vector_sink_c(fft_len) for _ in range(n_tx)]
    run(1, [(sink, 0) for sink in sinks])
    return one_pass, np.stack([np.reshape(s.data(), (n_symbols, fft_len)) for s in sinks], -1)
