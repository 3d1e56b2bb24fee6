# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes simulated_2x4.sigmf-meta and its data in the current folder. No radio is involved."""

import numpy as np
import pmt

from gnuradio import blocks, gr, vblast

PACKETS = [
    b"This recording is simulated.",
    b"Two streams of 16-QAM reach four antennas through a few echoes.",
    b"Replace it with a capture of your own. " * 4,
]

starts = np.cumsum([0, *map(len, PACKETS)])
tags = [
    gr.python_to_tag((int(start), pmt.intern("packet_len"), pmt.from_long(len(packet))))
    for start, packet in zip(starts, PACKETS, strict=False)
]
tags.append(gr.python_to_tag((int(starts[-2]), pmt.intern("last"), pmt.PMT_T)))
source = blocks.vector_source_b(list(b"".join(PACKETS)), tags=tags)
tx = vblast.mimo_ofdm_tx(2, constellation="qam16", length_key="packet_len", gap=200)
channel = vblast.mimo_channel_model(
    2, 4, snr_db=20, delay_profile=[1, 0.5, 0.2], freq_offset=0.004, clock_ppm=10, seed=1
)
sink = vblast.recording_sink(
    "simulated_2x4.sigmf-meta",
    4,
    sample_rate=2e6,
    dtype="sc16",
    description="Simulated, not received: gr-vblast's transmitter and channel model. "
    "Two streams in the default frame format, four antennas, an SNR of 20 dB.",
)
graph = gr.top_block()
graph.connect(source, tx)
for antenna in range(2):
    graph.connect((tx, antenna), (channel, antenna))
for antenna in range(4):
    graph.connect((channel, antenna), (sink, antenna))
graph.run()
