# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver beside itself given the true channel, noise and timing."""

import numpy as np
import pmt

from gnuradio import gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._link.hier import link_equalizer
from gnuradio.vblast._qa import link

N, LENGTH, GAP, LEVEL = 4, 1000, 16, 0.125
PROFILE = np.exp(-np.arange(12) / 2)  # an RMS delay spread of 2 samples, 100 ns at 20 MS/s
MODE = {"constellation": "qam16", "code_rate": "3/4"}


def _tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value))


class Comparison:
    """4x4 16-QAM at rate 3/4, with a fresh multipath channel for each packet."""

    def __init__(self, n_packets, seed=0):
        self.format = vblast.frame_format("default", N)
        self.n_packets = n_packets
        self.taps = link.rayleigh_taps(PROFILE, n_packets, N, N, seed=seed)
        packets = link.random_packets(*[LENGTH] * n_packets, seed=seed)
        sent = link.transmit(packets, N, gap=GAP, **MODE)
        self.frame_len = sent.shape[1] // n_packets
        starts = [_tag(i * self.frame_len, "draw", pmt.PMT_T) for i in range(n_packets)]
        self.clean = link.through_channel(sent, N, starts, taps=self.taps, redraw_key="draw")
        self.noise = link.rayleigh_taps([1], *self.clean.shape, seed=seed + 1)[..., 0]

    def _noisy(self, snr_db):
        noise_var = N * LEVEL**2 * 10 ** (-snr_db / 10)
        return (self.clean + noise_var**0.5 * self.noise).astype(np.complex64), noise_var

    def real(self, snr_db, method, **options):
        """The packet error rate. This receiver also faces a frequency offset."""
        samples = self._noisy(snr_db)[0]
        samples *= np.exp(2j * np.pi * 0.7 / 64 * np.arange(samples.shape[1]))
        heard = link.receive(samples, N, ("pdus",), method=method, **options)
        return 1 - len(heard.packets) / self.n_packets

    def genie(self, snr_db, method):
        samples, noise_var = self._noisy(snr_db)
        frames = samples[:, : self.n_packets * self.frame_len].reshape(N, self.n_packets, -1)
        data = frames[..., 160 + (4 + 3) * 80 : -GAP].reshape(N, self.n_packets, -1, 80)[..., 16:]
        n_symbols = data.shape[2]
        y = np.fft.fftshift(np.fft.fft(data), axes=-1) / 8
        shifts = np.exp(-2j * np.pi * np.outer(self.format.cyclic_shifts, np.arange(-32, 32)) / 64)
        channels = (
            np.fft.fftshift(np.fft.fft(self.taps, 64), axes=-1) * shifts * LEVEL * 8 / 52**0.5
        )

        tags = [
            _tag(0, "mimo_noise_var", pmt.from_double(noise_var)),
            _tag(0, "mimo_constellation", pmt.intern(MODE["constellation"])),
        ]
        for i, channel in enumerate(channels):
            header = {"length": LENGTH, "sequence": i, "n_symbols": n_symbols, **MODE}
            tags.append(_tag(i * n_symbols, "mimo_frame", pmt.to_pmt(header)))
            tags.append(vblast.channel_tag(channel.transpose(2, 0, 1), i * n_symbols))
        graph = gr.top_block()
        equalizer = link_equalizer(self.format, N, method)
        decoder = vblast.mimo_packet_decoder(self.format)
        link.feed(graph, y, equalizer, tags, vlen=64)
        for port in range(2 * N):
            graph.connect((equalizer, port), (decoder, port))
        _qa.run_flowgraph(graph, timeout=300)
        assert decoder.frames_seen() == self.n_packets
        return decoder.frames_bad() / self.n_packets


def snr_at_ten_percent(error_rate, method, start=20):
    """Steps by 1 dB to either side of 10%, and interpolates the logarithm."""
    snr, rate = start, error_rate(start, method)
    step = 1 if rate > 0.1 else -1
    while abs(snr - start) < 15:
        following = error_rate(snr + step, method)
        if (following > 0.1) != (rate > 0.1):
            logs = np.log(np.maximum([rate, following], 1e-3))
            return snr + step * (np.log(0.1) - logs[0]) / (logs[1] - logs[0])
        snr, rate = snr + step, following
    raise AssertionError(f"{method} does not cross 10% within 15 dB of {start} dB")
