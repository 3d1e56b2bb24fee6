# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate control's link model in NumPy: each stream's SINRs, and what its bits lose at them."""

import functools

import numpy as np

from gnuradio import vblast

BITS = {"bpsk": 1, "qpsk": 2, "qam16": 4, "qam64": 6, "qam256": 8, "qam1024": 10}
GRID_DB = np.arange(-30, 50, 0.25)
ESTIMATION_LOSS_DB = 1
MOST_STREAM_LOSS = 0.6  # of its bits


@functools.cache
def lost_bits(name):
    """By SNR, from the library's own points, with Gauss-Hermite quadrature on one axis."""
    points = vblast.constellation_points(name)
    levels = np.unique(points.real).astype(float)
    gray = np.arange(len(levels)) ^ np.arange(len(levels)) >> 1
    nodes, weights = np.polynomial.hermite.hermgauss(40)
    spread = 10 ** (-GRID_DB / 20)[:, None, None, None]
    likely = np.exp(-(((levels[:, None, None] - levels) / spread + nodes[:, None]) ** 2))
    lost = 0
    for bit in range(len(levels).bit_length() - 1):
        same = ((gray[:, None] ^ gray) >> bit & 1 == 0)[:, None]
        lost += (np.log2(likely.sum(-1) / (likely * same).sum(-1)) @ weights).mean(-1)
    return lost / np.pi**0.5 * (1 if name == "bpsk" else 2)


def sinrs(H, noise_var):
    """Linear, and with ordered cancellation: `[2, carrier, tx]`."""
    n_carriers, _, n_tx = H.shape
    found = np.zeros((2, n_carriers, n_tx))
    carriers, left = np.arange(n_carriers), H / noise_var**0.5
    for layer in range(n_tx):
        gram = left.conj().swapaxes(1, 2) @ left
        sinr = 1 / np.linalg.inv(gram + np.eye(n_tx)).diagonal(0, 1, 2).real - 1
        if layer == 0:
            found[0] = sinr
        best = sinr.argmax(1)
        found[1, carriers, best] = sinr.max(1)
        left[carriers, :, best] = 0
    return found


def stream_losses(H, noise_var):
    """The bits that a point loses on average: `[constellation, linear or cancelled, tx]`."""
    db = 10 * np.log10(sinrs(H, noise_var)) - ESTIMATION_LOSS_DB
    return np.array([np.interp(db, GRID_DB, lost_bits(name)).mean(1) for name in BITS])


def bpsk_snr_db(loss):
    """The SNR at which a BPSK bit loses this much."""
    falling = GRID_DB < 12
    return np.interp(-np.asarray(loss), -lost_bits("bpsk")[falling], GRID_DB[falling])
