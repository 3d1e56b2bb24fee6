# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmitter and the whole receiver, each as one block."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gnuradio import gr
from gnuradio.vblast import vblast_python as parts
from gnuradio.vblast._files import PathLike
from gnuradio.vblast._link import presets
from gnuradio.vblast._link.format import FrameFormat

Constellations = str | Sequence[str | None]


def _ports(count: int, size: int = gr.sizeof_gr_complex) -> gr.io_signature:
    return gr.io_signature(count, count, size if count else 0)


def link_equalizer(frame_format: FrameFormat, n_rx: int, method: str) -> gr.block:
    """The equalizer as it stands between the channel estimator and the packet decoder."""
    return parts.mimo_ofdm_equalizer(
        frame_format.n_tx,
        n_rx,
        frame_format.fft_len,
        "qpsk",
        method=method,
        frame_format=frame_format,
    )


class mimo_ofdm_tx(gr.hier_block2):
    """Packets in, one stream of samples per antenna out. See docs/link.md.

    Packets come as PDUs on the port `pdus` or, with a `length_key`, as a tagged byte stream.
    A packet's `tx_time` reaches every antenna's burst. With a `burst_period`, in seconds, bursts
    that bring none are timed that far apart, from `start_time` on the radio's clock.

    `constellation` is one name, or a list with a name or None for each antenna. A receiver's
    messages on the port `advice` replace it, `code_rate` and `ldpc`, until `advice_lifetime`
    frames have gone by without one. See docs/rate-control.md.

    Attributes:
        frame_format: The FrameFormat in use.
    """

    def __init__(
        self,
        n_tx: int,
        *,
        frame_format: FrameFormat | PathLike = "default",
        constellation: Constellations = "qpsk",
        code_rate: str = "1/2",
        length_key: str = "",
        n_symbols: int = 0,
        level: float = parts._default_tx_level,
        gap: int = 0,
        send_short_last: bool = False,
        burst_period: float = 0.0,
        start_time: float = 0.0,
        ldpc: bool = False,
        advice_lifetime: int = parts._default_advice_lifetime,
    ) -> None:
        layout = presets.frame_format(frame_format, n_tx)
        encoder = parts.mimo_packet_encoder(
            layout,
            constellation=constellation,
            code_rate=code_rate,
            length_key=length_key,
            n_symbols=n_symbols,
            send_short_last=send_short_last,
            ldpc=ldpc,
            advice_lifetime=advice_lifetime,
        )
        modulator = parts.mimo_ofdm_modulator(
            layout, level=level, gap=gap, burst_period=burst_period, start_time=start_time
        )
        super().__init__("mimo_ofdm_tx", _ports(1 if length_key else 0, 1), _ports(n_tx))
        self.frame_format = layout
        self._encoder = encoder
        if length_key:
            self.connect(self, encoder)
        else:
            self.message_port_register_hier_in("pdus")
            parts._join_own_port(self.to_basic_block(), "pdus", encoder, outward=False)
        self.message_port_register_hier_in("advice")
        parts._join_own_port(self.to_basic_block(), "advice", encoder, outward=False)
        for tx in range(n_tx):
            self.connect((encoder, tx), (modulator, tx))
            self.connect((modulator, tx), (self, tx))

    def set_constellation(self, constellation: Constellations) -> None:
        self._encoder.set_constellation(constellation)

    def set_code_rate(self, code_rate: str) -> None:
        self._encoder.set_code_rate(code_rate)

    def set_ldpc(self, ldpc: bool) -> None:
        self._encoder.set_ldpc(ldpc)

    def settings(self) -> dict[str, Any]:
        """The `constellation`, `code_rate` and `ldpc` of the next packet that names none."""
        return dict(self._encoder.settings())

    def max_packet_len(self) -> int:
        return int(self._encoder.max_packet_len())

    def frames_sent(self) -> int:
        return int(self._encoder.frames_sent())

    def packets_refused(self) -> int:
        return int(self._encoder.packets_refused())


class mimo_ofdm_rx(gr.hier_block2):
    """One stream of samples per antenna in, packets out. See docs/link.md.

    The message ports are `pdus`, `frames`, `symbols`, `channel` and `advice`. That tells
    a transmitter how to send so that about `target_per` of the packets fail. `constellation`,
    `code_rate`, `ldpc` and `n_symbols` stand in for the header in a format that has none. With
    `estimates=True`, n_tx outputs carry each stream's equalized points, for a display.
    `max_freq_offset` is the range of carrier offsets to search, in carrier spacings.
    `passes` is the most that a frame gets if it fails or has no CRC; 1 turns refinement off.
    `sample_rate`, in Hz, gives frames their `rx_time` when the source sends no `rx_rate` tag.
    `threads` work beside the block's own, by default one for each core. With `live=True` the block
    never holds its source up, and drops and counts what it has no time for. `separate` recovers
    frames that overlap other frames or interference.

    Attributes:
        frame_format: The FrameFormat in use.
    """

    def __init__(
        self,
        n_tx: int,
        n_rx: int,
        *,
        frame_format: FrameFormat | PathLike = "default",
        method: str = "osic",
        constellation: Constellations = "qpsk",
        code_rate: str = "1/2",
        n_symbols: int = 0,
        estimates: bool = False,
        threads: int | None = None,
        max_freq_offset: float | None = None,
        passes: int = parts._default_passes,
        sample_rate: float = 0.0,
        ldpc: bool = False,
        target_per: float = parts._default_target_per,
        live: bool = False,
        separate: bool = True,
    ) -> None:
        layout = presets.frame_format(frame_format, n_tx)
        options = parts._receiver_options(
            method=method,
            constellation=parts._constellation_names(constellation),
            code_rate=code_rate,
            n_symbols=n_symbols,
            threads=parts._usable_cores() if threads is None else threads,
            max_freq_offset=max_freq_offset,
            passes=passes,
            ldpc=ldpc,
            live=bool(live),
            separate=bool(separate),
        )
        receiver = parts._receiver_block(layout, n_rx, options, bool(estimates), target_per)
        receiver.set_sample_rate(sample_rate)
        super().__init__("mimo_ofdm_rx", _ports(n_rx), _ports(n_tx if estimates else 0))
        self.frame_format = layout
        self._receiver = receiver
        for rx in range(n_rx):
            self.connect((self, rx), (receiver, rx))
        for tx in range(n_tx if estimates else 0):
            self.connect((receiver, tx), (self, tx))
        for name in "pdus", "frames", "symbols", "channel", "advice":
            self.message_port_register_hier_out(name)
            parts._join_own_port(self.to_basic_block(), name, receiver, outward=True)

    def set_method(self, method: str) -> None:
        self._receiver.set_method(method)

    def set_passes(self, passes: int) -> None:
        self._receiver.set_passes(passes)

    def set_separate(self, separate: bool) -> None:
        self._receiver.set_separate(bool(separate))

    def frames_seen(self) -> int:
        return int(self._receiver.frames_seen())

    def frames_good(self) -> int:
        return int(self._receiver.frames_good())

    def frames_bad(self) -> int:
        return int(self._receiver.frames_bad())

    def frames_unrefined(self) -> int:
        return int(self._receiver.frames_unrefined())

    def frames_skipped(self) -> int:
        return int(self._receiver.frames_skipped())

    def samples_skipped(self) -> int:
        return int(self._receiver.samples_skipped())

    def error(self) -> str:
        """Why the block has stopped before the end of its input, or ""."""
        return str(self._receiver.error())
