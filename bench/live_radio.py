# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays marginal Wi-Fi frames at a radio's pace into a live receiver, for docs/performance.md.

Usage: live_radio.py [SECONDS [SHARE]]. The pace is SHARE, by default a half, of what the machine
can take in one pass. A radio overflows when the source falls further behind than its buffer lasts.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from gnuradio.vblast._bench import load, traffic

RADIO_BUFFER = 0.1  # seconds


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def main(seconds: float = 600, share: float = 0.5) -> None:
    link = replace(load.MCS_15, snr_db=22)
    playback = traffic.Playback(link.record(traffic.N_FRAMES))
    graph, good_at_once = playback.graph(link.receiver(passes=1), 20)
    start = time.monotonic()
    graph.run()
    rate = share * 20 * playback.n_samples / (time.monotonic() - start)
    made: list[Any] = []

    def receiver(graph: Any) -> tuple[Any, Any]:
        made.extend(link.receiver(live=True)(graph))
        return made[0], made[1]

    graph, _ = playback.graph(receiver, 1 << 30, rate)
    rx = made[0]
    graph.start()
    start = time.monotonic()
    worst_lag, memory = 0.0, []
    while (elapsed := time.monotonic() - start) < seconds:
        worst_lag = max(worst_lag, elapsed - rx.nitems_read(0) / rate)
        memory.append(resident_megabytes())
        time.sleep(0.01)
    n_loops = rx.nitems_read(0) / playback.n_samples
    graph.stop()
    graph.wait()

    tenth = len(memory) // 10
    verdict = "an overflow" if worst_lag > RADIO_BUFFER else "no overflow"
    print(f"{seconds:.0f} s at {rate / 1e6:.1f} MS/s: {verdict}, {worst_lag:.3f} s behind at worst")
    early, late = max(memory[:tenth]), max(memory[-tenth:])
    print(f"Memory: {early:.0f} MB in the first tenth, {late:.0f} MB in the last")
    print(f"MPDUs: {rx.mpdus_good():,}, where one pass gives {good_at_once() / 20 * n_loops:,.0f}")
    print(
        f"Of {rx.frames_seen():,} frames, {rx.frames_unrefined():,} lacked further passes; "
        f"{rx.frames_skipped():,} more were skipped, and {rx.samples_skipped():,} samples"
    )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
