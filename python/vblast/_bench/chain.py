# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial's chain: `mimo_ofdm_chanest` beside the equalizer that it feeds."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt

from gnuradio import blocks, gr, vblast
from gnuradio.vblast._bench import timing, traffic
from gnuradio.vblast._bench.tables import NS, RATIO, Columns, Table
from gnuradio.vblast._bench.timing import Setup
from gnuradio.vblast.vblast_python import mimo_ofdm_equalizer

SNR_DB = 25
N_DATA_SYMBOLS = 20
N_PATHS = 6
SAMPLES_PER_LOOP = 150_000

COLUMNS: Columns = {
    "case": ("Signal", "{}"),
    "smooth": ("`smooth`", "{}"),
    "estimator_rate": ("Estimator, MS/s", NS),
    "equalizer_rate": ("Equalizer, MS/s", NS),
    "ratio": ("Estimator's time over the equalizer's", RATIO),
}


@dataclass(frozen=True)
class Grid:
    """A frame's known values, `[tx, symbol, carrier]`, and how the blocks are told of them."""

    known: np.ndarray
    n_sync_words: int
    carriers: dict[str, Any]
    estimator: dict[str, Any]

    def record(self) -> np.ndarray:
        """Frames of 16-QAM, each on its own multipath channel: `[rx, frame, symbol, carrier]`."""
        n, n_symbols, fft_len = self.known.shape
        n_frames = max(SAMPLES_PER_LOOP // (n_symbols * fft_len), 4)
        rng = np.random.default_rng(0)
        is_data = ~self.known.any(0) & np.isin(
            np.arange(fft_len) - fft_len // 2, self.carriers["occupied_carriers"]
        )
        points = rng.choice(vblast.constellation_points("qam16"), (n_frames, *self.known.shape))
        # The paths decay over a sixteenth of the symbol.
        delays = np.sort(rng.uniform(0, fft_len / 16, (n_frames, N_PATHS)))
        powers = np.exp(-np.arange(N_PATHS) / 2)
        gains = rng.normal(size=(n_frames, n, n, N_PATHS, 2)) @ [1, 1j]
        gains *= np.sqrt(powers / (2 * n * powers.sum()))
        H = gains @ np.exp(-2j * np.pi * delays[:, None, :, None] * np.arange(fft_len) / fft_len)
        clean = np.einsum("frtk,ftsk->rfsk", H, self.known + is_data * points)
        noise = traffic.noise(n, clean[0].size).reshape(clean.shape)
        return np.asarray(clean + 10 ** (-SNR_DB / 20) / 2**0.5 * noise, np.complex64)


def with_sync_words(n: int, fft_len: int) -> Grid:
    """As many words as antennas, 13/16 of the carriers in use, and a pilot on every 14th."""
    edge = fft_len * 13 // 32
    pilots = [k for k in range(-edge, edge + 1) if k % 14 == 7]
    data = [k for k in range(-edge, edge + 1) if k and k not in pilots]
    carriers = {"occupied_carriers": [data], "pilot_carriers": [pilots]}
    words = vblast.sync_words(n, fft_len, [data], [pilots])
    known = np.pad(words, ((0, 0), (0, N_DATA_SYMBOLS), (0, 0)))
    known[:, n:, np.add(pilots, fft_len // 2)] = 1
    return Grid(known, n, carriers, {"sync_words": words, "pilot_symbols": [[1] * len(pilots)]})


def with_nr_pilots(n: int) -> Grid:
    """NR's DM-RS of type 1 in symbols 2 and 11 of a slot, on 3,276 of 4,096 carriers."""
    k = np.arange(3276)
    sequence = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(2, len(k))))
    known = np.zeros((n, 14, 4096), complex)
    for tx in range(n):
        cover = (k % 2 == tx // 2) * (-1.0) ** (k // 2 * (tx % 2))
        known[tx, [2, 11], 410:-410] = 2**0.5 * cover * sequence
    pilots = [(np.flatnonzero(row) - 2048).tolist() for row in known.any(0)]
    values = [[row[used] for row, used in zip(own, known.any(0), strict=True)] for own in known]
    carriers = {"occupied_carriers": [(k - 1638).tolist()], "pilot_carriers": pilots}
    return Grid(known, 0, carriers, {"sync_words": (), "pilot_symbols": values})


def rates(grid: Grid, smooth: bool, seconds: float) -> tuple[float, float]:
    """Samples of one antenna per second of each block's own thread, once the caches are warm."""
    samples = grid.record()
    n, n_frames, n_symbols, fft_len = samples.shape
    graph = gr.top_block()
    estimator = vblast.mimo_ofdm_chanest(
        n, n, fft_len, smooth=smooth, **grid.estimator, **grid.carriers
    )
    equalizer = mimo_ofdm_equalizer(n, n, fft_len, "qam16", **grid.carriers)
    sink = blocks.null_sink(gr.sizeof_gr_complex * fft_len)
    tag = {"key": pmt.intern("frame_len"), "value": pmt.from_long(n_symbols)}
    tags = [gr.python_to_tag(tag | {"offset": i * n_symbols}) for i in range(n_frames)]
    for rx, row in enumerate(samples):
        source = blocks.vector_source_c(row.ravel().tolist(), True, fft_len, [] if rx else tags)
        source.set_min_output_buffer(0, max(2**15 // fft_len, 2 * n_symbols))
        graph.connect(source, (estimator, rx), (equalizer, rx), (sink, rx))

    def reading_after(wait: float) -> np.ndarray:
        per_loop = n_frames * (n_symbols - grid.n_sync_words)
        wanted = sink.nitems_read(0) + 2 * per_loop
        time.sleep(wait)
        while sink.nitems_read(0) < wanted:
            time.sleep(0.01)
        used = [sum(timing.thread_seconds(block.name())) for block in (estimator, equalizer)]
        return np.array([sink.nitems_read(0) / per_loop * samples[0].size, *used])

    graph.start()
    try:
        before = reading_after(0)
        n_samples, *used = reading_after(seconds) - before
    finally:
        graph.stop()
        graph.wait()
    return n_samples / used[0], n_samples / used[1]


def table(setup: Setup) -> Table:
    result = Table("The channel estimator and the equalizer, by processor time", COLUMNS)
    grids = {
        f"{n}×{n}, {fft_len:,} carriers": with_sync_words(n, fft_len)
        for n, fft_len in ((2, 64), (4, 64), (2, 256), (2, 1024), (4, 1024))
    }
    grids |= {f"{n}×{n}, NR's pilots on 3,276": with_nr_pilots(n) for n in (2, 4)}
    for case, grid in grids.items():
        for smooth in (False, True) if grid.n_sync_words else (False,):
            estimator, equalizer = rates(grid, smooth, setup.seconds)
            row = {"estimator_rate": estimator / 1e6, "equalizer_rate": equalizer / 1e6}
            result.rows.append(
                {"case": case, "smooth": smooth, **row, "ratio": equalizer / estimator}
            )
    return result
