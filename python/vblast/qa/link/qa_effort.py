# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the receivers spend their further passes, and what a live one drops."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import faults, link, wifi

MCS_15 = vblast.WifiMode("ht", 15)


def wifi_frames(mode, count, snr_db, n_mpdus=1, seed=0):
    """Frames of two streams, each through a room of its own, and their MPDUs."""
    rng, tx = np.random.default_rng(seed), vblast.WifiTransmitter(2)
    sent = [[wifi.data_frame(rng, 1000) for _ in range(n_mpdus)] for _ in range(count)]
    heard = [wifi.through_room(rng, tx.send(mode, mpdus), 2) for mpdus in sent]
    noisy = [wifi.with_noise(rng, y, y.var() * 10 ** (-snr_db / 10)) for y in heard]
    return noisy, sent


def test_frames_beyond_the_capacity_get_one_pass():
    frames = wifi.receive(np.hstack(wifi_frames(MCS_15, 30, 12)[0])).frames
    assert [frame["status"] for frame in frames] == ["fcs"] * 30
    assert sum(frame["passes"] > 1 for frame in frames) <= 1


def test_frames_near_the_capacity_are_still_rescued():
    samples = np.hstack(wifi_frames(MCS_15, 40, 23)[0])
    once, refined = (len(wifi.receive(samples, passes=n).mpdus) for n in (1, 10))
    assert refined >= once + 8


@pytest.mark.parametrize(
    "channel",
    [{"interferer_db": -6}, {"tx_freq_offsets": [-0.06 / 64, 0.06 / 64]}],
    ids=["interferer", "offsets"],
)
def test_noise_that_a_pass_can_remove_does_not_rule_a_frame_out(channel):
    n_rx = 4 if "interferer_db" in channel else 2
    _, samples = faults.heard(2, n_rx, "qam16", channel, 12)
    once, refined = (link.receive(samples, 2, ("frames",), passes=n).frames for n in (1, 10))
    failed = [i for i, frame in enumerate(once) if frame["status"] == "crc"]
    assert len(failed) >= 3
    starts = {frame["start"]: frame["passes"] for frame in refined}
    assert all(starts[once[i]["start"]] > 1 for i in failed)


@pytest.mark.parametrize("ldpc", [False, True])
def test_only_the_failed_part_of_an_ampdu_is_detected_again(ldpc):
    mode = vblast.WifiMode("vht", 4, streams=2, ldpc=ldpc)
    (samples,), (sent,) = wifi_frames(mode, 1, 35, n_mpdus=12)
    middle = samples.shape[1] // 2
    tone = np.exp(0.5j * np.arange(1200)) * samples.std() * 0.7
    samples[:, middle : middle + 1200] += tone

    def receive(passes):
        graph, store = gr.top_block(), blocks.message_debug()
        rx = vblast.wifi_rx(2, passes=passes)
        link.feed(graph, samples.astype("F"), rx)
        graph.msg_connect(rx, "symbols", store, "store")
        _qa.run_flowgraph(graph)
        return rx.mpdus_good(), pmt.to_python(store.get_message(0))["estimates"].reshape(-1, 104)

    (n_once, once), (n_refined, refined) = receive(1), receive(10)
    assert len(sent) - 4 <= n_once < n_refined == len(sent)
    assert 0.03 < np.mean((once != refined).any(1)) < 0.4


def test_a_live_receiver_decodes_or_counts_every_frame():
    packets = link.random_packets(*[100] * 4)
    graph, rx = gr.top_block(), vblast.mimo_ofdm_rx(1, 1, live=True, threads=2)
    link.feed(graph, link.transmit(packets, 1), rx)
    heard = link.listen(graph, rx, "pdus")
    assert len(heard.packets) + rx.frames_skipped() == len(packets) or rx.samples_skipped()
    assert heard.packets == packets[: len(heard.packets)]
    assert rx.error() == ""


def test_a_live_receiver_that_is_flooded_counts_and_logs_it(capfd):
    samples = np.hstack(wifi_frames(MCS_15, 40, 23)[0]).astype("F")
    graph, rx = gr.top_block(), vblast.wifi_rx(2, live=True, threads=1)
    for antenna, row in enumerate(samples):
        head = blocks.head(8, 50 * len(row))
        graph.connect(blocks.vector_source_c(row, True), head, (rx, antenna))
    _qa.run_flowgraph(graph)
    assert rx.frames_unrefined() > 0
    missing = 50 * 40 - rx.frames_seen() - rx.frames_skipped()
    assert missing == pytest.approx(rx.samples_skipped() * 40 / samples.shape[1], abs=100)
    assert "for lack of time" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("live", "gap", "n_hints"), [(False, 0.01, 1), (False, 0, 0), (True, 0.01, 0)]
)
def test_overflows_are_named_unless_the_receiver_is_live(capfd, live, gap, n_hints):
    def tag(offset, key, value):
        return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))

    tags = [tag(1000 * i, "rx_time", 5 + i * (1000 / 20e6 + gap)) for i in range(4)]
    graph = gr.top_block()
    link.feed(graph, np.zeros((1, 5000), "F"), vblast.wifi_rx(1, live=live), tags)
    _qa.run_flowgraph(graph)
    assert "".join(capfd.readouterr()).count("set live=True") == n_hints


if __name__ == "__main__":
    _qa.main(__file__)
