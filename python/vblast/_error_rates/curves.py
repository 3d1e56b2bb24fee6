# SPDX-License-Identifier: GPL-3.0-or-later
"""What a curve measures, one batch of channel draws at a time."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.vblast._carrier_channels import Channel, Measured, Multipath
from gnuradio.vblast._detection import detect
from gnuradio.vblast._error_rates.statistics import Tally
from gnuradio.vblast._link import presets
from gnuradio.vblast._link.closed_loop import frame_length
from gnuradio.vblast._link.trial import check_countable, count_packets, send_as_advised
from gnuradio.vblast._simulation import simulate
from gnuradio.vblast._wifi.trial import count_lost
from gnuradio.vblast.paper import detect_grouped
from gnuradio.vblast.vblast_python import WifiMode, WifiTransmitter, constellation_points, wifi_rx

SHORTCUTS = {"shared-order": "order", "shared-detector": "detector"}
ADAPTIVE = "adaptive"  # as a link's constellation and code rate

_MAX_CARRIERS = 32768


def _columns(curve: Any) -> dict[str, Any]:
    values = {field.name: getattr(curve, field.name) for field in dataclasses.fields(curve)}
    return {**values, "channel": curve.channel.name}


def _fading(channel: Channel, seed: np.random.SeedSequence) -> dict[str, Any]:
    """The arguments that give a simulated link its channels."""
    return {
        "seed": int(seed.generate_state(1)[0] >> 1),
        "delay_profile": channel.delay_profile if isinstance(channel, Multipath) else (1.0,),
        "measured": channel.path if isinstance(channel, Measured) else None,
    }


@dataclass(frozen=True)
class _Setting:
    n_tx: int
    n_rx: int
    constellation: str
    method: str
    channel: Channel

    def check(self) -> None:
        """Raises the detector's ValueError, if it has one for this setting."""
        method = "osic" if self.method in SHORTCUTS else self.method
        H = np.ones((1, self.n_rx, self.n_tx))
        detect(H[..., 0], H, 1, self.constellation, method)

    def columns(self) -> dict[str, Any]:
        return _columns(self)


@dataclass(frozen=True)
class DetectorCurve(_Setting):
    """Uncoded bit errors, with the channel and the noise power known exactly."""

    group: int | None

    rate_name = "ber"
    unit = "bit"

    @property
    def _n_points(self) -> int:
        return len(constellation_points(self.constellation))

    @property
    def _bits_per_symbol(self) -> int:
        return self._n_points.bit_length() - 1

    @property
    def sent_per_draw(self) -> int:
        return self.channel.n_carriers * self.n_tx * self._bits_per_symbol

    @property
    def draws_per_batch(self) -> int:
        """Some tens of milliseconds of work, in a few megabytes."""
        work = self.n_tx * self.n_rx + 8
        if self.method == "list":
            work += self.n_tx**2 * self._n_points // 16
        elif self.method in SHORTCUTS:
            work += self.n_tx * (4 * work + self._n_points)
        return max(1, 2**20 // (work * self.channel.n_carriers))

    def _decide(self, y: Any, H: Any, noise_var: float) -> Any:
        if self.group:
            share = SHORTCUTS[self.method]
            return detect_grouped(y, H, noise_var, self.constellation, self.group, share)
        vectors, matrices = y.reshape(-1, self.n_rx), H.reshape(-1, self.n_rx, self.n_tx)
        parts = [slice(i, i + _MAX_CARRIERS) for i in range(0, len(vectors), _MAX_CARRIERS)]
        found = [
            detect(
                vectors[part], matrices[part], noise_var, self.constellation, self.method
            ).indices
            for part in parts
        ]
        return np.concatenate(found).reshape(*y.shape[:-1], self.n_tx)

    def run(self, snr_db: float, draws: int, seed: np.random.SeedSequence) -> Tally:
        rng = np.random.default_rng(seed)
        H = self.channel.draw(rng, draws, self.n_tx, self.n_rx)
        link = simulate(
            self.n_tx,
            self.n_rx,
            H.shape[1],
            self.constellation,
            snr_db,
            n_symbols=draws,
            H=H,
            seed=rng,
        )
        flipped = self._decide(link.y, H, link.noise_var) ^ link.indices
        weights = np.array([label.bit_count() for label in range(self._n_points)])
        errors = weights[flipped].sum(axis=(1, 2))
        return Tally(
            draws=draws,
            sent=draws * self.sent_per_draw,
            errors=int(errors.sum()),
            squares=int(errors @ errors),
            symbol_errors=np.count_nonzero(flipped),
        )

    def further_rates(self, tally: Tally) -> dict[str, float]:
        return {"ser": tally.symbol_errors * self._bits_per_symbol / tally.sent}


@dataclass(frozen=True)
class LinkCurve(_Setting):
    """Packets lost by the whole coded link, and its throughput. Each packet is a draw."""

    code_rate: str
    packet_len: int
    frame_format: str
    ldpc: bool = False

    rate_name = "per"
    unit = "packet"
    sent_per_draw = 1
    draws_per_batch = 50

    def _frame_length(self) -> int:
        settings = {name: getattr(self, name) for name in ("constellation", "code_rate", "ldpc")}
        layout = presets.frame_format(self.frame_format, self.n_tx)
        return frame_length(layout, self.packet_len, settings)

    def check(self) -> None:
        _Setting(self.n_tx, self.n_rx, "qpsk", self.method, self.channel).check()
        check_countable(presets.frame_format(self.frame_format, self.n_tx), self.packet_len)
        if self.constellation != ADAPTIVE:
            self._frame_length()

    def columns(self) -> dict[str, Any]:
        return {name: value for name, value in _columns(self).items() if name != "ldpc"}

    def _run_adaptive(self, snr_db: float, draws: int, seed: np.random.SeedSequence) -> Tally:
        outcome = send_as_advised(
            layout=presets.frame_format(self.frame_format, self.n_tx),
            n_rx=self.n_rx,
            method=self.method,
            snr_db=snr_db,
            n_packets=draws,
            packet_len=self.packet_len,
            **_fading(self.channel, seed),
        )
        lost = int(np.count_nonzero(~outcome.arrived))
        return Tally(draws, draws, lost, lost, samples=int(outcome.samples.sum()))

    def run(self, snr_db: float, draws: int, seed: np.random.SeedSequence) -> Tally:
        if self.constellation == ADAPTIVE:
            return self._run_adaptive(snr_db, draws, seed)
        sent, lost = count_packets(
            n_tx=self.n_tx,
            n_rx=self.n_rx,
            constellation=self.constellation,
            code_rate=self.code_rate,
            method=self.method,
            snr_db=snr_db,
            n_packets=draws,
            packet_len=self.packet_len,
            frame_format=self.frame_format,
            ldpc=self.ldpc,
            **_fading(self.channel, seed),
        )
        return Tally(sent, sent, lost, lost, samples=sent * self._frame_length())

    def throughput(self, tally: Tally, error_rate: float) -> float:
        """Payload bits that arrive for each sample sent, which is bit/s/Hz."""
        return (1 - error_rate) * 8 * self.packet_len * tally.sent / tally.samples

    def further_rates(self, tally: Tally) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class WifiCurve:
    """Frames lost by a Wi-Fi link. Each is a draw. The fields after `channel` are a WifiMode's."""

    n_tx: int
    n_rx: int
    method: str
    packet_len: int
    channel: Channel
    format: str
    mcs: int
    streams: int = 0
    bandwidth: int = 20
    short_guard: bool = False
    ldpc: bool = False
    stbc: int = 0
    he_options: tuple[tuple[str, Any], ...] = ()  # those that were given, each a further column

    rate_name = "per"
    unit = "packet"
    sent_per_draw = 1
    draws_per_batch = 100

    @property
    def mode(self) -> WifiMode:
        names = "format", "mcs", "streams", "bandwidth", "short_guard", "ldpc", "stbc"
        return WifiMode(**{name: getattr(self, name) for name in names}, **dict(self.he_options))

    def check(self) -> None:
        """Raises ValueError if the mode, the antennas and the length do not go together."""
        if not 5 <= self.packet_len <= 65535:
            raise ValueError(f"packet_len is {self.packet_len}; with the FCS it must be 5 to 65535")
        wifi_rx(self.n_rx, method=self.method)
        WifiTransmitter(self.n_tx, bandwidth=self.bandwidth).send(
            self.mode, [bytes(self.packet_len)]
        )

    def columns(self) -> dict[str, Any]:
        columns = _columns(self) | {"streams": self.mode.streams}
        del columns["he_options"]
        return columns | dict(self.he_options)

    def run(self, snr_db: float, draws: int, seed: np.random.SeedSequence) -> Tally:
        lost = count_lost(
            mode=self.mode,
            n_tx=self.n_tx,
            n_rx=self.n_rx,
            method=self.method,
            snr_db=snr_db,
            n_packets=draws,
            packet_len=self.packet_len,
            **_fading(self.channel, seed),
        )
        return Tally(draws=draws, sent=draws, errors=lost, squares=lost)

    def further_rates(self, tally: Tally) -> dict[str, float]:
        return {}


Curve = DetectorCurve | LinkCurve | WifiCurve
