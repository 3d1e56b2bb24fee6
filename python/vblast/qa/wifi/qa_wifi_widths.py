# SPDX-License-Identifier: GPL-3.0-or-later
"""802.11p at 5 and 10 MHz, and VHT at 160 MHz."""

import numpy as np
import pytest

from gnuradio.vblast import WifiMode, WifiTransmitter, _qa
from gnuradio.vblast._qa import wifi
from gnuradio.vblast._wifi import radiotap, radiotap_reader


@pytest.mark.parametrize("bandwidth", [5, 10])
def test_a_slow_clock_scales_what_is_reported(bandwidth):
    rng, slowdown = np.random.default_rng(bandwidth), 20 // bandwidth
    mpdu, mode = wifi.data_frame(rng, 100), WifiMode("legacy", 1, bandwidth=bandwidth)
    sent = WifiTransmitter(1, bandwidth=bandwidth).send(mode, [mpdu], seed=1)
    assert np.array_equal(sent, WifiTransmitter(1).send(WifiMode("legacy", 1), [mpdu], seed=1))
    heard = wifi.through_room(rng, sent, 2, 20, 40e3 * slowdown)
    got = wifi.receive(wifi.with_noise(rng, heard, 1e-5), bandwidth=bandwidth)
    ((about, received),) = got.pdus
    assert received == mpdu
    assert (about["bandwidth"], about["rate_mbps"]) == (bandwidth, 9 / slowdown)
    assert about["duration_us"] == sent.shape[1] / bandwidth
    assert about["time"] == pytest.approx(300 / bandwidth * 1e-6, rel=0.01)
    assert about["freq_offset_hz"] == pytest.approx(40e3, abs=300)
    assert WifiMode(**radiotap_reader.read(radiotap.header(about, None) + mpdu).mode) == mode


def test_a_slow_clock_is_for_legacy_frames_at_their_own_rate():
    with pytest.raises(ValueError, match="only legacy frames"):
        WifiMode("ht", bandwidth=10)
    with pytest.raises(ValueError, match="must be equal"):
        WifiTransmitter(1).check(WifiMode("legacy", bandwidth=10))


def test_160_mhz_carries_every_number_of_encoders_and_narrower_frames():
    rng, tx = np.random.default_rng(160), WifiTransmitter(4, bandwidth=160, primary=6)
    rates = [(0, 1), (9, 1), (7, 2), (8, 3), (7, 4), (9, 4)]
    modes = [
        WifiMode("vht", mcs, streams=streams, bandwidth=160, ldpc=ldpc)
        for mcs, streams in rates
        for ldpc in (False, True)
    ]
    modes += [WifiMode("legacy", 7), WifiMode("ht", 15, bandwidth=40)]
    mpdus = [wifi.data_frame(rng, 1500) for _ in modes]
    frames = [tx.send(mode, [mpdu]) for mode, mpdu in zip(modes, mpdus, strict=True)]
    sent = np.hstack([np.pad(frame, [(0, 0), (2560, 0)]) for frame in frames])
    heard = wifi.through_room(rng, sent, 5, 160, 1e5)
    got = wifi.receive(wifi.with_noise(rng, heard, 1e-5), bandwidth=160)
    assert got.mpdus == mpdus
    assert [frame["centre_mhz"] for frame in got.frames] == [0] * 12 + [50, 60]
    assert got.frames[11]["rate_mbps"] == 3120


if __name__ == "__main__":
    _qa.main(__file__)
