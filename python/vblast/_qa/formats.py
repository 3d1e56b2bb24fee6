# SPDX-License-Identifier: GPL-3.0-or-later
"""Random frame formats, of all the kinds that people design."""

import numpy as np

from gnuradio import vblast

TRAININGS = "hadamard", "in turn", "same in turn", "comb", "random"
PREAMBLES = "none", "short", "odd", "repeated", "as the training"


def _points(rng, *shape):
    return rng.choice([1, 1j, -1, -1j], shape)


def _training(rng, kind, n_tx, n_used):
    """[symbol, tx, carrier]"""
    if kind == "hadamard":
        signs = np.fft.fft(np.eye(n_tx))
        return signs[..., None] * _points(rng, rng.choice([1, n_tx]), 1, n_used)
    if kind == "comb":
        return [(np.arange(n_used) % n_tx == np.arange(n_tx)[:, None]) * _points(rng, n_used)]
    if kind == "random":
        return np.exp(2j * np.pi * rng.random((n_tx + 2, n_tx, n_used)))
    return np.eye(n_tx)[..., None] * _points(rng, n_tx if kind == "in turn" else 1, 1, n_used)


def _pilots(rng, used, n_tx):
    """Fixed, scattered or none: the keywords for them and for the data."""
    kind = rng.choice(["fixed", "fixed", "scattered", "none"])
    if kind == "none":
        return {"data_carriers": used}
    if kind == "fixed":
        pilots = sorted(rng.choice(used, rng.integers(1, len(used) // 6 + 2), replace=False))
        values = _points(rng, rng.integers(1, 5), n_tx, len(pilots))
        data = [carrier for carrier in used if carrier not in pilots]
    else:
        pilots, data, period = used[::2], used, rng.integers(2, 5)
        is_sent = np.arange(len(pilots)) % period == np.arange(period)[:, None, None]
        values = is_sent * _points(rng, period, n_tx, len(pilots))
    return {"data_carriers": data, "pilot_carriers": pilots, "pilot_values": values}


def random_format(rng):
    """The format, and a few words on its kind."""
    n_tx = int(rng.choice([1, 2, 2, 3, 4]))
    fft_len = int(rng.choice([32, 48, 64, 64, 100, 128, 256, 512]))
    prefix_len = max(fft_len // int(rng.choice([2, 4, 8, 16])), 4)
    edge = max(int(fft_len * rng.uniform(0.2, 0.47)), 12)
    used = [k for k in range(-edge, edge + 1) if k or rng.random() < 0.2]
    training_kind, preamble_kind = rng.choice(TRAININGS), rng.choice(PREAMBLES)
    if training_kind == "comb" and len(used) < 12 * n_tx:
        training_kind = "in turn"  # too few carriers for each antenna to learn a channel from

    def known(values, prefix_len, repeats=1):
        full = np.zeros((n_tx, fft_len), complex)
        full[:, np.add(used, fft_len // 2)] = values
        return vblast.KnownSymbol(full, int(prefix_len), int(repeats))

    shape = prefix_len * rng.choice([1, 1, 2]), rng.choice([1, 1, 2])
    level = 10 ** rng.uniform(-0.3, 0.3)
    values = _training(rng, training_kind, n_tx, len(used))
    training = [known(level * symbol, *shape) for symbol in values]
    if rng.random() < 0.2:
        training.insert(rng.integers(len(training) + 1), known(0, prefix_len))
    level = 10 ** rng.uniform(-0.3, 0.3) * _points(rng, len(used))
    preamble = {
        "none": [],
        "short": [known(2 * level * (np.mod(used, 4) == 0), fft_len // 2, 2)],
        "odd": [known(2**0.5 * level * np.mod(used, 2), prefix_len)],
        "repeated": [known(level, 2 * prefix_len, 2)],
        "as the training": [known(np.sum(values[0], 0) / n_tx, 2 * prefix_len, 2)],
    }[preamble_kind]
    found = vblast.FrameFormat(
        n_tx=n_tx,
        fft_len=fft_len,
        prefix_len=prefix_len,
        preamble=preamble,
        training=training,
        cyclic_shifts=-rng.random(n_tx) * prefix_len / 4 * rng.integers(2),
        header=bool(rng.integers(2)),
        code=bool(rng.integers(2)),
        **_pilots(rng, used, n_tx),
    )
    return found, f"{training_kind} {shape}, preamble {preamble_kind}, {len(used)} carriers"
