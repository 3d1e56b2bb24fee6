# SPDX-License-Identifier: GPL-3.0-or-later
"""Senders who share the air, each through a room and with an oscillator of its own."""

import numpy as np

from gnuradio import vblast
from gnuradio.vblast._qa import wifi


def wifi_sender(*args, n_tx=None, length=400, n_mpdus=1, rate=20, primary=0, **options):
    """A function of a generator that gives a frame's samples and its packets."""
    mode = vblast.WifiMode(*args, **options)
    tx = vblast.WifiTransmitter(n_tx or mode.n_tx, bandwidth=rate, primary=primary)

    def send(rng):
        mpdus = [wifi.data_frame(rng, length) for _ in range(n_mpdus)]
        return tx.send(mode, mpdus, seed=int(rng.integers(1, 128))), mpdus

    return send


def heard(rng, signal, n_rx, level_db=0.0, rate=20):
    """At a mean power of `level_db` on each antenna."""
    signal = signal / np.sqrt(len(signal) * signal.var()) * 10 ** (level_db / 20)
    return wifi.through_room(rng, signal, n_rx, rate, rng.uniform(-1e5, 1e5))


def on_the_air(rng, arrivals, snr_db, margin=1000):
    """The sum of `(start, samples)`, in noise that lies `snr_db` below a power of 1."""
    total = np.zeros((len(arrivals[0][1]), max(at + y.shape[1] for at, y in arrivals)), complex)
    for at, y in arrivals:
        total[:, at : at + y.shape[1]] += y
    return wifi.with_noise(rng, total, 10 ** (-snr_db / 10), margin)


def collisions(senders, n_rx, count, level_db=0.0, snr_db=30, rate=20, seed=0):
    """Each sender starts within the data of the one before. Gives the samples and all packets."""
    rng, parts, packets = np.random.default_rng(seed), [], []
    for _ in range(count):
        arrivals, start = [], 0
        for place, send in enumerate(senders):
            signal, own = send(rng)
            arrivals.append((start, heard(rng, signal, n_rx, level_db * place, rate)))
            start += int(rng.uniform(0.35, 0.6) * signal.shape[1])
            packets += own
        parts.append(on_the_air(rng, arrivals, snr_db, 50 * rate))
    return np.hstack(parts), packets
