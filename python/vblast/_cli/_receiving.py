# SPDX-License-Identifier: GPL-3.0-or-later
"""The path that `rx` and `wifi-rx` share: from the options to the results and findings."""

from __future__ import annotations

import abc
import argparse
import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio.vblast import _charts, _files
from gnuradio.vblast._cli import _conditioning_options, _link_options, _recording_options
from gnuradio.vblast._cli._experiment_options import check_range
from gnuradio.vblast._cli._playing import Player, Ports
from gnuradio.vblast._cli._recording_options import Input
from gnuradio.vblast._diagnosis.evidence import Tally
from gnuradio.vblast._diagnosis.findings import Attempt, diagnose, is_called_for
from gnuradio.vblast._link.outlets import Outlet
from gnuradio.vblast._link.plot import Plot
from gnuradio.vblast._link.plumbing import ReceiverError, one_by_one
from gnuradio.vblast._link.report import Report, Summary
from gnuradio.vblast._link.store import Store
from gnuradio.vblast._recordings.conditioning import Conditioning
from gnuradio.vblast._recordings.recording import Recording
from gnuradio.vblast._recordings.stream import Stream, description_of
from gnuradio.vblast.vblast_python import _default_passes

_KEPT = 64 * 2**20  # bytes of a stream, in which to look for the cause if its frames fail
_MOST_ANTENNAS = 64  # that a receiver takes
_NOT_NPZ = (
    ".npy",
    ".mat",
    ".h5",
    ".hdf5",
    ".csv",
    ".txt",
    ".json",
    ".pkl",
    ".png",
    ".wav",
    ".pcap",
)


def add_arguments(parser: argparse.ArgumentParser, saved: str) -> None:
    """`saved` is what `--save` writes."""
    add = parser.add_argument
    add("--save", type=Path, metavar="OUT.npz", help=f"write {saved}")
    add("--plot", type=Path, metavar="FILE", help="draw constellations, SINR and SNR")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--overwrite", action="store_true", help="replace existing output files")
    add = parser.add_argument_group("the receiver").add_argument
    add("--method", default="osic", help="osic, zf-osic, mmse, zf or list (default: %(default)s)")
    add(
        "--passes",
        type=int,
        default=_default_passes,
        help="the most for a frame that fails; 1 turns refinement off (default: %(default)s)",
    )
    add(
        "--max-freq-offset",
        type=float,
        metavar="SPACINGS",
        help="the carrier offsets to search, either way (default: 16 for 64 carriers)",
    )
    add("--threads", type=int, metavar="N", help="that decode frames (default: all usable cores)")
    add(
        "--live",
        action="store_true",
        help="never hold the input pipe up; skip what there is no time for, and count it",
    )
    _recording_options.add_input_arguments(parser)


class Job(abc.ABC):
    """What differs between the commands. `run` calls its methods in this order.

    Attributes:
        packet_path: where the packets are to go.
        options: those that both receiver blocks take.
        written: the files of packets that are ready for use.
        summary, store, plot: made by `open_results`.
    """

    summary: Summary
    store: Store
    plot: Plot

    def __init__(self, args: argparse.Namespace, packet_path: Path | None) -> None:
        self.args, self.packet_path = args, packet_path
        self.tally = Tally()
        self.written: list[Path] = []
        names = "method", "passes", "max_freq_offset", "threads"
        self.options: dict[str, Any] = {name: getattr(args, name) for name in names}

    @abc.abstractmethod
    def prepare(self, samples: Input, steps: Conditioning, live: bool) -> Player:
        """Makes the receiver, which checks its options before any sample is filtered."""

    @abc.abstractmethod
    def open_results(
        self, player: Player, report: Report, live: bool, stack: contextlib.ExitStack
    ) -> Ports:
        """The handlers of the packets, the store and the tally."""

    @abc.abstractmethod
    def outlet(self) -> Outlet | None:
        """Where packets are written as they come."""

    @abc.abstractmethod
    def attempt(self, player: Player) -> Attempt:
        """For the diagnosis."""

    def own_findings(self) -> list[str]:
        """What the counts show without a diagnosis."""
        return []

    def notices(self, recording: Recording) -> list[str]:
        """What is worth saying of the samples, even if all frames are good."""
        return []

    def finish(self, losses: dict[str, int], has_failed: bool) -> None:
        """Completes the file of packets."""
        return None

    @abc.abstractmethod
    def verdict(self) -> tuple[int, list[str]]:
        """The exit status, and remarks on the packets."""


def _check(args: argparse.Namespace, packet_path: Path | None) -> None:
    check_range("--passes", args.passes, 1, 100)
    if args.threads is not None:
        check_range("--threads", args.threads, 1, 64)
    taken = [os.path.realpath(path) for path in args.input if path != _files.STANDARD]
    for path in filter(None, (packet_path, args.save, args.plot)):
        name = _files.STANDARD if _files.is_standard_output(path) else os.path.realpath(path)
        if name in taken:
            raise ValueError(f"{path} is named twice; give each output a file of its own")
        taken.append(name)
        _files.check_output(path, args.overwrite)
    if args.save and args.save.suffix.lower() in _NOT_NPZ:
        raise ValueError(f"{args.save}: --save writes NumPy's .npz; name it so")
    if args.plot:
        _charts.check_chart(args.plot, args.overwrite)


@contextlib.contextmanager
def naming_flags(args: argparse.Namespace) -> Iterator[None]:
    """A block's error begins with the name of an argument; a command's user needs the flag."""

    def flag(found: re.Match[str]) -> str:
        name = {"code_rate": "rate"}.get(found[0], found[0])
        return f"--{name.replace('_', '-')}" if name in args else found[0]

    try:
        yield
    except ValueError as error:
        raise ValueError(re.sub(r"^\w+(?=,| is | has | must )", flag, str(error))) from None


def _begins_live(args: argparse.Namespace, samples: Input) -> bool:
    """If so, the pipes are read from now on whatever else waits."""
    if args.live and isinstance(samples, Stream):
        samples.never_wait()
        return True
    if args.live:
        warnings.warn("--live is for a pipe of raw samples; decoding everything", stacklevel=1)
    return False


def _prepare(job: Job, samples: Input) -> tuple[Player, bool]:
    """Also says whether the run is live."""
    if samples.n_antennas > _MOST_ANTENNAS:
        raise ValueError(
            f"{job.args.input[0]}: it has {samples.n_antennas:,} antennas, and the receiver takes "
            f"{_MOST_ANTENNAS} at most; check --n-antennas and --antenna-axis, or choose --antennas"
        )
    rate = description_of(samples).sample_rate
    steps = _conditioning_options.chosen(job.args, rate, samples.n_antennas)
    if isinstance(samples, Stream):
        samples.keep(_KEPT)
    live = _begins_live(job.args, samples)
    with naming_flags(job.args), _link_options.log_on_stderr():
        return job.prepare(samples, steps, live), live


def _play(job: Job, player: Player, ports: Ports, report: Report) -> ReceiverError | None:
    """Returns a failure of the receiver, to be raised once the results before it are written."""
    failure = None
    try:
        try:
            with _link_options.log_on_stderr():
                player.play(ports)
        except ReceiverError as error:
            failure = error
        if outlet := job.outlet():
            outlet.settle()
    finally:
        outlet = job.outlet()
        report.losses = player.losses() | {"packets_dropped": outlet.n_dropped if outlet else 0}
    return failure


def _findings(job: Job, player: Player) -> list[str]:
    samples, attempt, notes = player.samples, job.attempt(player), job.own_findings()
    if isinstance(samples, Stream):
        recording = _recording_options.finish(samples)
        recording.sample_rate = samples.recording.sample_rate
        if not samples.is_kept_whole:
            notes.append(f"Only the first {recording.n_samples:,} samples were examined.")
    else:
        recording = samples
    notices = job.notices(recording)
    if not is_called_for(job.tally, attempt.n_unseen):
        return notices
    with _link_options.log_on_stderr():
        return notices + diagnose(recording, attempt, job.tally, job.args.antennas) + notes


def _write_results(job: Job) -> list[Path]:
    args, written = job.args, []
    if job.store.frames:
        job.store.save(args.save, args.overwrite)
        written.append(args.save)
    if job.plot:
        with _charts.chart(args.plot, args.overwrite) as figure:
            job.plot.draw(figure)
        written.append(args.plot)
    return written


def run(job: Job) -> int:
    args = job.args
    _check(args, job.packet_path)
    is_taken = any(map(_files.is_standard_output, filter(None, (job.packet_path, args.save))))
    with contextlib.ExitStack() as stack:
        samples = stack.enter_context(contextlib.closing(_recording_options.open_input(args)))
        streams = isinstance(samples, Stream)
        player, live = _prepare(job, samples)
        report = Report(sys.stderr if is_taken else sys.stdout, args.json, streams, args.live)
        stack.callback(report.close)
        ports = job.open_results(player, report, live, stack)
        ports["frames"].append(job.summary.add)
        if args.plot:
            ports["frames"].append(one_by_one(job.plot.add_frame))
            ports.setdefault("symbols", []).append(one_by_one(job.plot.add_symbols))
        try:
            failure = _play(job, player, ports, report)
        except KeyboardInterrupt:
            if streams:  # which may have no other end
                job.summary.print([], job.written)
            raise
        findings = [] if failure else _findings(job, player)
        job.finish(report.losses, failure is not None)
        job.summary.print(findings, job.written + _write_results(job))
    if failure:
        raise failure
    status, remarks = job.verdict()
    for finding in findings + remarks:
        print(f"gr_vblast {args.command}: {finding}", file=sys.stderr)
    return status
