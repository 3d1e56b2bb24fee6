# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the SNR at which the link loses 10% of its packets, for docs/link.md."""

from gnuradio.vblast._qa import genie

comparison = genie.Comparison(n_packets=1000)
print("| Method | Receiver, dB | Given the truth, dB | Loss, dB |\n|---|---|---|---|")
for method, start in ("mmse", 25), ("osic", 22), ("list", 19):
    real = genie.snr_at_ten_percent(comparison.real, method, start)
    ideal = genie.snr_at_ten_percent(comparison.genie, method, start - 1)
    print(f"| `{method}` | {real:.1f} | {ideal:.1f} | {real - ideal:.1f} |", flush=True)
