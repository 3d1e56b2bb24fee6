# SPDX-License-Identifier: GPL-3.0-or-later
"""`select_streams`, against a search of every choice that inverts each matrix afresh."""

import itertools
import math

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa.information import BITS, MOST_STREAM_LOSS, stream_losses

UNCANCELLED = 0.45  # in code_limits.cc, for the convolutional code in one pass


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def every_choice(H, noise_var):
    """What a coded bit carries, by the constellations of all antennas. See rate-control.md."""
    n_rx, n_tx = H.shape[1:]
    found = {}
    for size in range(1, min(n_tx, n_rx) + 1):
        for subset in itertools.combinations(range(n_tx), size):
            mixed = [UNCANCELLED, 1 - UNCANCELLED] @ stream_losses(H[..., subset], noise_var)
            loss = dict(zip(BITS, mixed, strict=True))
            for names in itertools.product(BITS, repeat=size):
                if all(loss[x][i] <= MOST_STREAM_LOSS * BITS[x] for i, x in enumerate(names)):
                    lost = sum(loss[name][i] for i, name in enumerate(names))
                    key = tuple(dict(zip(subset, names, strict=True)).get(tx) for tx in range(n_tx))
                    found[key] = 1 - lost / sum(map(BITS.get, names))
    return found


@pytest.mark.parametrize(("n_rx", "n_tx"), [(4, 4), (3, 2), (2, 4), (6, 3)])
@pytest.mark.parametrize("direct", [0, 5])
@pytest.mark.parametrize("snr_db", [6, 17, 29])
def test_no_other_choice_carries_more(n_rx, n_tx, direct, snr_db):
    H = (gaussian(snr_db, 12, n_rx, n_tx) + direct) / np.hypot(1, direct)
    noise_var = n_tx / 10 ** (snr_db / 10)
    chosen = vblast.select_streams(H, noise_var)
    choices = every_choice(H, noise_var)
    assert chosen.information == pytest.approx(choices[tuple(chosen.constellations)], abs=0.002)
    needed = chosen.information_needed  # its table has steps of 1/16 dB, which are 0.002 here
    assert chosen.information > min(needed - 0.003, max(choices.values()) - 0.002)
    total = sum(BITS.get(name, 0) for name in chosen.constellations)
    assert chosen.bits_per_carrier == pytest.approx(0.75 * total)
    for names, information in choices.items():
        bits = sum(BITS.get(name, 0) for name in names)
        assert bits <= total or information < needed + 0.002
        assert bits != total or information < chosen.information + 0.002


def test_a_dead_antenna_and_a_twin_are_left_out():
    H = gaussian(1, 20, 4, 4)
    H[..., 2] = 0
    assert vblast.select_streams(H, 0.01).antennas == [0, 1, 3]
    H[..., 3] = 0.9 * H[..., 0]
    assert vblast.select_streams(H, 0.01).antennas == [0, 1]


def test_the_stronger_antenna_carries_more_and_the_choice_is_detected():
    H = gaussian(2, 400, 4, 3) * [1, 0, 0.2]
    names = vblast.select_streams(H, 1e-4, code_rate="none").constellations
    assert names[1] is None
    assert BITS[names[0]] > BITS[names[2]]
    rng = np.random.default_rng(0)
    points = [vblast.constellation_points(name) if name else [0] for name in names]
    sent = np.stack([rng.choice(own, len(H)) for own in points], -1)
    y = (H @ sent[..., None])[..., 0] + 1e-4**0.5 * gaussian(3, len(H), 4)
    assert np.mean(vblast.detect(y, H, 1e-4, names).symbols != sent) < 0.003


@pytest.mark.parametrize("n", [2, 4, 8])
def test_reuse_saves_multiplications_and_changes_nothing_else(n):
    column = np.array([4 * m * m + 6 * m + 1 for m in range(n)])  # step N1-c and the rows' lengths
    n_subsets = [math.comb(n, m + 1) for m in range(n)]
    reused, afresh = n_subsets @ column, n_subsets @ column.cumsum()
    H = gaussian(4, 5, n, n)
    shared, alone = (vars(vblast.select_streams(H, 0.05, reuse=x)) for x in (True, False))
    assert (shared.pop("multiplications"), alone.pop("multiplications")) == (5 * reused, 5 * afresh)
    assert shared == alone


@pytest.mark.parametrize(
    ("cautious", "bold"),
    [
        ({"margin_db": 6}, {}),
        ({"tx_evm_db": -15}, {}),
        ({"method": "mmse", "packet_len": 60000}, {"passes": 10}),
        ({"code_rate": "none"}, {"code_rate": None, "ldpc": None}),
    ],
)
def test_options_move_the_choice(cautious, bold):
    H = gaussian(5, 48, 4, 4)
    less, more = (vblast.select_streams(H, 0.01, **x).bits_per_carrier for x in (cautious, bold))
    assert less < more


def test_levels_and_empty_carriers_do_not_matter():
    H = gaussian(6, 10, 3, 3)
    wanted = vblast.select_streams(H, 0.02).constellations
    padded = np.concatenate([H, np.zeros((3, 3, 3)), np.full((1, 3, 3), np.nan)])
    for scale in 1e-12, 1e12:
        assert (
            vblast.select_streams(scale * padded, [0.02 * scale**2] * 14).constellations == wanted
        )
    assert vblast.select_streams(np.eye(2), 0).constellations == ["qam1024"] * 2


def test_a_hopeless_channel_gets_the_safest_choice_and_says_so():
    chosen = vblast.select_streams([[0.5, 1]], 100)
    assert chosen.constellations == [None, "bpsk"]
    assert chosen.information < chosen.information_needed


@pytest.mark.parametrize(
    ("H", "noise_var", "options", "message"),
    [
        (np.ones(3), 1, {}, r"H has shape \(3,\)"),
        (np.zeros((4, 2, 2)), 1, {}, "all zero"),
        (np.ones((0, 2, 2)), 1, {}, "carriers"),
        (np.ones((1, 2, 17)), 1, {}, "n_tx"),
        (np.ones((4, 2, 2)), [1, 2], {}, "noise_var has 2 values"),
        (np.eye(2), -1, {}, "noise_var"),
        (np.eye(2), np.nan, {}, "noise_var"),
        (np.eye(2), 1, {"code_rate": "7/8"}, "code_rate"),
        (np.eye(2), 1, {"code_rate": "none", "ldpc": True}, "ldpc"),
        (np.eye(2), 1, {"method": "ml"}, "method"),
        (np.eye(2), 1, {"target_per": 0}, "target_per"),
    ],
)
def test_bad_input_is_named(H, noise_var, options, message):
    with pytest.raises(ValueError, match=message):
        vblast.select_streams(H, noise_var, **options)


if __name__ == "__main__":
    _qa.main(__file__)
