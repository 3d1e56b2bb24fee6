# SPDX-License-Identifier: GPL-3.0-or-later
"""A constellation for each antenna, LDPC and advice, over the link."""

import collections
import itertools

import numpy as np
import pmt
import pytest

from gnuradio import gr, vblast
from gnuradio.vblast import _cli, _qa
from gnuradio.vblast import vblast_python as parts
from gnuradio.vblast._link import closed_loop, plumbing
from gnuradio.vblast._qa import link

ECHOES = {"delay_profile": [1, 0.5, 0.25, 0.125]}
KEYS = "constellation", "code_rate", "ldpc"


def settings_of(frame):
    return tuple(frame[key] for key in KEYS)


def heard(sent, n_rx, snr_db=40, **options):
    padded = np.pad(sent, ((0, 0), (100, 100)))
    return link.through_channel(padded, n_rx, snr_db=snr_db, seed=3, **ECHOES, **options)


@pytest.mark.parametrize("receive", [link.receive, link.receive_by_stages])
@pytest.mark.parametrize(
    ("preset", "constellation", "code_rate", "ldpc"),
    [
        ("default", "qam64,none,bpsk,qam16", "3/4", False),
        ("default", "none,none,qam256", "5/6", True),
        ("default", "qam16,qpsk,none,bpsk,qam16,none,qpsk,qam64", "2/3", True),
        ("wifi", "qpsk,qam64", "none", False),
        ("wifi", "qam16", "5/6", False),
        ("wide", "qam256,qpsk", "1/2", True),
    ],
)
def test_the_header_tells_the_settings(receive, preset, constellation, code_rate, ldpc):
    n_tx = constellation.count(",") + 1
    packets = link.random_packets(1, 37, 200, 243, 1500)
    options = dict(zip(KEYS, (constellation, code_rate, ldpc), strict=True))
    sent = link.transmit(packets, n_tx, frame_format=preset, **options)
    got = receive(heard(sent, n_tx + 1, freq_offset=1e-3), n_tx, frame_format=preset)
    assert got.packets == packets
    assert {settings_of(frame) for frame in got.frames} == {(constellation, code_rate, ldpc)}


@pytest.mark.parametrize("method", ["mmse", "zf", "zf-osic", "list"])
def test_a_dead_antenna_that_sends_no_data_costs_nothing(method):
    packets = link.random_packets(*[300] * 4)
    sent = link.transmit(packets, 4, constellation=["qam16", None, "qpsk", "qam64"])
    sent[1] = 0
    assert link.receive(heard(sent, 4, 28), 4, method=method).packets == packets


def test_ldpc_and_refinement_decode_what_the_convolutional_code_loses():
    packets = link.random_packets(*[1000] * 12)

    def n_good(ldpc, passes):
        sent = link.transmit(packets, 2, constellation="qam16,qpsk", code_rate="5/6", ldpc=ldpc)
        samples = link.through_channel(sent, 2, snr_db=13.5, taps=[[[1], [0.7]], [[0.7j], [-1]]])
        return len(link.receive(samples, 2, passes=passes).packets)

    assert n_good(False, 1) + 4 <= n_good(True, 1) <= n_good(True, 10)


def post_all(messages, n_tx=2, **options):
    """Posts (port, message) to a transmitter, each packet once the one before has gone."""
    graph = gr.top_block()
    layout = vblast.frame_format("default", n_tx)
    encoder = vblast.mimo_packet_encoder(layout, **options)
    modulator, rx = vblast.mimo_ofdm_modulator(layout, gap=50), vblast.mimo_ofdm_rx(n_tx, n_tx)
    plumbing.connect_antennas(graph, encoder, modulator, n_tx)
    plumbing.connect_antennas(graph, modulator, rx, n_tx)
    frames = []
    listener = plumbing.Listener(frames.append)
    graph.msg_connect(rx, "frames", listener, "in")
    graph.start()
    try:
        n_packets = 0
        for port, entries in messages:
            message = pmt.to_pmt(entries)
            if port == "pdus":
                message = pmt.cons(message, pmt.init_u8vector(50, range(50)))
                n_packets += 1
            encoder.to_basic_block()._post(pmt.intern(port), message)
            _qa.wait_until(
                lambda n=n_packets, port=port: (
                    encoder.empty_p(pmt.intern(port)) and len(frames) == n
                )
            )
    finally:
        graph.stop()
        graph.wait()
    assert all(frame["status"] == "good" for frame in frames)
    return [settings_of(frame) for frame in frames]


def test_a_packet_s_settings_go_before_advice_and_that_before_the_block_s():
    advice = {"constellation": "none,qam64", "code_rate": "2/3", "ldpc": True}
    messages = [
        ("pdus", {}),
        ("advice", advice),
        ("pdus", {}),
        ("pdus", {"constellation": ["bpsk", None], "code_rate": "5/6"}),
        ("pdus", {"constellation": "qam256", "status": "good"}),  # passed on from a receiver
        ("pdus", {}),
    ]
    advised, own = settings_of(advice), ("qam16", "1/2", False)
    found = post_all(messages, constellation="qam16", advice_lifetime=3)
    assert found == [own, advised, ("bpsk,none", "5/6", False), advised, own]


def test_bad_settings_and_bad_advice_are_named_and_lose_no_packet(capfd):
    messages = [
        ("pdus", {"constellation": "qam16,qam16,qam16"}),
        ("pdus", {"ldpc": 3}),
        ("advice", {"constellation": "none,none"}),
        ("advice", 7),
        ("pdus", {}),
    ]
    assert post_all(messages) == [("qpsk", "1/2", False)] * 3
    log = "".join(capfd.readouterr())
    for words in "lists 3 antennas", "ldpc must be", "at least one antenna", "a dictionary":
        assert words in log


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constellation": ["qpsk"] * 3}, "lists 3 antennas"),
        ({"constellation": [None, None]}, "at least one antenna"),
        ({"constellation": "qpsk,8psk"}, "8psk"),
        ({"code_rate": "7/8"}, "5/6"),
        ({"advice_lifetime": -1}, "advice_lifetime"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        vblast.mimo_ofdm_tx(2, **options)


def run(model, n_packets, fixed=None, gains=1):
    with closed_loop.burst_by_burst(model, 16) as air:
        outcome = closed_loop.send_packets(
            lambda sent, is_new: air(np.complex64(gains) * sent, is_new),
            vblast.frame_format("default", 4),
            4,
            np.random.default_rng(0),
            n_packets=n_packets,
            packet_len=1000,
            redraws=True,
            fixed=fixed and dict(zip(KEYS, fixed, strict=True)),
        )
    return 8000 * outcome.arrived.sum() / outcome.samples.sum(), 1 - outcome.arrived.mean()


# Each with the best fixed setting that bench/rate_control.py finds.
@pytest.mark.parametrize(
    ("snr_db", "room", "gains", "best"),
    [
        (20, ECHOES, 1, ("qam16", "5/6", True)),
        (20, {**ECHOES, "tx_correlation": 0.7, "rx_correlation": 0.7}, 1, ("qam16", "2/3", True)),
        (20, {"k_factor": 100}, 1, ("qam256,none,none,none", "3/4", True)),
        (15, ECHOES, [[1], [0], [1], [1]], ("qam16,none,qam16,qam16", "3/4", True)),
    ],
)
def test_advice_does_as_well_as_the_best_fixed_setting(snr_db, room, gains, best):
    def model():
        return vblast.mimo_channel_model(4, 4, snr_db=snr_db, redraw_key="tx_sob", seed=11, **room)

    throughput, lost = run(model(), 100, gains=gains)
    assert lost <= 0.06
    assert throughput > 0.99 * run(model(), 100, best, gains)[0] > 1


def test_advice_holds_still_while_the_channel_does():
    model = vblast.mimo_channel_model(4, 4, snr_db=20, tx_correlation=0.7, doppler=1e-6, **ECHOES)
    with closed_loop.burst_by_burst(model, 16) as air:
        layout, rng = vblast.frame_format("default", 4), np.random.default_rng(0)
        outcome = closed_loop.send_packets(
            air, layout, 4, rng, n_packets=150, packet_len=1000, redraws=False
        )
    changes = sum(one != other for one, other in itertools.pairwise(outcome.settings))
    assert 2 <= changes <= 15
    assert outcome.arrived.mean() > 0.95


@pytest.mark.parametrize("lag", [1, 30])
def test_late_advice_drops_an_antenna_and_brings_it_back(lag):
    layout, rng = vblast.frame_format("default", 3), np.random.default_rng(0)
    ends = parts._link_ends(layout, 3, "osic", 10)
    waiting = collections.deque(
        [{"constellation": "qpsk", "code_rate": "1/2", "ldpc": False}] * lag
    )
    used, n_good = [], 0
    model = vblast.mimo_channel_model(3, 3, snr_db=22, seed=2, **ECHOES)
    with closed_loop.burst_by_burst(model, 16) as air:
        for index in range(600):
            used.append(waiting.popleft())
            sent = ends.send(rng.bytes(500), **used[-1])
            sent[0] *= not 200 <= index < 300
            ((sequence, advice),) = ends.receive(air(sent, False))
            waiting.append(advice)
            n_good += sequence == index
    is_silent = np.array([own["constellation"].startswith("none") for own in used])
    assert np.flatnonzero(is_silent).tolist() == list(range(200 + lag, 300 + lag))
    assert n_good >= 600 * 0.96 - lag


def test_the_loop_closes_in_a_flowgraph_that_still_ends():
    graph = gr.top_block()
    packets = link.random_packets(*[1000] * 400)
    tx = link.transmitter(graph, packets, 4)
    model = vblast.mimo_channel_model(4, 4, snr_db=25, k_factor=1000)
    rx = vblast.mimo_ofdm_rx(4, 4)
    plumbing.connect_antennas(graph, tx, model, 4)
    plumbing.connect_antennas(graph, model, rx, 4)
    graph.msg_connect(rx, "advice", tx, "advice")
    got = link.listen(graph, rx, "pdus", "advice")
    assert "none" in got.advice[-1]["constellation"]
    assert [pdu["sequence"] for pdu in got.pdus if pdu["sequence"] >= 200][:20] == [
        *range(200, 220)
    ]
    assert all(bytes(pdu["payload"]) == packets[pdu["sequence"]] for pdu in got.pdus)


def test_the_stages_advise_as_the_receiver_does():
    samples = heard(link.transmit(link.random_packets(800), 3), 3, 18)
    (whole,) = link.receive(samples, 3, ports=["advice"], passes=1).advice
    (staged,) = link.receive_by_stages(samples, 3, ports=["advice"]).advice
    assert settings_of(whole) == settings_of(staged) != ("qpsk", "1/2", False)


def test_the_commands_send_save_and_plot_mixed_frames(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (payload,) = link.random_packets(3000)
    (tmp_path / "in.bin").write_bytes(payload)
    send = "tx in.bin x.npy --n-tx 3 --constellation qam64,none,qpsk --rate 5/6 --ldpc"
    assert _cli.main(send.split()) == 0
    take = "rx x.npy --n-tx 3 --payload out.bin --save s.npz --plot p.png"
    assert _cli.main(take.split()) == 0
    assert (tmp_path / "out.bin").read_bytes() == payload
    assert "qam64,none,qpsk 5/6 LDPC" in capsys.readouterr().out
    symbols = np.load("s.npz")["symbols"][0]
    assert [len(np.unique(symbols[..., tx])) for tx in range(3)] == [64, 1, 4]


if __name__ == "__main__":
    _qa.main(__file__)
