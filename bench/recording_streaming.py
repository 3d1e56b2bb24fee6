# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory and time of the recording blocks, at 200 MB and 2 GB.

Usage: tools/env python3 bench/recording_streaming.py [--formats .cf32 ...]
It needs 2 GB in the temporary folder, which TMPDIR can name.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from gnuradio import blocks, gr, vblast

N_ANTENNAS = 4
SIZES = (200_000_000, 2_000_000_000)


def measure(path: Path, n_samples: int, writing: bool) -> tuple[float, float]:
    """Seconds, with opening and checksums, and this process's peak resident megabytes."""
    began = time.perf_counter()
    tb = gr.top_block()
    block: vblast.recording_sink | vblast.recording_source
    if writing:
        block = vblast.recording_sink(path, N_ANTENNAS)
        noise = np.random.default_rng(0).normal(0, 0.1, 20_000).view(complex)
        for n in range(N_ANTENNAS):
            tb.connect(blocks.vector_source_c(noise, True), blocks.head(8, n_samples), (block, n))
    else:
        block = vblast.recording_source(path, n_antennas=N_ANTENNAS)
        for n in range(N_ANTENNAS):
            tb.connect((block, n), blocks.null_sink(8))
    tb.run()
    seconds = time.perf_counter() - began
    moved = block.nitems_read(0) if writing else block.nitems_written(0)
    if block.error or moved != n_samples:
        raise RuntimeError(f"{moved} of {n_samples} samples: {block.error}")
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def in_fresh_process(path: Path, n_samples: int, writing: bool) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, path, n_samples, writing).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", nargs="+", default=[".cf32", ".sigmf-meta", ".npy"])
    formats = parser.parse_args().formats
    print("| Format | Block | Peak MB, 200 MB | Peak MB, 2 GB | Time, 200 MB | Time, 2 GB | MS/s |")
    print("|---" * 7 + "|")
    for extension in formats:
        results: dict[str, list[tuple[float, float]]] = {"sink": [], "source": []}
        for size in SIZES:
            with tempfile.TemporaryDirectory() as folder:
                for kind, runs in results.items():
                    path = Path(folder, "x" + extension)
                    runs.append(in_fresh_process(path, size // (8 * N_ANTENNAS), kind == "sink"))
        for kind, ((short, small), (long, large)) in results.items():
            print(
                f"| `{extension}` | {kind} | {small:.0f} | {large:.0f} "
                f"| {short:.2f} s | {long:.2f} s | {SIZES[1] / 8e6 / long:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
