# SPDX-License-Identifier: GPL-3.0-or-later
"""The pcap sink with files, and with pipes whose readers stall, leave and come back."""

import os
import struct

import numpy as np
import pmt
import pytest

from gnuradio import gr, pdu, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._link import outlets, plumbing
from gnuradio.vblast._qa import pipes


def mpdu(number, length=1000):
    return struct.pack("<I", number).ljust(length, b"\xaa")


def post(block, message):
    block.to_basic_block()._post(pmt.intern("in"), message)


def post_mpdus(sink, numbers, length=1000):
    for number in numbers:
        post(sink, pmt.cons(pmt.make_dict(), pmt.init_u8vector(length, list(mpdu(number, length)))))


@pytest.fixture
def start():
    """Starts a flowgraph around a block. Its sender is silent, so the test posts the messages."""
    started = []

    def start(block):
        graph = gr.top_block()
        graph.msg_connect(pdu.pdu_remove(pmt.intern("none")), "pdus", block, "in")
        graph.start()
        started.append((graph, block))
        return graph

    yield start
    for graph, _ in started:
        stop(graph)


def stop(graph):
    graph.stop()
    _qa.wait_for_flowgraph(graph)


@pytest.fixture
def fifo(tmp_path, monkeypatch):
    monkeypatch.setattr(outlets, "MAX_BACKLOG", 200_000)
    os.mkfifo(tmp_path / "fifo")
    return tmp_path / "fifo"


def open_reader(fifo):
    return open(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0)


def test_messages_are_converted_as_pmt_does(start):
    values = {
        "scalars": (True, False, -3, 0.25, 1j, "word", None),
        "list": [1, "two"],
        "nested": {"key": 2.5},
        **{kind: np.arange(3).astype(kind) for kind in ("u1", "i2", "i4", "f4", "f8", "c8")},
        "empty": np.zeros(0, np.float32),
    }
    about = pmt.dict_add(pmt.to_pmt(values), pmt.intern("big"), pmt.from_uint64(2**63 + 1))
    heard = []
    start(listener := plumbing.Listener(heard.append))
    post(listener, about)
    post(listener, pmt.cons(about, pmt.init_u8vector(2, [7, 8])))
    _qa.wait_until(lambda: len(heard) == 2 or listener.error)
    expected = pmt.to_python(about)
    assert repr(heard) == repr([expected, expected | {"payload": np.array([7, 8], np.uint8)}])


def test_pdus_that_share_their_metadata_keep_their_own_entries(start):
    shared, heard = pmt.to_pmt({"a": 1, "b": 2}), []
    abouts = [pmt.acons(pmt.intern("own"), pmt.from_long(n), shared) for n in range(2)]
    abouts += [shared, pmt.cdr(shared), abouts[0], abouts[0]]
    listener = plumbing.Listener(heard.append)
    for about in abouts:
        post(listener, pmt.cons(about, pmt.init_u8vector(1, [5])))
    start(listener)
    _qa.wait_until(lambda: len(heard) == len(abouts))
    assert heard == [pmt.to_python(about) | {"payload": [5]} for about in abouts]


def test_a_file_gets_every_packet(start, tmp_path, monkeypatch):
    monkeypatch.setattr(outlets, "MAX_BACKLOG", 0)
    sink = vblast.wifi_pcap_sink(tmp_path / "out.pcap")
    graph = start(sink)
    post_mpdus(sink, range(2000), 20)
    stop(graph)
    assert (sink.packets_written(), sink.packets_dropped()) == (2000, 0)
    with open(tmp_path / "out.pcap", "rb") as file:
        pipes.read_pcap_header(file.fileno())
        assert all(pipes.read_mpdu(file.fileno()) == mpdu(n, 20) for n in range(2000))


def test_a_message_that_is_no_pdu_is_an_error(start, tmp_path):
    sink = vblast.wifi_pcap_sink(tmp_path / "out.pcap")
    post_mpdus(sink, [0])
    post(sink, pmt.intern("word"))
    start(sink)
    _qa.wait_until(lambda: sink.error)
    assert "not a PDU" in str(sink.error)
    assert sink.packets_written() == 1


@pytest.mark.parametrize("length", [1000, 11_000])  # a pipe takes the longer ones in parts
def test_a_stalled_reader_gets_a_bounded_backlog_of_whole_packets(start, fifo, length, capfd):
    with open_reader(fifo) as reader:
        sink, count = vblast.wifi_pcap_sink(fifo), 1_500_000 // length
        start(sink)
        post_mpdus(sink, range(count), length)
        post(sink, pmt.intern("the end"))
        _qa.wait_until(lambda: sink.error)
        n_kept = count - sink.packets_dropped()
        assert 0.9 * outlets.MAX_BACKLOG < (n_kept - sink.packets_written()) * length <= 200_000
        pipes.read_pcap_header(reader.fileno())
        assert all(pipes.read_mpdu(reader.fileno()) == mpdu(n, length) for n in range(n_kept))
        _qa.wait_until(lambda: sink.packets_written() == n_kept)
    assert "dropped so far" in "".join(capfd.readouterr())


def test_a_stalled_reader_does_not_hang_a_stop(start, fifo, monkeypatch, capfd):
    monkeypatch.setattr(outlets, "_STALL", 0.1)
    with open_reader(fifo):
        sink = vblast.wifi_pcap_sink(fifo)
        graph = start(sink)
        post_mpdus(sink, range(1500))
        stop(graph)
    assert 0 < sink.packets_written() == 1500 - sink.packets_dropped() < 1500
    assert f"{sink.packets_dropped():,} packet(s) dropped" in "".join(capfd.readouterr())


def test_each_reader_of_a_named_pipe_gets_a_header(start, fifo):
    with open_reader(fifo):  # which leaves a header and a packet unread
        sink = vblast.wifi_pcap_sink(fifo)
        start(sink)
        post_mpdus(sink, [0])
        _qa.wait_until(lambda: sink.packets_written() == 1)
    for turn in 1, 2:
        post_mpdus(sink, [99])
        _qa.wait_until(lambda turn=turn: sink.packets_dropped() == turn)
        with open_reader(fifo) as reader:
            pipes.read_pcap_header(reader.fileno())
            post_mpdus(sink, [turn])
            assert pipes.read_mpdu(reader.fileno()) == mpdu(turn)
    assert sink.error is None


if __name__ == "__main__":
    _qa.main(__file__)
