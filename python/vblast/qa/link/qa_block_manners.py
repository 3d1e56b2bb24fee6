# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks treat buffers, restarts and tags as stock blocks do, and hold no frame back."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import WifiMode, _qa
from gnuradio.vblast._link.plumbing import connect_antennas
from gnuradio.vblast._qa import wifi
from gnuradio.vblast._qa.recordings import radio_tags

RECEIVERS = {"own": lambda: vblast.mimo_ofdm_rx(1, 1), "wifi": lambda: vblast.wifi_rx(1)}


def sizes_after_each_start(graph, block):
    sizes = []
    for _ in range(3):
        _qa.run_until(graph, lambda: True)
        sizes.append(block.max_output_buffer(0))
    return sizes


def post(tx, mpdu, **about):
    metadata = pmt.make_dict()
    for key, value in about.items():
        metadata = pmt.dict_add(metadata, pmt.intern(key), value)
    pdu = pmt.cons(metadata, pmt.init_u8vector(len(mpdu), list(mpdu)))
    tx.to_basic_block()._post(pmt.intern("pdus"), pdu)


@pytest.mark.parametrize(("most", "size"), [(-1, 32_768), (2048, 2048)])
def test_a_restart_keeps_the_output_buffers(capfd, most, size):
    graph, tx = gr.top_block(), vblast.wifi_tx(1)
    tx.set_max_output_buffer(most)
    graph.connect(tx, blocks.null_sink(gr.sizeof_gr_complex))
    assert sizes_after_each_start(graph, tx) == [size] * 3
    assert capfd.readouterr() == ("", "")


def test_a_whole_link_restarts_in_silence(capfd):
    graph, tx, rx = gr.top_block(), vblast.mimo_ofdm_tx(2), vblast.mimo_ofdm_rx(2, 2)
    connect_antennas(graph, tx, rx, 2)
    equalizer = vblast.mimo_ofdm_equalizer(1, 1, 64, "qpsk")
    graph.connect(blocks.vector_source_c([], vlen=64), equalizer, blocks.null_sink(8 * 64))
    assert len(set(sizes_after_each_start(graph, equalizer))) == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", RECEIVERS)
def test_a_receiver_leaves_its_sources_buffer_alone(capfd, kind):
    graph, source, rx = gr.top_block(), blocks.vector_source_c([]), RECEIVERS[kind]()
    source.set_max_output_buffer(1024)
    graph.connect(source, rx)
    assert sizes_after_each_start(graph, source) == [1024] * 3
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("n_tx", "mode", "length"),
    [
        (1, WifiMode("legacy", 0), 100),
        (4, WifiMode("legacy", 7), 14),
        (2, WifiMode("ht", 15, short_guard=True), 14),
        (4, WifiMode("ht", 27, short_guard=True), 500),
        (2, WifiMode("vht", 3, stbc=1, bandwidth=80), 500),
    ],
)
def test_a_lone_frame_needs_no_sample_after_it(n_tx, mode, length):
    graph, tx = gr.top_block(), vblast.wifi_tx(n_tx, mode, gap=0)
    rx = vblast.wifi_rx(n_tx, bandwidth=mode.bandwidth)
    connect_antennas(graph, tx, rx, n_tx)
    post(tx, np.random.default_rng(0).bytes(length - 4))
    seen = []
    _qa.run_until(graph, lambda: seen.append(rx.mpdus_good()) or seen[-1], timeout=20)
    assert seen[-1] == 1


def test_wifi_tx_gives_uhd_a_tuple_and_refuses_a_malformed_time(capfd):
    graph, tx, sink = gr.top_block(), vblast.wifi_tx(1), blocks.vector_sink_c()
    graph.connect(tx, sink)
    pair = pmt.cons(pmt.from_uint64(6), pmt.from_double(1.25))
    for time in pmt.from_double(5.5), pmt.intern("soon"), pair, pmt.to_pmt((8, 0.75)):
        post(tx, wifi.ack(), tx_time=time)
    _qa.run_until(graph, lambda: sum(str(tag.key) == "tx_eob" for tag in sink.tags()) == 3)
    times = [tag.value for tag in sink.tags() if str(tag.key) == "tx_time"]
    assert all(pmt.is_uint64(pmt.tuple_ref(time, 0)) for time in times)
    assert list(map(pmt.to_python, times)) == [(5, 0.5), (7, 0.25), (8, 0.75)]
    assert tx.packets_refused() == 1
    assert "a packet is not sent: tx_time must be" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("rate", "n_warnings"), [(25e6, 1), (20e6, 0), (19_999_999.98, 0)])
def test_wifi_rx_says_once_that_the_rate_is_wrong(capfd, monkeypatch, rate, n_warnings):
    monkeypatch.delenv("VBLAST_HINTS", raising=False)
    noise = wifi.gaussian(np.random.default_rng(0), 1, 4000)
    wifi.receive(noise, radio_tags({0: {"rx_rate": rate}, 2000: {"rx_rate": rate}}))
    log = "".join(capfd.readouterr())
    assert log.count("MS/s, but bandwidth needs 20 MS/s") == n_warnings
    assert "no frame was found in 4000 samples" in log


if __name__ == "__main__":
    _qa.main(__file__)
