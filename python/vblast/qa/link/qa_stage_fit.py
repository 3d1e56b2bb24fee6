# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks fit their neighbours, and say so when they do not."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._link.plumbing import connect_antennas
from gnuradio.vblast._qa import link

PACKETS = link.random_packets(*[150] * 12)
CHANNEL = {"snr_db": 30, "delay_profile": [1, 0.5, 0.2], "freq_offset": 0.003}


def samples_of(n_tx=2, n_rx=2, **options):
    """Each frame has a channel of its own."""
    sent = link.transmit(PACKETS, n_tx, **options)
    period = sent.shape[1] // len(PACKETS)
    tags = [gr.python_to_tag((i * period, pmt.intern("new"), pmt.PMT_T)) for i in range(12)]
    return link.through_channel(sent, n_rx, tags, redraw_key="new", **CHANNEL)


def decode(samples, equalizer, n_outputs, name="default", messages=False, **streams):
    graph, n_rx = gr.top_block(), len(samples)
    stages = [
        vblast.mimo_ofdm_sync(name, n_rx, **streams),
        vblast.mimo_ofdm_demodulator(name, n_rx, **streams),
        vblast.mimo_channel_estimator(name, n_rx, **streams),
        equalizer,
    ]
    decoder = vblast.mimo_packet_decoder(name, **streams)
    link.feed(graph, samples, stages[0])
    for antenna in range(n_rx):
        graph.connect(*((stage, antenna) for stage in stages))
    connect_antennas(graph, equalizer, decoder, n_outputs)
    if messages:
        graph.msg_connect(stages[2], "channel", equalizer, "channel")
    return link.listen(graph, decoder, "pdus", "frames")


@pytest.mark.parametrize("constellation", ["bpsk", "qam64"])
def test_a_default_equalizer_fits_between_the_stages(constellation):
    samples = samples_of(n_rx=3, constellation=constellation)
    heard = decode(samples, vblast.mimo_ofdm_equalizer(2, 3, 64, "qpsk"), 2)
    assert heard.packets == PACKETS
    assert all(-45 < evm < -15 for frame in heard.frames for evm in frame["evm_db"])


@pytest.mark.parametrize("n_outputs", [3, 6])
def test_the_equalizer_takes_a_format_and_stages_a_name(n_outputs):
    equalizer = vblast.mimo_ofdm_equalizer(3, 4, 64, "qpsk", frame_format="wifi")
    samples = samples_of(3, 4, frame_format="wifi", constellation="qam16")
    assert decode(samples, equalizer, n_outputs, "wifi", n_tx=3).packets == PACKETS


@pytest.mark.parametrize("keys", [{}, {"chan_taps_key": "", "noise_var_key": ""}])
def test_the_estimators_messages_serve_the_equalizer(keys):
    equalizer = vblast.mimo_ofdm_equalizer(2, 3, 64, "qpsk", frame_format="default", **keys)
    samples = samples_of(n_rx=3, constellation="qam16") * 1000
    assert decode(samples, equalizer, 4, messages=True).packets == PACKETS


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"frame_format": "wide"}, "frame format's is 1024"),
        ({"frame_format": "nameless"}, "no such file or preset"),
        ({"frame_format": "default", "occupied_carriers": [[1]]}, "leave them out"),
    ],
)
def test_a_format_that_does_not_fit_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        vblast.mimo_ofdm_equalizer(2, 2, 64, "qpsk", **options)


@pytest.mark.parametrize(
    ("make", "vlen", "n_outputs", "words"),
    [
        (vblast.mimo_ofdm_demodulator, 1, 2, "mimo_ofdm_sync must come first"),
        (vblast.mimo_channel_estimator, 64, 2, "use mimo_ofdm_chanest"),
        (lambda name, _: vblast.mimo_packet_decoder(name), 64, 0, "no tag mimo_frame"),
    ],
)
@pytest.mark.parametrize("n_items", [10, 9000])
def test_a_stage_without_its_tag_says_so_once(capfd, make, vlen, n_outputs, words, n_items):
    graph, stage = gr.top_block(), make("default", 2)
    link.feed(graph, np.ones((2, n_items * vlen)), stage, vlen=vlen)
    for port in range(n_outputs):
        graph.connect((stage, port), blocks.null_sink(8 * 64))
    _qa.run_flowgraph(graph)
    assert "".join(capfd.readouterr()).count(words) == 1


def bursts():
    return np.pad(link.rayleigh_taps([1] * 3000, 2), ((0, 0), (3000, 3000)))


@pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
@pytest.mark.parametrize(
    ("make", "words"),
    [
        (bursts, "though they hold bursts"),
        (lambda: link.rayleigh_taps([1] * 9000, 2), "at a steady -39 dBFS"),
        (lambda: np.zeros((2, 9000)), "all zero"),
        (lambda: samples_of(constellation="qam1024", code_rate="none"), "SNR may be too low"),
    ],
)
def test_a_receiver_that_decodes_nothing_says_why_once(capfd, receive, make, words):
    assert receive(make(), 2).packets == []
    assert "".join(capfd.readouterr()).count(words) == 1


def test_a_receiver_that_runs_on_speaks_without_an_end(capfd):
    graph, rx = gr.top_block(), vblast.mimo_ofdm_rx(2, 2)
    for antenna, row in enumerate(bursts()):
        graph.connect(blocks.vector_source_c(row, True), (rx, antenna))
    _qa.run_until(graph, lambda: "bursts" in _qa.printed_so_far())


@pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
def test_a_link_that_works_logs_nothing(capfd, receive):
    assert receive(samples_of(), 2).packets == PACKETS
    assert "no " not in "".join(capfd.readouterr()).replace("none", "no ")


def test_hints_can_be_turned_off(capfd, monkeypatch):
    monkeypatch.setenv("VBLAST_HINTS", "0")
    link.receive(bursts(), 2)
    assert "bursts" not in "".join(capfd.readouterr())


if __name__ == "__main__":
    _qa.main(__file__)
