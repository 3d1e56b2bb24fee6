# SPDX-License-Identifier: GPL-3.0-or-later
"""Find and decode the MIMO-OFDM frames in a recording.

The exit status is 1 if no frame decodes, or if --payload is asked for and incomplete.
"""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

from gnuradio import vblast
from gnuradio.vblast._cli import _link_options, _receiving
from gnuradio.vblast._cli._payload import Payload
from gnuradio.vblast._cli._playing import Player, Ports, SinglePlayer
from gnuradio.vblast._cli._recording_options import Input
from gnuradio.vblast._diagnosis import findings, receivers
from gnuradio.vblast._link.frames import FramePlot, FrameStore
from gnuradio.vblast._link.outlets import Outlet
from gnuradio.vblast._link.plumbing import one_by_one
from gnuradio.vblast._link.reassembly import describe_gaps
from gnuradio.vblast._link.report import Report
from gnuradio.vblast._link.summary import LinkSummary
from gnuradio.vblast._recordings.conditioning import Conditioning
from gnuradio.vblast._recordings.stream import Stream


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _link_options.add_frame_arguments(parser, "what frames without a header carry")
    parser.add_argument(
        "--payload", type=Path, metavar="OUT", help="write the bytes; OUT.partial if incomplete"
    )
    _receiving.add_arguments(parser, "symbols, estimates, LLRs and channels")


class _LinkJob(_receiving.Job):
    summary: LinkSummary

    def __init__(self, args: argparse.Namespace) -> None:
        super().__init__(args, args.payload)
        with _receiving.naming_flags(args):
            self._format = _link_options.chosen_format(args)
        self._faults: list[str] = []
        self.options |= {
            "constellation": args.constellation or "qpsk",
            "code_rate": args.rate,
            "ldpc": args.ldpc,
            "n_symbols": args.n_symbols,
        }

    def prepare(self, samples: Input, steps: Conditioning, live: bool) -> Player:
        n_tx, n_rx = self._format.n_tx, samples.n_antennas
        if n_rx < n_tx:
            pointer = []
            if not isinstance(samples, Stream):
                excerpt = findings.loudest_part(samples)
                pointer = receivers.pointer_to_wifi_rx(excerpt, samples.sample_rate)
            problem = (
                f"{self.args.input[0]}: {n_tx} streams need at least as many antennas, and it has "
                f"{n_rx}; check --n-tx and --n-antennas"
            )
            raise ValueError(". ".join([problem, *pointer]))
        rx = vblast.mimo_ofdm_rx(n_tx, n_rx, frame_format=self._format, live=live, **self.options)
        return SinglePlayer(samples, steps, rx)

    def open_results(
        self, player: Player, report: Report, live: bool, stack: contextlib.ExitStack
    ) -> Ports:
        self._payload = Payload(self.args, isinstance(player.samples, Stream), live)
        stack.callback(self._payload.close)
        self.summary = LinkSummary(report, player.sample_rate, self._payload.packets)
        self.plot = FramePlot(self._format, player.sample_rate)
        self.store = store = FrameStore(self._format, self.args.method)
        ports: Ports = {"frames": [one_by_one(self.tally.add)], "pdus": [self._payload.add]}
        return ports | ({"symbols": [one_by_one(store.add)]} if self.args.save else {})

    def outlet(self) -> Outlet | None:
        return self._payload.outlet

    def attempt(self, player: Player) -> findings.Attempt:
        # A capture may well begin or end in the middle of a file.
        gaps = self._payload.packets.lost()
        missing = sum(last - first + 1 for first, last in gaps if first and last is not None)
        receiver = receivers.LinkReceiver(self._format, self.args.format, self.options)
        return findings.Attempt(receiver, player.steps, Conditioning(), player.ratio, missing)

    def finish(self, losses: dict[str, int], has_failed: bool) -> None:
        payload, faults, has_header = self._payload, self._faults, self._format.header
        good, lost = self.tally.counts["good"], payload.packets.lost()
        bad = self.tally.counts.total() - good
        if losses["frames_skipped"] + losses["samples_skipped"] and not has_header:
            # Its frames have no numbers to miss.
            faults.append("may be incomplete: --live skipped part of the input")
        if lost if has_header else bad:
            gaps = describe_gaps(lost, payload.packets.n_unlisted)
            faults.append(f"is incomplete: lost {gaps if lost else f'{bad} of the frames seen'}")
        if n_dropped := losses["packets_dropped"]:
            faults.append(f"is incomplete: its reader missed {n_dropped} packet(s)")
        if payload.n_out_of_order:
            faults.append(f"is out of order: {payload.n_out_of_order} packet(s) came late")
        self.summary.is_complete = good > 0 and not (faults or has_failed)
        self.written = payload.finish(self.summary.is_complete) if good else []

    def verdict(self) -> tuple[int, list[str]]:
        if not self.tally.counts["good"]:
            return 1, []
        faults = self._faults if self.args.payload else []
        return int(bool(faults)), [f"The payload {fault}." for fault in faults]


def run(args: argparse.Namespace) -> int:
    return _receiving.run(_LinkJob(args))
