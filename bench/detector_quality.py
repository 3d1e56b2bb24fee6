# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the tables of docs/methods.md. Run it as: tools/env python3 bench/detector_quality.py"""

from __future__ import annotations

import numpy as np

from gnuradio import vblast
from gnuradio.vblast._qa import textbook

METHODS = ("zf", "zf-osic", "mmse", "osic", "list")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def error_rates(
    n: int, name: str, snr_db: int, evm_db: int | None = None, told: bool = False
) -> None:
    link = vblast.simulate(n, n, 10000, name, snr_db, n_symbols=20, tx_evm_db=evm_db)
    known = evm_db if told else None
    found = (
        vblast.detect(link.y, link.H, link.noise_var, name, m, tx_evm_db=known) for m in METHODS
    )
    rates = (f"{np.mean(d.indices != link.indices):.2g}" for d in found)
    distortion = f", EVM {evm_db} dB, {'known' if told else 'not known'}" if evm_db else ""
    row(f"{n}×{n} {name}, {snr_db} dB{distortion}", *rates)


def information(n: int, name: str, snr_db: int) -> None:
    link = vblast.simulate(n, n, 10000, name, snr_db, n_symbols=5)
    points = vblast.constellation_points(name)
    llrs = (vblast.detect(link.y, link.H, link.noise_var, name, m, soft=True).llr for m in METHODS)
    bits = (f"{textbook.information(llr, link.indices, points).mean():.3f}" for llr in llrs)
    row(f"{n}×{n} {name}, {snr_db} dB", *bits)


def error_against_float64(n: int, snr_db: int) -> str:
    """Squared error of osic over the float64 textbook, in dB: median (99th percentile)."""
    link = vblast.simulate(n, n, 4000, "qam16", snr_db)
    ours = vblast.detect(link.y, link.H, link.noise_var, "qam16").estimates
    exact = textbook.osic(link.y, link.H, link.noise_var, vblast.constellation_points("qam16"))[2]
    errors = [np.median(np.mean(np.abs(e - link.symbols) ** 2, -1)) for e in (ours, exact)]
    tails = [np.quantile(np.mean(np.abs(e - link.symbols) ** 2, -1), 0.99) for e in (ours, exact)]
    return f"{10 * np.log10(errors[0] / errors[1]):.1f} ({10 * np.log10(tails[0] / tails[1]):.1f})"


def main() -> None:
    row("Symbol error rate", *METHODS)
    for case in (2, "qpsk", 15), (4, "qam16", 24), (8, "qam16", 24):
        error_rates(*case)
    for told in False, True:
        error_rates(4, "qam16", 40, -20, told)
    row("Information per bit", *METHODS)
    for n in 2, 4, 8:
        for name, snr_db in ("qpsk", 8), ("qam16", 4), ("qam16", 16), ("qam256", 28):
            information(n, name, snr_db)
    snrs = range(40, 101, 10)
    row("Float32 loss in dB at an SNR of", *snrs)
    for n in 2, 4, 8, 16:
        row(f"{n}×{n}", *(error_against_float64(n, snr_db) for snr_db in snrs))


if __name__ == "__main__":
    main()
