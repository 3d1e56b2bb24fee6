# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the link's throughput with rate control, beside the best fixed setting at each SNR.

Usage: rate_control.py [--channels FOLDER] [--packets N] [--seed N] [--only WORD] [--plot FILE]
"""

from __future__ import annotations

import argparse
import itertools
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio import vblast
from gnuradio.vblast import _charts
from gnuradio.vblast._link import closed_loop
from gnuradio.vblast._link.closed_loop import Outcome, Settings

PACKET_LEN = 1000
SNRS_DB = range(5, 36, 10)
CONSTELLATIONS = "bpsk", "qpsk", "qam16", "qam64", "qam256", "qam1024"
MULTIPATH = {"delay_profile": [1, 0.5, 0.25, 0.125]}


@dataclass(frozen=True)
class Room:
    """Each packet gets a new draw of it, unless it has a Doppler shift."""

    name: str
    fading: dict[str, Any] = field(default_factory=dict)
    n_tx: int = 4
    n_rx: int = 4
    n_dead: int = 0  # the last transmit antennas

    def send(self, snr_db: float, n_packets: int, seed: int, fixed: Settings | None) -> Outcome:
        redraws = "doppler" not in self.fading
        model = vblast.mimo_channel_model(
            self.n_tx,
            self.n_rx,
            snr_db=snr_db,
            seed=seed,
            redraw_key=closed_loop.REDRAW_KEY if redraws else "",
            **self.fading,
        )
        live = np.arange(self.n_tx)[:, None] < self.n_tx - self.n_dead
        with closed_loop.burst_by_burst(model, 16) as air:
            return closed_loop.send_packets(
                lambda sent, is_new: air(sent * live, is_new),
                vblast.frame_format("default", self.n_tx),
                self.n_rx,
                np.random.default_rng(seed),
                n_packets=n_packets,
                packet_len=PACKET_LEN,
                redraws=redraws,
                fixed=fixed,
            )


def rooms(channels: Path | None, seed: int) -> list[Room]:
    found = [
        Room("Rayleigh", MULTIPATH),
        Room("Correlation 0.7", {**MULTIPATH, "tx_correlation": 0.7, "rx_correlation": 0.7}),
        # The direct path has 100 times the power of all the scattered ones.
        Room("Line of sight", {"delay_profile": [188.5, 0.5, 0.25, 0.125], "k_factor": 187.5}),
        Room("Dead antenna", MULTIPATH, n_dead=1),
        Room("Walking", {**MULTIPATH, "doppler": 5e-6}),
    ]
    for path in sorted(channels.glob("*.npy")) if channels else []:
        n_rx, n_tx = np.load(path, mmap_mode="r").shape[2:]
        taps = vblast.measured_taps(path, n_tx, n_rx)
        draws = np.random.default_rng(seed).integers(len(taps), size=2000)
        found.append(Room(path.stem, {"taps": taps[draws]}, n_tx, n_rx))
    return found


def throughput(outcome: Outcome) -> float:
    return float(8 * PACKET_LEN * outcome.arrived.sum() / outcome.samples.sum())


def fixed_settings(n_tx: int) -> list[tuple[float, Settings]]:
    """Each constellation and code on the first few antennas, by its throughput with no loss."""
    layout, found = vblast.frame_format("default", n_tx), []
    for n, name, rate, ldpc in itertools.product(
        range(1, n_tx + 1), CONSTELLATIONS, ("1/2", "2/3", "3/4", "5/6"), (True, False)
    ):
        names = ",".join([name] * n + ["none"] * (n_tx - n))
        settings = {"constellation": names, "code_rate": rate, "ldpc": ldpc}
        found.append(
            (8 * PACKET_LEN / closed_loop.frame_length(layout, PACKET_LEN, settings), settings)
        )
    return sorted(found, key=lambda entry: entry[0])


def best_fixed(room: Room, snr_db: float, n_packets: int, seed: int, floor: float) -> Outcome:
    """Short trials sift the settings, and the last three get all the packets.

    Settings that could not reach `floor` without a loss are left out, and so are those that
    demand more in every way than one that lost everything.
    """
    hopeless: list[Settings] = []

    def demand(settings: Settings) -> tuple[Any, ...]:
        names = settings["constellation"].split(",")
        rate = int(settings["code_rate"][0])
        return -names.count("none"), CONSTELLATIONS.index(names[0]), rate, not settings["ldpc"]

    tried = []
    for most, settings in fixed_settings(room.n_tx):
        if most >= floor and not any(
            np.all(np.subtract(demand(settings), demand(x)) >= 0) for x in hopeless
        ):
            tried.append(room.send(snr_db, 12, seed, settings))
            hopeless += [] if tried[-1].arrived.any() else [settings]
    for n_kept, count in (8, n_packets // 4), (3, n_packets):
        kept = sorted(tried, key=throughput)[-n_kept:]
        tried = [room.send(snr_db, count, seed, outcome.settings[0]) for outcome in kept]
    best = max(tried, key=throughput)
    if throughput(best) < floor and floor > 0.05:
        return best_fixed(room, snr_db, n_packets, seed, 0.9 * throughput(best))
    return best


def compare(room: Room, snr_db: float, n_packets: int, seed: int) -> tuple[Outcome, Outcome]:
    advised = room.send(snr_db, n_packets, seed, None)
    return advised, best_fixed(room, snr_db, n_packets, seed, 0.75 * throughput(advised))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=Path, help="a folder of measured channels")
    parser.add_argument("--packets", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the channels with this in their name")
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    chosen = [room for room in rooms(args.channels, args.seed) if args.only in room.name]
    curves = {}
    print("| Channel | SNR, dB | Advised | Lost | Best fixed | Lost | Gain | That setting |")
    print("|---" * 8 + "|")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        jobs = {
            (room.name, snr): pool.submit(compare, room, snr, args.packets, args.seed)
            for room in chosen
            for snr in SNRS_DB
        }
        for (name, snr), job in jobs.items():
            advised, fixed = job.result()
            curves[name, snr] = rates = throughput(advised), throughput(fixed)
            setting = "{constellation} {code_rate}".format(**fixed.settings[0])
            setting += " LDPC" * fixed.settings[0]["ldpc"]
            print(
                f"| {name} | {snr} | {rates[0]:.2f} | {1 - advised.arrived.mean():.1%} "
                f"| {rates[1]:.2f} | {1 - fixed.arrived.mean():.1%} "
                f"| {rates[0] / rates[1] - 1:+.0%} | {setting} |",
                flush=True,
            )
    if args.plot:
        with _charts.chart(args.plot, True) as figure:
            axes = figure.subplots()
            for colour, room in enumerate(chosen[:4]):
                ours, theirs = np.transpose([curves[room.name, snr] for snr in SNRS_DB])
                axes.plot(SNRS_DB, ours, "o-", color=f"C{colour}", label=room.name)
                axes.plot(SNRS_DB, theirs, ".--", color=f"C{colour}")
            axes.set(xlabel="SNR per antenna, dB", ylabel="Throughput, bit/s/Hz")
            axes.set_title("4×4 with rate control, and the best fixed setting (dashed)")
            axes.grid(alpha=0.3)
            axes.legend()


if __name__ == "__main__":
    main()
