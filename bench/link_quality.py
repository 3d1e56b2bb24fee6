# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the SNR at which the link loses 10% of its packets, and draws the README's curves.

It also prints each method's processor time, on the benchmark's frames at three SNRs.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from gnuradio.vblast import _charts
from gnuradio.vblast._bench import receiver, timing, traffic
from gnuradio.vblast._qa import genie

ErrorRate = Callable[[int, str], float]


def curve(error_rate: ErrorRate, method: str, middle: int) -> dict[int, float]:
    """From above 40% down to 2%."""
    rates = {}
    for step, goes_on in (-1, lambda rate: rate < 0.4), (1, lambda rate: rate > 0.02):
        snr = middle
        rates[snr] = error_rate(snr, method)
        while goes_on(rates[snr]):
            snr += step
            rates[snr] = error_rate(snr, method)
    return {snr: rate for snr, rate in sorted(rates.items()) if rate > 0}


def processor_times(snr_db: float, methods: list[str]) -> list[float]:
    link = replace(receiver.MAIN, snr_db=snr_db)
    playback = traffic.Playback(link.record(traffic.N_FRAMES))

    def seconds(method: str) -> float:
        graph, _ = playback.graph(replace(link, method=method).receiver(), 1)
        start = time.process_time()
        graph.run()
        return time.process_time() - start

    return timing.best_times(timing.Setup(3, None, None), *(partial(seconds, m) for m in methods))


for snr_db in 18, 20, 22:
    by_mmse, by_osic, by_list = processor_times(snr_db, ["mmse", "osic", "list"])
    print(
        f"{snr_db} dB, time over mmse: osic {by_osic / by_mmse:.2f}, list {by_list / by_mmse:.2f}"
    )

comparison = genie.Comparison(n_packets=500)
refined, one_pass = cache(comparison.real), cache(partial(comparison.real, passes=1))
print("| Method | Receiver, dB | One pass, dB | One pass given the truth, dB |\n|---|---|---|---|")
with _charts.chart(Path(__file__).parents[1] / "docs/images/packet-errors.png", True) as figure:
    axes = figure.subplots()
    for colour, (method, start) in enumerate([("mmse", 23), ("osic", 21), ("list", 18)]):
        best = genie.snr_at_ten_percent(refined, method, 16)
        plain = genie.snr_at_ten_percent(one_pass, method, start)
        ideal = genie.snr_at_ten_percent(comparison.genie, method, start - 1)
        print(f"| `{method}` | {best:.1f} | {plain:.1f} | {ideal:.1f} |", flush=True)
        for rate, middle, style, label in (
            (refined, best, "o-", method),
            (one_pass, plain, ".--", f"{method}, one pass"),
        ):
            points = curve(rate, method, round(middle))
            axes.semilogy(points.keys(), points.values(), style, color=f"C{colour}", label=label)
    axes.set(xlabel="SNR per antenna, dB", ylabel="Packet error rate", ylim=(0.005, 1))
    axes.set_title("4 streams on 4 antennas, 16-QAM at rate 3/4")
    axes.grid(which="both", alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
