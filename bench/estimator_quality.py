# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints how far `smooth` lowers the error of `estimate_channel`, for docs/chanest.md."""

import numpy as np

from gnuradio import vblast

SNRS_DB = 0, 12, 25, 40
LINKS = (1, 1, 64), (2, 2, 64), (4, 4, 64), (2, 2, 1024)
# Delays as shares of the symbol, and powers.
PROFILES = {
    "One path": ([0], [1]),
    "Four paths over 1/20": (np.linspace(0, 1 / 20, 4), np.exp(-np.arange(4) / 2)),
    "Twelve over 1/6": (np.linspace(0, 1 / 6, 12), np.exp(-np.arange(12) / 2.5)),
    "A path of -10 dB at 1/8": ([0, 1 / 8], [1, 0.1]),
}
rng = np.random.default_rng(0)


def gaussian(*shape: int) -> np.ndarray:
    return np.asarray(rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2))


def gain_db(n_tx: int, n_rx: int, fft_len: int, profile: str, snr_db: float) -> float:
    """Over least squares, with as many sync words as antennas on 13/16 of the carriers."""
    delays, powers = map(np.array, PROFILES[profile])
    carriers = [k for k in range(-fft_len * 13 // 32, fft_len * 13 // 32 + 1) if k]
    words = np.array(vblast.sync_words(n_tx, fft_len, [carriers]))
    n_frames = max(20_000 // (n_tx * n_rx * fft_len), 20)
    late = delays[:, None] + rng.uniform(0, 2 / fft_len, (n_frames, 1, 1, 1))
    paths = gaussian(n_frames, n_rx, n_tx, len(delays)) * np.sqrt(powers / powers.sum())
    H = (paths @ np.exp(-2j * np.pi * late * np.arange(fft_len))).transpose(0, 3, 1, 2)
    y = np.einsum("fkrt,tsk->fskr", H, np.pad(words, ((0, 0), (0, 1), (0, 0))))
    y += 10 ** (-snr_db / 20) * gaussian(*y.shape)
    plain, smooth = (
        np.mean(
            np.abs(vblast.estimate_channel(y, words, smooth=s).H[:, 0] - H)[
                :, np.add(carriers, fft_len // 2)
            ]
            ** 2
        )
        for s in (False, True)
    )
    return float(10 * np.log10(plain / smooth))


print("| Channel |", " | ".join(f"{m}×{n}, {size:,}" for m, n, size in LINKS), "|")
print("|---" * (len(LINKS) + 1) + "|")
for name in PROFILES:
    gains = [[gain_db(*link, name, snr) for snr in SNRS_DB] for link in LINKS]
    print(
        f"| {name} |", " | ".join(f"{min(g):.1f} to {max(g):.1f}" for g in gains), "|", flush=True
    )
