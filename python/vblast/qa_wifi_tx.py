# SPDX-License-Identifier: GPL-3.0-or-later
"""The Wi-Fi transmitter and its block."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import WifiMode, WifiTransmitter, _qa
from gnuradio.vblast._qa import wifi


def pdu(data, about=None):
    return pmt.cons(pmt.to_pmt(about or {}), pmt.init_u8vector(len(data), list(data)))


def transmit(tx, n_tx, messages, n_frames):
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(n_tx)]
    for antenna, sink in enumerate(sinks):
        graph.connect((tx, antenna), sink)
    for message in messages:
        tx.to_basic_block()._post(pmt.intern("pdus"), message)

    def bursts_ended(sink):
        return sum(pmt.to_python(tag.key) == "tx_eob" for tag in sink.tags())

    _qa.run_until(graph, lambda: all(bursts_ended(sink) == n_frames for sink in sinks))
    tags = [(t.offset, pmt.to_python(t.key), pmt.to_python(t.value)) for t in sinks[-1].tags()]
    return np.array([sink.data() for sink in sinks]), tags


def test_a_burst_has_its_level_its_gap_and_its_tags():
    sent = wifi.data_frame(np.random.default_rng(0), 1000)
    tx = vblast.wifi_tx(2, WifiMode("vht", 4, streams=2, bandwidth=40), level=0.1, gap=10)
    signal, tags = transmit(tx, 2, [pdu(sent)], 1)
    n = signal.shape[1]
    assert sorted(tags) == [(0, "burst_len", n), (0, "tx_sob", True), (n - 1, "tx_eob", True)]
    assert not signal[:, -400:].any()
    np.testing.assert_allclose(np.std(signal[:, :-400], axis=1), 0.1, rtol=0.03)
    assert wifi.receive(signal, bandwidth=40).mpdus == [sent]


@pytest.mark.parametrize(
    ("fcs", "adds"), [("auto", [1, 0, 0]), ("add", [1, 1, 1]), ("keep", [0, 0, 0])]
)
def test_the_fcs_is_added_as_asked(fcs, adds):
    packets = [b"no check sum", wifi.ack(), b"received with errors"]
    messages = [pdu(packets[0]), pdu(packets[1]), pdu(packets[2], {"fcs_ok": False})]
    signal, _ = transmit(vblast.wifi_tx(fcs=fcs), 1, messages, 3)
    expected = [wifi.with_fcs(p) if add else p for p, add in zip(packets, adds, strict=True)]
    assert wifi.receive(signal, bad_fcs=True).mpdus == expected


def test_waiting_pdus_are_aggregated_and_bad_ones_counted():
    rng = np.random.default_rng(1)
    sent = [wifi.data_frame(rng, 100) for _ in range(5)]
    bad = [pmt.PMT_T, pdu(b""), pdu(bytes(70000))]
    tx = vblast.wifi_tx(1, WifiMode("ht", 3), aggregate=3)
    signal, _ = transmit(tx, 1, bad + [pdu(mpdu) for mpdu in sent], 2)
    got = wifi.receive(signal)
    assert got.mpdus == sent
    assert [frame["mpdus_good"] for frame in got.frames] == [3, 2]
    assert (tx.frames_sent(), tx.packets_refused()) == (2, 3)


def test_a_pdu_with_a_time_starts_a_burst_that_has_it():
    messages = [pdu(wifi.ack()), pdu(wifi.ack(), {"tx_time": (5, 0.5)}), pdu(wifi.ack())]
    _, tags = transmit(vblast.wifi_tx(aggregate=8), 1, messages, 2)
    starts = [offset for offset, key, _ in tags if key == "tx_sob"]
    assert [tag for tag in tags if tag[1] == "tx_time"] == [(starts[1], "tx_time", (5, 0.5))]


def test_the_mode_changes_only_to_one_that_fits():
    tx = vblast.wifi_tx(2)
    tx.set_mode(WifiMode("ht", 9))
    with pytest.raises(ValueError, match="needs 3 antennas, and n_tx is 2"):
        tx.set_mode(WifiMode("ht", 16))
    with pytest.raises(ValueError, match="40 MHz wide"):
        tx.set_mode(WifiMode("ht", 0, bandwidth=40))
    assert tx.mode() == WifiMode("ht", 9)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: WifiMode("eht"), "legacy, ht, vht or he"),
        (lambda: WifiMode("legacy", 54), "0 to 7"),
        (lambda: WifiMode("legacy", ldpc=True), "no short guard, LDPC"),
        (lambda: WifiMode("ht", 32), "0 to 31"),
        (lambda: WifiMode("ht", 8, streams=1), "this HT MCS has 2"),
        (lambda: WifiMode("ht", bandwidth=80), "20 or 40"),
        (lambda: WifiMode("ht", 24, stbc=1), "allows 0 to 0"),
        (lambda: WifiMode("vht", 9), "no VHT MCS 9 at 20 MHz with 1 stream"),
        (lambda: WifiMode("vht", streams=2, stbc=1), "number of streams"),
        (lambda: WifiTransmitter(5), "n_tx is 5"),
        (lambda: WifiTransmitter(1, primary=1), "primary is 1"),
        (lambda: WifiTransmitter(1).send(WifiMode(), []), "0 MPDUs"),
        (lambda: WifiTransmitter(1).send(WifiMode("legacy"), [bytes(4096)]), "1 to 4095"),
        (lambda: WifiTransmitter(1).send(WifiMode(), [bytes(5000)]), "5484 microseconds"),
        (lambda: vblast.wifi_tx(fcs="no"), "auto, add or keep"),
    ],
)
def test_what_the_standard_does_not_have_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


if __name__ == "__main__":
    _qa.main(__file__)
