# SPDX-License-Identifier: GPL-3.0-or-later
"""Find and decode the 802.11a/g/p/n/ac/ax frames in a recording.

In one that is wider than 20 MHz, it finds the channels that are in use and hears them all.
The exit status is 1 if no MPDU has a good FCS.
"""

from __future__ import annotations

import argparse
import contextlib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from gnuradio.vblast._cli import _receiving
from gnuradio.vblast._cli._playing import Player, Ports, SinglePlayer, WidebandPlayer
from gnuradio.vblast._cli._recording_options import Input
from gnuradio.vblast._diagnosis import findings, receivers
from gnuradio.vblast._link.outlets import Outlet
from gnuradio.vblast._link.plumbing import one_by_one
from gnuradio.vblast._link.report import Report
from gnuradio.vblast._recordings.conditioning import MAX_RATIO, Conditioning
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.stream import Stream, description_of
from gnuradio.vblast._wifi import dsss, radiotap, wideband
from gnuradio.vblast._wifi.channel_plan import preambles_in
from gnuradio.vblast._wifi.channel_store import ChannelStore
from gnuradio.vblast._wifi.channels import (
    BANDWIDTHS,
    SLOW_WIDTHS,
    Channel,
    is_wideband,
    widths_within,
)
from gnuradio.vblast._wifi.pcap_writer import PcapWriter, check_labels
from gnuradio.vblast._wifi.plot import WifiPlot
from gnuradio.vblast._wifi.summary import WifiSummary
from gnuradio.vblast.vblast_python import wifi_rx

# The seconds in which 802.11b is looked for: two beacon intervals, or more if nothing was decoded.
_DSSS_GLANCE, _DSSS_SEARCH = 0.21, 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--pcap", type=Path, metavar="OUT", help="write the MPDUs; - is standard output")
    add("--bad-fcs", action="store_true", help="also write those that fail their FCS")
    add(
        "--level-offset",
        type=float,
        default=0.0,
        metavar="DB",
        help="the power in dBm of a signal at 0 dBFS, for the levels in the pcap (default: 0)",
    )
    add(
        "--bandwidth",
        type=int,
        choices=BANDWIDTHS,
        help="MHz to listen to, about the centre (default: every channel that is in use)",
    )
    _receiving.add_arguments(parser, "the channel matrix of each frame")


def _holds_slow_frames(samples: Input, steps: Conditioning) -> bool:
    """Whether a file that is too narrow to be searched for 20 MHz channels has those of 802.11p."""
    rate = description_of(samples).sample_rate
    if isinstance(samples, Stream) or steps.ratio != 1 or not rate or is_wideband(rate):
        return False
    found = preambles_in(findings.loudest_part(samples), rate)
    return any(own.width in SLOW_WIDTHS and own.width * 1e6 < rate for _, own in found)


def _bandwidth(rate: float | None, chosen: int | None, is_slow: bool) -> int:
    """Of the one receiver or, with several, that at whose rate samples are counted."""
    if rate is None:
        if chosen is None:
            raise ValueError(
                "the recording does not say its rate; give --sample-rate, such as 20e6"
            )
        return chosen
    fitting = widths_within(rate)
    if chosen is None and (is_slow or rate / 1e6 in SLOW_WIDTHS):
        return fitting[-1]
    if (chosen or 20) not in fitting:
        raise ValueError(
            f"the sample rate is {rate / 1e6:g} MS/s; listening to {chosen or 20} MHz needs at "
            "least as many. Check --sample-rate and --bandwidth, which is 10 or 5 for 802.11p"
        )
    return chosen or fitting[-1]


def _name_channels(messages: list[dict[str, Any]]) -> None:
    for message in messages:
        if megahertz := radiotap.channel_mhz(message):
            message["channel_mhz"] = megahertz


class _WifiJob(_receiving.Job):
    summary: WifiSummary

    def __init__(self, args: argparse.Namespace) -> None:
        super().__init__(args, args.pcap)
        with _receiving.naming_flags(args):
            check_labels(args.frequency, args.level_offset)
        if 0 < (args.frequency or 0) < 1e6:
            warnings.warn("--frequency is in Hz; write 2412 MHz as 2412e6", stacklevel=1)
        self._outlet: Outlet | None = None

    def _choose_width(self, samples: Input, steps: Conditioning, is_slow: bool) -> None:
        recording = description_of(samples)
        rate = steps.rate_after(recording.sample_rate)
        try:
            self._width = _bandwidth(rate, self.args.bandwidth, is_slow)
        except ValueError as error:
            is_file = not isinstance(samples, Stream)
            pointer = receivers.pointer_to_rx(findings.loudest_part(recording)) if is_file else []
            raise ValueError(". ".join([str(error), *pointer])) from None
        self._rate = recording.sample_rate or float(self._width * 10**6 / steps.ratio)
        recording.sample_rate = self._rate
        if self._rate > MAX_RATIO * min(self._width, 20) * 1e6:
            raise ValueError(
                f"the sample rate is {self._rate / 1e6:g} MS/s, which is over {MAX_RATIO} times a "
                "channel's; check --sample-rate"
            )

    def prepare(self, samples: Input, steps: Conditioning, live: bool) -> Player:
        is_slow = not self.args.bandwidth and _holds_slow_frames(samples, steps)
        self._choose_width(samples, steps, is_slow)
        options = self.options | {"bad_fcs": self.args.bad_fcs, "live": live}
        receiver = wifi_rx(samples.n_antennas, bandwidth=self._width, **options)
        self._fixed_by = "--bandwidth" if self.args.bandwidth else "--live" if live else None
        if self._fixed_by == "--live" and self._width > 20:
            warnings.warn(
                f"--live does not search for channels, and listens to {self._width} MHz about the "
                "centre; choose a channel with --bandwidth and --retune",
                stacklevel=1,
            )
        if self._fixed_by or not (is_slow or is_wideband(float(self._rate * steps.ratio))):
            ratio = Channel(0, self._width).steps(self._rate).ratio
            return SinglePlayer(samples, replace(steps, ratio=ratio), receiver)
        if options["max_freq_offset"] is None:
            options["max_freq_offset"] = wideband.MAX_FREQ_OFFSET

        def make(width: int) -> Any:
            return wifi_rx(samples.n_antennas, bandwidth=width, **options)

        make(20)  # which allows the least max_freq_offset
        return WidebandPlayer(samples, steps, make, self._width)

    def open_results(
        self, player: Player, report: Report, live: bool, stack: contextlib.ExitStack
    ) -> Ports:
        args, rate = self.args, self._width * 1e6
        self.summary, self.plot = WifiSummary(report, rate), WifiPlot(rate)
        self.store = store = ChannelStore()
        count = one_by_one(lambda frame: self.tally.add(receivers.in_link_terms(frame)))
        ports: Ports = {"frames": [_name_channels, count]}
        if args.pcap:
            pcap = PcapWriter(args.pcap, None, args.level_offset, args.overwrite, live)
            self._outlet = stack.enter_context(contextlib.closing(pcap.outlet))
            self.written = [args.pcap]
            ports["pdus"] = [pcap.write]
        if args.save:
            ports["channel"] = [_name_channels, one_by_one(store.add)]
            ports.setdefault("pdus", []).append(one_by_one(store.add_mpdu))
        return ports

    def outlet(self) -> Outlet | None:
        return self._outlet

    def attempt(self, player: Player) -> findings.Attempt:
        """Of several channels, that with the most failures is examined."""
        channel, given = Channel(0, self._width), player.steps
        if isinstance(player, WidebandPlayer):
            channel = max(
                player.failures,
                key=player.failures.__getitem__,
                default=Channel(0, min(self._width, 20)),
            )
            further = channel.steps(float(self._rate * given.ratio))
            given = replace(given, retune=given.retune + further.retune * given.ratio)
        usual = channel.steps(self._rate)
        receiver = receivers.WifiReceiver(channel.width, self.options, self._fixed_by)
        return findings.Attempt(receiver, replace(given, ratio=usual.ratio), usual, player.ratio)

    def own_findings(self) -> list[str]:
        summary, notes = self.summary, []
        if count := summary.refusals["streams"]:
            notes.append(
                f"{count} frame(s) have more streams than there are antennas; record more, and "
                "check --n-antennas and --antennas."
            )
        if count := summary.refusals["bandwidth"]:
            width = max(summary.refused_widths)
            remedy = f"record at {width} MS/s or more, and check --sample-rate"
            if width in widths_within(self._rate) and self._fixed_by:
                remedy = f"leave out {self._fixed_by}, or use --bandwidth {width}"
            notes.append(f"{count} frame(s) are up to {width} MHz wide; {remedy}.")
        if summary.mpdus_bad and not (summary.mpdus_good or self.args.bad_fcs):
            notes.append("Frames were found, but no MPDU has a good FCS; --bad-fcs keeps them too.")
        return notes

    def notices(self, recording: Recording) -> list[str]:
        seconds = _DSSS_GLANCE if self.summary.mpdus_good else _DSSS_SEARCH
        if not (count := dsss.count_frames(recording, seconds)):
            return []
        where = f" in its first {seconds:g} s" if recording.n_samples > seconds * self._rate else ""
        return [
            f"The capture holds 802.11b: about {count} frame(s){where}. That is not OFDM, and is "
            "not decoded. At 2.4 GHz, most access points send their beacons in it."
        ]

    def verdict(self) -> tuple[int, list[str]]:
        return int(not self.summary.mpdus_good), []


def run(args: argparse.Namespace) -> int:
    return _receiving.run(_WifiJob(args))
