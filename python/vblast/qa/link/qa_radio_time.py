# SPDX-License-Identifier: GPL-3.0-or-later
"""tx_time on the way out, rx_time on the way in, and the end of a file."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, pdu, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._link.plumbing import connect_antennas
from gnuradio.vblast._qa import link

DATE = 1_800_000_000


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def burst_times(tags, as_pdus=False, **options):
    """Three packets of 4 bytes. Returns each burst's tx_time, or None."""
    graph = gr.top_block()
    source = blocks.vector_source_b(range(12), False, 1, tags)
    tx = vblast.mimo_ofdm_tx(3, length_key="" if as_pdus else "len", **options)
    if as_pdus:
        convert = pdu.tagged_stream_to_pdu(gr.types.byte_t, "len")
        graph.connect(source, convert)
        graph.msg_connect(convert, "pdus", tx, "pdus")
    else:
        graph.connect(source, tx)
    sinks = [blocks.vector_sink_c() for _ in range(3)]
    for antenna, sink in enumerate(sinks):
        graph.connect((tx, antenna), sink)
    _qa.run_until(
        graph,
        lambda: (
            sum(str(t.key) == "tx_eob" for s in sinks for t in s.tags())
            == 3 * (3 - tx.packets_refused())
        ),
    )
    found = []
    for sink in sinks:
        times = {t.offset: t.value for t in sink.tags() if str(t.key) == "tx_time"}
        assert all(pmt.is_uint64(pmt.tuple_ref(time, 0)) for time in times.values())
        starts = [t.offset for t in sink.tags() if str(t.key) == "tx_sob"]
        assert set(times) <= set(starts)
        found.append([pmt.to_python(times[at]) if at in times else None for at in starts])
    assert found[0] == found[1] == found[2]
    return found[0]


LENGTHS = [tag(offset, "len", 4) for offset in (0, 4, 8)]


@pytest.mark.parametrize("as_pdus", [False, True])
def test_tx_time_reaches_every_antenna(as_pdus):
    tags = [tag(0, "tx_time", (DATE, 1e-7)), *LENGTHS, tag(8, "tx_time", 7.25)]
    assert burst_times(tags, as_pdus) == [(DATE, 1e-7), None, (7, 0.25)]


@pytest.mark.parametrize("value", ["soon", -1.0, float("nan"), (1, 2, 3)])
def test_a_packet_whose_time_is_malformed_is_not_sent(capfd, value):
    assert burst_times([*LENGTHS, tag(4, "tx_time", value)]) == [None, None]
    assert "a packet is not sent: tx_time must be" in "".join(capfd.readouterr())


def test_a_period_times_the_bursts_that_bring_no_time():
    options = {"burst_period": 0.75, "start_time": 2.5}
    assert burst_times(LENGTHS, **options) == [(2, 0.5), (3, 0.25), (4, 0)]
    assert burst_times([*LENGTHS, tag(4, "tx_time", 9)], **options) == [(2, 0.5), (9, 0), (9, 0.75)]


def frames_with(tags, by_stages, **options):
    """Four frames, 2,000 samples apart, from sample 500."""
    frame = link.transmit([b"time"], 2)
    samples = np.tile(np.pad(frame, ((0, 0), (500, 1500 - frame.shape[1]))), 4)
    graph = gr.top_block()
    if by_stages:
        stages = link.receiver_stages(vblast.frame_format(), 2)
        stages[0] = vblast.mimo_ofdm_sync("default", 2, **options)
        for antenna in range(2):
            graph.connect(*((stage, antenna) for stage in stages[:-1]))
        connect_antennas(graph, *stages[-2:], 4)
    else:
        stages = [vblast.mimo_ofdm_rx(2, 2, **options)]
    link.feed(graph, samples, stages[0], tags)
    return link.listen(graph, stages[-1], "pdus").pdus


@pytest.mark.parametrize("by_stages", [False, True])
def test_rx_time_follows_overflows(by_stages):
    """One overflow ends at a frame's first sample, one in a preamble, and one in a frame's data."""
    tags = [tag(0, "rx_time", (DATE, 0.9999)), tag(0, "rx_rate", 1e6)]
    tags += [tag(at, "rx_time", (DATE + i, 0.5)) for i, at in [(5, 2500), (6, 4510), (7, 7250)]]
    seconds, fractions = zip(*(f["rx_time"] for f in frames_with(tags, by_stages)), strict=True)
    assert seconds == (DATE + 1, DATE + 5, DATE + 6, DATE + 6)
    assert fractions == pytest.approx([0.0004, 0.5, 0.49999, 0.50199], abs=1e-9)


@pytest.mark.parametrize("by_stages", [False, True])
def test_rx_time_needs_a_rate(capfd, by_stages):
    tags = [tag(2000, "rx_time", (3, 0.0))]
    assert not any("rx_time" in frame for frame in frames_with(tags, by_stages))
    assert "".join(capfd.readouterr()).count("set sample_rate") == 1
    times = [frame.get("rx_time") for frame in frames_with(tags, by_stages, sample_rate=2000)]
    assert times == [None, (3, 0.25), (4, 0.25), (5, 0.25)]


@pytest.mark.parametrize("wanted", [False, True])
def test_a_files_short_last_packet(capfd, wanted):
    data = link.random_packets(250)[0]
    graph, rx = gr.top_block(), vblast.mimo_ofdm_rx(2, 2)
    tx = vblast.mimo_ofdm_tx(2, length_key="len", send_short_last=wanted)
    cutter = blocks.stream_to_tagged_stream(1, 1, 100, "len")
    graph.connect(blocks.vector_source_b(list(data)), cutter, tx)
    connect_antennas(graph, tx, rx, 2)
    heard = link.listen(graph, rx, "pdus")
    assert b"".join(heard.packets) == (data if wanted else data[:200])
    assert heard.pdus[-1]["last"] == wanted
    assert ("send_short_last" in "".join(capfd.readouterr())) != wanted


if __name__ == "__main__":
    _qa.main(__file__)
