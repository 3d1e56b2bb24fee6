# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints what refinement mends and what it costs, for docs/refinement.md."""

import time

from gnuradio.vblast._qa import faults, link

COUNT = 100
HOPELESS = {f"An SNR of {db} dB": (4, 4, "qam16", {"snr_db": db}) for db in (10, 4)}

print("| Fault | Link | Lost in one pass | Lost | Mean passes | Time |\n" + "|---" * 6 + "|")
for name, case in (faults.CASES | HOPELESS).items():
    n_tx, n_rx, constellation, _ = case
    _, samples = faults.heard(*case, COUNT, seed=7)
    lost, seconds = [], []
    for passes in 1, 10:
        start = time.process_time()
        frames = link.receive(samples, n_tx, ("frames",), passes=passes).frames
        seconds.append(time.process_time() - start)
        lost.append(1 - sum(frame["status"] == "good" for frame in frames) / COUNT)
    mean = sum(frame["passes"] for frame in frames) / len(frames)
    print(
        f"| {name} | {n_tx} on {n_rx}, `{constellation}` | {lost[0]:.0%} | {lost[1]:.0%} "
        f"| {mean:.1f} | {seconds[1] / seconds[0]:.1f} |",
        flush=True,
    )
