# SPDX-License-Identifier: GPL-3.0-or-later
"""How well the receiver estimates, and what its estimates cost."""

from functools import partial

import numpy as np
import pytest

from gnuradio.vblast import _qa
from gnuradio.vblast._qa import genie, link


def test_one_pass_is_within_2_db_of_the_truth_and_osic_beats_mmse():
    comparison = genie.Comparison(n_packets=300)
    one_pass = partial(comparison.real, passes=1)
    osic = genie.snr_at_ten_percent(one_pass, "osic", 21)
    assert 0 < osic - genie.snr_at_ten_percent(comparison.genie, "osic", 20) < 2
    assert one_pass(osic + 1, "mmse") > 0.1
    assert one_pass(osic - 1, "list") < 0.1


def test_refinement_takes_several_db_off():
    comparison = genie.Comparison(n_packets=200, seed=5)
    assert comparison.real(17.5, "osic") < 0.1
    assert comparison.real(16.5, "list") < 0.1


def measure(n_tx, n_rx, **channel):
    taps = link.rayleigh_taps([1, 0.6, 0.3], n_rx, n_tx)
    taps /= np.sqrt((np.abs(taps) ** 2).sum(-1).mean())
    packets = link.random_packets(*[1500] * 20)
    heard = link.loop_back(
        packets, n_tx, n_rx, {"taps": taps, **channel}, ports=("pdus", "channel")
    )
    assert heard.packets == packets
    keys = "snr_db", "sinr_db", "evm_db", "tx_evm_db", "freq_offset"
    return {key: np.mean([pdu[key] for pdu in heard.pdus], axis=0) for key in keys}, heard, taps


@pytest.mark.parametrize("snr_db", [12, 25, 40])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(2, 2), (2, 4), (4, 4)])
def test_packets_carry_the_snr_and_the_offset(n_tx, n_rx, snr_db):
    found = measure(n_tx, n_rx, snr_db=snr_db, freq_offset=-1.234 / 64)[0]
    assert found["snr_db"] == pytest.approx(snr_db, abs=0.7)
    assert found["freq_offset"] == pytest.approx(-1.234, abs=0.001)
    assert found["tx_evm_db"] < -snr_db - 5


def test_the_sinr_of_one_stream_predicts_its_evm():
    found = measure(1, 8, snr_db=10)[0]
    assert found["sinr_db"] == pytest.approx([10 + 10 * np.log10(8 * 64 / 52)], abs=0.7)
    assert found["evm_db"] == pytest.approx(-found["sinr_db"], abs=0.7)


@pytest.mark.parametrize("tx_evm_db", [-15, -25])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(2, 2), (2, 4), (4, 4)])
def test_transmit_distortion_is_told_from_noise(n_tx, n_rx, tx_evm_db):
    found = measure(n_tx, n_rx, snr_db=40, tx_evm_db=tx_evm_db)[0]
    assert found["tx_evm_db"] == pytest.approx(tx_evm_db, abs=1.5)
    assert found["snr_db"] > 5 - tx_evm_db


def test_the_channel_port_gives_a_smoothed_estimate():
    _, heard, taps = measure(4, 4, snr_db=15)
    used = np.r_[6:32, 33:59]
    errors = []
    for pdu, frame in zip(heard.channel, heard.pdus, strict=True):
        late = frame["start"] - frame["sequence"] * (720 + 80 * frame["n_symbols"])
        truth = np.fft.fftshift(np.fft.fft(taps, 64), axes=-1) * 0.125 * 8 / 52**0.5
        truth *= np.exp(2j * np.pi * late * np.arange(-32, 32) / 64)
        found = pdu["payload"].reshape(4, 4, 64)
        truth *= np.exp(1j * np.angle(np.vdot(truth, found)))
        errors.append(np.mean(np.abs(found - truth)[..., used] ** 2))
    least_squares = 4 * 0.125**2 * 10**-1.5 / 4  # the noise, over four training symbols
    assert np.mean(errors) < 0.25 * least_squares


if __name__ == "__main__":
    _qa.main(__file__)
