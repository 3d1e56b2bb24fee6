# SPDX-License-Identifier: GPL-3.0-or-later
"""Stands in for gr-uhd and gr-soapy, so that the examples for radios run with no device.

The sink treats bursts as theirs do: a USRP keeps its channels in step only on a burst that has a
`tx_time`, and Soapy sends a plain stream. The source plays what the sink sent through a channel.
A USRP's also overflows once, and then tags the time again.
"""

import threading
from types import SimpleNamespace

import numpy as np
import pmt

from gnuradio import gr

N_BURSTS = 5
LOST = 777  # samples, in the overflow
_SKEW = 300  # samples between the channels of an untimed burst
_MIXING = np.array([[1, 0.4j], [-0.3, 0.9]])


class Air:
    def __init__(self):
        self.samples = [], []
        self.tags = {}  # by offset on input 0, which is all that the real sinks read
        self.is_full = threading.Event()
        self.calls = {}  # the last arguments of each setter, by name and channel
        self.rate = self.length_key = None

    def starts(self):
        return sorted(offset for offset, tags in self.tags.items() if "tx_sob" in tags)

    def bursts(self, length_key):
        """Each whole burst's tx_time in seconds, or None, and its samples."""
        samples = np.array([np.concatenate(pieces) for pieces in self.samples])
        for start in self.starts()[:N_BURSTS]:
            time, length = self.tags[start].get("tx_time"), self.tags[start][length_key]
            if time is not None:
                time = pmt.to_uint64(pmt.tuple_ref(time, 0)) + pmt.to_double(pmt.tuple_ref(time, 1))
            yield time, samples[:, start : start + pmt.to_long(length)]


class _Settable:
    """Takes the setters that the real block has."""

    def adopt(self, real, air):
        def setter(name):
            def record(value, *rest):
                air.calls[(name, *rest)] = value
                air.rate = value if name == "set_samp_rate" else air.rate

            return record

        self.air = air
        for name in dir(real):
            if name.startswith("set_") and not hasattr(self, name):
                setattr(self, name, setter(name))
        return self


class Sink(gr.sync_block, _Settable):
    def __init__(self):
        gr.sync_block.__init__(self, "sink", [np.complex64] * 2, None)

    def work(self, inputs, _):
        if self.air.is_full.is_set():
            return -1
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            self.air.tags.setdefault(tag.offset, {})[str(tag.key)] = tag.value
        for pieces, samples in zip(self.air.samples, inputs, strict=True):
            pieces.append(samples.copy())
        if len(self.air.starts()) > N_BURSTS:
            self.air.is_full.set()
        return len(inputs[0])


class Source(gr.sync_block, _Settable):
    def __init__(self, listen):
        gr.sync_block.__init__(self, "source", None, [np.complex64] * 2)
        self.listen, self.heard = listen, None

    def work(self, _, outputs):
        if self.heard is None:
            if not self.air.is_full.wait(30):
                return -1
            sent, tags = self.listen(self.air)
            noise = np.random.default_rng(0).standard_normal((2, 2 * sent.shape[1])).view(complex)
            self.heard = _MIXING @ sent + 0.002 * noise
            for offset, key, value in tags:
                self.add_item_tag(0, offset, pmt.intern(key), pmt.to_pmt(value))
        piece, self.heard = np.split(self.heard, [len(outputs[0])], axis=1)
        for output, samples in zip(outputs, piece, strict=True):
            output[: len(samples)] = samples
        return piece.shape[1] or -1


def _as_usrps_do(air):
    bursts = list(air.bursts(air.length_key))
    origin = (bursts[0][0] or 0) - 0.001
    places = [
        20_000 * i if time is None else round((time - origin) * air.rate)
        for i, (time, _) in enumerate(bursts)
    ]
    sent = np.zeros((2, places[-1] + 20_000), complex)
    for place, (time, samples) in zip(places, bursts, strict=True):
        for channel, row in enumerate(samples):
            first = place + (channel * _SKEW if time is None else 0)
            sent[channel, first : first + len(row)] = row
    gap = places[2] - LOST
    tags = []
    for offset, time in (0, origin), (gap, origin + (gap + LOST) / air.rate):
        tags += [(offset, "rx_time", (int(time), time % 1)), (offset, "rx_rate", air.rate)]
    return np.delete(sent, slice(gap, gap + LOST), axis=1), tags


def _as_a_stream(air):
    return np.concatenate([samples for _, samples in air.bursts("burst_len")], axis=1), []


def uhd(real, air):
    def sink(_address, _stream_args, length_key):
        air.length_key = length_key
        return Sink().adopt(real.usrp_sink, air)

    return SimpleNamespace(
        usrp_sink=sink,
        usrp_source=lambda *_: Source(_as_usrps_do).adopt(real.usrp_source, air),
        stream_args=real.stream_args,
        time_spec=real.time_spec,
    )


def soapy(real, air):
    return SimpleNamespace(
        sink=lambda *_: Sink().adopt(real.sink, air),
        source=lambda *_: Source(_as_a_stream).adopt(real.source, air),
    )
