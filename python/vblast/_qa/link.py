# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs around the link's blocks."""

from types import SimpleNamespace

import numpy as np

from gnuradio import blocks, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._link import plumbing
from gnuradio.vblast._link.hier import link_equalizer


def random_packets(*lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(length) for length in lengths]


def feed(graph, samples, block, tags=(), vlen=1):
    for port, row in enumerate(samples):
        source = blocks.vector_source_c(np.ravel(row), vlen=vlen, tags=tags if port == 0 else [])
        graph.connect(source, (block, port))


def collect(graph, block, n_ports, vlen=1, **run_options):
    """Runs the flowgraph, and returns the block's outputs and the tags on the first."""
    sinks = [blocks.vector_sink_c(vlen) for _ in range(n_ports)]
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    _qa.run_flowgraph(graph, **run_options)
    return np.array([sink.data() for sink in sinks], np.complex64), sinks[0].tags()


def listen(graph, block, *ports, senders=None, **run_options):
    """Runs the flowgraph, and returns the messages from each port of `block` or `senders`."""
    heard = {port: [] for port in ports}
    listeners = [plumbing.Listener(heard[port].append) for port in ports]
    for port, listener in zip(ports, listeners, strict=True):
        graph.msg_connect((senders or {}).get(port, block), port, listener, "in")
    _qa.run_flowgraph(graph, **run_options)
    assert not any(listener.error for listener in listeners)
    packets = [bytes(pdu["payload"]) for pdu in heard.get("pdus", ())]
    return SimpleNamespace(packets=packets, **heard)


def transmitter(graph, packets, n_tx, **options):
    tx = vblast.mimo_ofdm_tx(n_tx, length_key=plumbing.LENGTH_KEY, **options)
    graph.packet_source = plumbing.PacketSource(packets)
    graph.connect(graph.packet_source, tx)
    return tx


def transmit(packets, n_tx, **options):
    graph = gr.top_block()
    return collect(graph, transmitter(graph, packets, n_tx, **options), n_tx)[0]


def through_channel(samples, n_rx, tags=(), max_noutput_items=10_000_000, **options):
    graph = gr.top_block()
    channel = vblast.mimo_channel_model(len(samples), n_rx, **options)
    feed(graph, samples, channel, tags)
    return collect(graph, channel, n_rx, max_noutput_items=max_noutput_items)[0]


def receive(samples, n_tx, ports=("pdus", "frames"), max_noutput_items=10_000_000, **options):
    graph = gr.top_block()
    rx = vblast.mimo_ofdm_rx(n_tx, len(samples), **options)
    feed(graph, samples, rx)
    return listen(graph, rx, *ports, max_noutput_items=max_noutput_items)


def receiver_stages(frame_format, n_rx, method="osic", **mode):
    return [
        vblast.mimo_ofdm_sync(frame_format, n_rx),
        vblast.mimo_ofdm_demodulator(frame_format, n_rx),
        vblast.mimo_channel_estimator(frame_format, n_rx, method=method, **mode),
        link_equalizer(frame_format, n_rx, method),
        vblast.mimo_packet_decoder(frame_format),
    ]


def receive_by_stages(samples, n_tx, ports=("pdus", "frames"), frame_format="default", **options):
    graph = gr.top_block()
    stages = receiver_stages(vblast.frame_format(frame_format, n_tx), len(samples), **options)
    feed(graph, samples, stages[0])
    for antenna in range(len(samples)):
        graph.connect(*((stage, antenna) for stage in stages[:-1]))
    plumbing.connect_antennas(graph, *stages[-2:], 2 * n_tx)
    return listen(graph, stages[-1], *ports, senders={"channel": stages[2]})


def loop_back(packets, n_tx, n_rx, channel, dc=0, ports=("pdus", "frames"), rx=None, **tx_options):
    """The whole link in one flowgraph. `channel` and `rx` are those blocks' options."""
    graph = gr.top_block()
    tx = transmitter(graph, packets, n_tx, **tx_options)
    model = vblast.mimo_channel_model(n_tx, n_rx, **channel)
    receiver = vblast.mimo_ofdm_rx(n_tx, n_rx, frame_format=tx.frame_format, **(rx or {}))
    plumbing.connect_antennas(graph, tx, model, n_tx)
    for antenna, offset in enumerate(np.broadcast_to(dc, n_rx)):
        adder = [blocks.add_const_cc(complex(offset))] if offset else []
        graph.connect((model, antenna), *adder, (receiver, antenna))
    return listen(graph, receiver, *ports, timeout=300)


def rayleigh_taps(profile, *shape, seed=0):
    """`[*shape, delay]`, with the profile's powers scaled to a sum of 1."""
    parts = np.random.default_rng(seed).standard_normal((2, *shape, len(profile)))
    return (parts[0] + 1j * parts[1]) * np.sqrt(np.divide(profile, 2 * np.sum(profile)))
