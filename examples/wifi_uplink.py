# SPDX-License-Identifier: GPL-3.0-or-later
"""Four 802.11ax stations answer a Trigger frame on the same carriers, heard on four antennas.

In each exchange, each station has a fresh channel, and its own level, delay and carrier offset.
It prints the share of the stations' frames that each method loses, and can draw that.
"""

from __future__ import annotations

import argparse
import zlib

import numpy as np

from gnuradio import blocks, gr, vblast

N_STATIONS = N_RX = 4
METHODS = ("mmse", "osic", "list")
SAMPLE_RATE = 20e6
LEVEL = 0.125
GAP = 320  # samples in 16 microseconds
PATH_POWERS = 0.618 * 0.382 ** np.arange(8)  # 50 ns apart, with an RMS delay spread of 50 ns


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return np.asarray((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2))


def through_room(rng: np.random.Generator, samples: np.ndarray) -> np.ndarray:
    """From one antenna to `[rx, sample]`, as far off as the standard lets a station be."""
    delay, level_db, offset_hz = rng.integers(17), rng.uniform(-3, 3), rng.uniform(-350, 350)
    late = np.pad(samples * 10 ** (level_db / 20), (delay, 16 - delay))
    late = late * np.exp(2j * np.pi * offset_hz / SAMPLE_RATE * np.arange(len(late)))
    paths = gaussian(rng, N_RX, len(PATH_POWERS)) * np.sqrt(PATH_POWERS)
    return np.array([np.convolve(late, own) for own in paths])


def exchange(rng: np.random.Generator, mode: vblast.WifiMode, length: int) -> np.ndarray:
    """The Trigger frame, which the access point hears clearly, and the stations' answer."""
    users = []
    for station in range(1, N_STATIONS + 1):
        body = rng.bytes(length - 4)
        mpdu = body + zlib.crc32(body).to_bytes(4, "little")
        users.append(vblast.WifiUser(mode, [mpdu], station=station))
    radio, trigger = vblast.WifiTransmitter(1, level=LEVEL), vblast.wifi_trigger(users)
    asked = radio.send(vblast.WifiMode("legacy"), [trigger]).repeat(N_RX, axis=0)
    answer = sum(through_room(rng, radio.send_response(trigger, user)[0]) for user in users)
    return np.hstack([np.pad(asked, [(0, 0), (GAP, GAP)]), answer])


def count_good(samples: np.ndarray, method: str, passes: int) -> int:
    """The MPDUs that pass their FCS."""
    graph, receiver = gr.top_block(), vblast.wifi_rx(N_RX, method=method, passes=passes)
    for antenna, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row), (receiver, antenna))
    graph.run()
    return int(receiver.mpdus_good())


def draw(
    path: str, snrs: list[float], lost: dict[tuple[str, int], list[float]], title: str
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.4), dpi=90, layout="constrained")
    axes = figure.subplots()
    for (method, passes), shares in lost.items():
        style, label = ("o--", "one pass") if passes == 1 else ("o-", f"up to {passes} passes")
        shown = [share or np.nan for share in shares]
        colour = f"C{METHODS.index(method)}"
        axes.semilogy(snrs, shown, style, color=colour, markersize=4, label=f"{method}, {label}")
    axes.set(title=title, xlabel="SNR of one station at one antenna (dB)", ylabel="Frames lost")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mcs", type=int, default=4, choices=range(12))
    parser.add_argument("--length", type=int, default=500, help="of each MPDU, in bytes")
    parser.add_argument("--snr", type=float, nargs="+", default=[6, 8, 10, 12, 14, 16, 18])
    parser.add_argument("--exchanges", type=int, default=50, help="for each point")
    parser.add_argument("--plot", metavar="FILE")
    args = parser.parse_args()

    rng = np.random.default_rng(1)
    mode = vblast.WifiMode("he", args.mcs, ldpc=True, guard_us=1.6)
    heard = np.hstack([exchange(rng, mode, args.length) for _ in range(args.exchanges)])
    noise = LEVEL * gaussian(rng, *heard.shape)
    lost: dict[tuple[str, int], list[float]] = {(m, n): [] for n in (1, 10) for m in METHODS}
    print("SNR dB", *(f"{method}/{passes}".rjust(8) for method, passes in lost))
    for snr_db in args.snr:
        samples = (heard + noise * 10 ** (-snr_db / 20)).astype(np.complex64)
        for (method, passes), shares in lost.items():
            n_good = max(count_good(samples, method, passes) - args.exchanges, 0)  # less Triggers
            shares.append(1 - n_good / (N_STATIONS * args.exchanges))
        print(f"{snr_db:6g}", *(f"{shares[-1]:8.4f}" for shares in lost.values()), flush=True)
    if args.plot:
        title = f"Four stations on one resource unit, four antennas, MCS {args.mcs}"
        draw(args.plot, args.snr, lost, title)


if __name__ == "__main__":
    main()
