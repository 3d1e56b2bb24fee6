# SPDX-License-Identifier: GPL-3.0-or-later
"""Further passes over frames that fail: what they mend, what they report, what they leave alone."""

import numpy as np
import pytest

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import faults, link

COUNT = 20


def good(result):
    return {frame["sequence"] for frame in result.frames if frame["status"] == "good"}


def refined(result, key):
    values = [frame[key] for frame in result.pdus if frame["passes"] > 1]
    assert len(values) >= 3
    return np.median(values, axis=0)


@pytest.mark.parametrize("case", faults.CASES)
def test_refinement_mends_what_one_pass_loses(case):
    n_tx, *_ = faults.CASES[case]
    packets, samples = faults.heard(*faults.CASES[case], COUNT, seed=1)
    assert len(link.receive(samples, n_tx, passes=1).packets) <= 0.7 * COUNT
    result = link.receive(samples, n_tx)
    assert len(result.packets) >= 0.9 * COUNT
    assert result.packets == [packets[i] for i in sorted(good(result))]


@pytest.mark.parametrize(
    ("n_tx", "n_rx", "frame_format"),
    [(1, 3, "wifi"), (3, 5, "wifi"), (8, 12, "default"), (4, 6, "wide")],
)
def test_several_faults_at_once(n_tx, n_rx, frame_format):
    channel = {"doppler": 2e-5, "backoff_db": 4, "interferer_db": -6, "iq_image_db": -30}
    _, samples = faults.heard(n_tx, n_rx, "qam16", channel, 10, 2, frame_format)
    assert len(link.receive(samples, n_tx, frame_format=frame_format).packets) >= 9


def test_a_gain_step_is_followed():
    packets, samples = faults.heard(4, 4, "qam64", {"snr_db": 35}, COUNT)
    frames = samples[:, :-2].reshape(4, COUNT, -1)
    frames[..., 1200:] *= 10 ** (-2 / 20)
    assert link.receive(frames.reshape(4, -1), 4).packets == packets


def test_the_metadata_names_what_was_found():
    def found(constellation, **channel):
        return link.receive(faults.heard(2, 4, constellation, channel, 12)[1], 2)

    moving = found("qam64", doppler=0.004 * faults.SPACING)
    assert refined(moving, "doppler") == pytest.approx(0.004, rel=0.35)
    assert refined(moving, "compression_db").max() == refined(moving, "interference_db") == -100

    jammed = found("qam16", interferer_db=0)
    assert refined(jammed, "interference_db") == pytest.approx(10 * np.log10(52 / 64), abs=1.5)
    assert refined(jammed, "tx_evm_db") == -100

    apart = found("qam16", tx_freq_offsets=np.array([0.01, 0.07]) * faults.SPACING)
    assert refined(apart, "stream_offsets") == pytest.approx([-0.03, 0.03], abs=0.002)
    assert refined(apart, "freq_offset") == pytest.approx(0.04, abs=0.002)

    clipped = found("qam64", backoff_db=3)
    assert refined(clipped, "compression_db") == pytest.approx([-18.5] * 2, abs=2)
    assert refined(clipped, "tx_evm_db") < -27

    assert refined(found("qam256", iq_image_db=-20), "iq_image_db") == pytest.approx(
        [-20] * 4, abs=1
    )


def test_noise_and_a_spur_are_not_blamed_on_the_transmitters():
    for channel in {"snr_db": 14}, {"interferer_db": -15, "interferer_bandwidth": 0.01}:
        _, samples = faults.heard(2, 2, "qam16", {"interferer_freq": 0.2, **channel}, COUNT)
        assert np.median([f["tx_evm_db"] for f in link.receive(samples, 2).frames]) < -35


def test_more_passes_only_add_frames_and_threads_change_nothing():
    packets, samples = faults.heard(4, 4, "qam16", {"snr_db": 16}, 30)
    results = [link.receive(samples, 4, passes=passes) for passes in (1, 2, 4, 30)]
    first, second, fourth, last = map(good, results)
    assert first < second < fourth <= last
    assert results[-1].packets == [packets[i] for i in sorted(last)]
    assert {f["sequence"] for f in results[-1].frames if f["passes"] == 1} == first
    assert max(frame["passes"] for frame in results[2].frames) == 4
    again = link.receive(samples, 4, passes=30, threads=3, max_noutput_items=777)
    np.testing.assert_equal(again.frames, results[-1].frames)


def test_hopeless_frames_stop_early():
    _, samples = faults.heard(2, 2, "qam256", {"snr_db": 10}, 10)
    frames = link.receive(samples, 2, passes=100).frames
    assert [frame["status"] for frame in frames] == ["crc"] * 10
    assert np.mean([frame["passes"] for frame in frames]) < 8


@pytest.mark.parametrize("passes", [0, 101])
def test_the_number_of_passes_is_checked(passes):
    with pytest.raises(ValueError, match="passes"):
        vblast.mimo_ofdm_rx(2, 2, passes=passes)
    with pytest.raises(ValueError, match="passes"):
        vblast.mimo_ofdm_rx(2, 2).set_passes(passes)


def test_passes_go_on_while_a_strong_code_converges():
    """With no rule for stopping, 68 of these frames decode, and one that stops early leaves 45."""
    channel = {"snr_db": 10.5, "delay_profile": [1, 0.5, 0.25, 0.125], "redraw_key": "tx_sob"}
    mode = {"constellation": "qam16", "code_rate": "1/2", "ldpc": True, "gap": 20}
    heard = link.loop_back(link.random_packets(*[1000] * 80), 4, 4, channel, **mode)
    assert len(heard.packets) >= 63


if __name__ == "__main__":
    _qa.main(__file__)
