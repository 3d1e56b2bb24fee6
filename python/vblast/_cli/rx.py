# SPDX-License-Identifier: GPL-3.0-or-later
"""Find and decode the MIMO-OFDM frames in a recording.

The exit status is 1 if no frame decodes, or if --payload is asked for and incomplete.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from pathlib import Path

from gnuradio import vblast
from gnuradio.vblast import _charts, _files
from gnuradio.vblast._cli import _link_options, _live_options, _playing, _recording_options
from gnuradio.vblast._cli._payload import Payload
from gnuradio.vblast._cli._summary import Report, Summary
from gnuradio.vblast._diagnosis.evidence import Receiver, Tally
from gnuradio.vblast._diagnosis.findings import diagnose, is_called_for
from gnuradio.vblast._link.frames import FrameStore
from gnuradio.vblast._link.plumbing import BatchHandler, one_by_one
from gnuradio.vblast._link.reassembly import Gap, describe_gaps
from gnuradio.vblast._recordings import conditioning
from gnuradio.vblast._recordings.stream import Stream
from gnuradio.vblast.vblast_python import _default_passes

_KEPT = 64 * 2**20  # bytes of a stream, in which to look for the cause if its frames fail
_NOT_NPZ = (".npy", ".mat", ".h5", ".hdf5", ".csv", ".txt", ".json", ".pkl", ".png", ".wav")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _link_options.add_frame_arguments(parser, "what frames without a header carry")
    add = parser.add_argument
    add("--method", default="osic", help="osic, zf-osic, mmse, zf or list (default: %(default)s)")
    add(
        "--max-freq-offset",
        type=float,
        metavar="SPACINGS",
        help="the carrier offsets to search, either way (default: by the format)",
    )
    add(
        "--passes",
        type=int,
        default=_default_passes,
        help="the most for a frame that fails; 1 turns refinement off (default: %(default)s)",
    )
    add("--payload", type=Path, metavar="OUT", help="write the bytes; OUT.partial if incomplete")
    add("--save", type=Path, metavar="OUT.npz", help="write symbols, estimates, LLRs and channels")
    add("--plot", type=Path, metavar="FILE", help="draw constellations, SINR and condition number")
    add("--json", action="store_true", help="print the summary as JSON")
    _live_options.add_arguments(parser)
    _recording_options.add_input_arguments(parser)


def _check_outputs(args: argparse.Namespace) -> None:
    outputs = [path for path in (args.payload, args.save, args.plot) if path]
    names = [os.path.realpath(path) for path in outputs]
    for path, name in zip(outputs, names, strict=True):
        inputs = [os.path.realpath(file) for file in args.input if file != _files.STANDARD]
        if names.count(name) > 1 or name in inputs:
            raise ValueError(f"{path} is named twice; give each output a file of its own")
        _files.check_output(path, args.overwrite)
    if args.save and args.save.suffix.lower() in _NOT_NPZ:
        raise ValueError(f"{args.save}: --save writes NumPy's .npz; name it so")
    if args.plot:
        _charts.check_chart(args.plot, args.overwrite)


def _findings(
    args: argparse.Namespace,
    samples: _recording_options.Input,
    receiver: Receiver,
    tally: Tally,
    lost: list[Gap],
) -> list[str]:
    recording = _recording_options.finish(samples) if isinstance(samples, Stream) else samples
    # A capture may well begin or end in the middle of a file.
    missing = sum(last - first + 1 for first, last in lost if first and last is not None)
    if not is_called_for(tally, missing):
        return []
    with contextlib.ExitStack() as cleanup, _link_options.log_on_stderr():
        notes = []
        if isinstance(samples, Stream):
            if not samples.is_kept_whole:
                notes.append(f"Only the first {recording.n_samples:,} samples were examined.")
            for steps in samples.steps:
                recording = conditioning.apply(recording, steps, contextlib.ExitStack())
                cleanup.enter_context(recording)
        return diagnose(recording, receiver, args.format, tally, missing, args.antennas) + notes


def _write_frames(args: argparse.Namespace, store: FrameStore) -> list[Path]:
    if not store.frames:
        return []
    if args.save:
        store.save(args.save, args.overwrite)
    if args.plot:
        with _charts.chart(args.plot, args.overwrite) as figure:
            store.draw(figure)
    return [path for path in (args.save, args.plot) if path]


def run(args: argparse.Namespace) -> int:
    frame_format = _link_options.chosen_format(args)
    _live_options.check(args)
    _check_outputs(args)
    taken = any(_files.is_standard_output(path) for path in (args.payload, args.save) if path)
    options = {
        "method": args.method,
        "constellation": args.constellation or "qpsk",
        "code_rate": args.rate,
        "ldpc": args.ldpc,
        "n_symbols": args.n_symbols,
        "max_freq_offset": args.max_freq_offset,
        "passes": args.passes,
        "threads": args.threads,
    }
    with contextlib.ExitStack() as stack:
        samples = _recording_options.open_input(args)
        stack.callback(samples.close)
        if samples.n_antennas < frame_format.n_tx:
            raise ValueError(
                f"{args.input[0]}: {frame_format.n_tx} streams need at least as many antennas, and "
                f"it has {samples.n_antennas}; check --n-tx and --n-antennas"
            )
        streams = isinstance(samples, Stream)
        if isinstance(samples, Stream):
            samples.keep(_KEPT)
        live = _live_options.begin(args, samples)
        with _link_options.log_on_stderr():
            rx = vblast.mimo_ofdm_rx(
                frame_format.n_tx,
                samples.n_antennas,
                frame_format=frame_format,
                live=live,
                **options,
            )
        report = Report(sys.stderr if taken else sys.stdout, args.json, streams, args.live)
        summary = Summary(stack.enter_context(contextlib.closing(report)), samples.sample_rate)
        payload = stack.enter_context(contextlib.closing(Payload(args, streams, live)))
        store = FrameStore(frame_format, args.method, keep_all=bool(args.save))
        tally = Tally()
        ports: dict[str, list[BatchHandler]] = {
            "frames": [summary.add, one_by_one(tally.add)],
            "pdus": [payload.add],
        }
        if args.save or args.plot:
            ports["symbols"] = [one_by_one(store.add)]
        try:
            with _link_options.log_on_stderr():
                failure = _playing.play(samples, rx, ports)
            if payload.outlet:
                payload.outlet.settle()
        except KeyboardInterrupt:
            if streams:  # which may have no other end
                report.losses = _live_options.losses(samples, rx, payload.outlet)
                summary.print(rx.frames_good(), rx.frames_bad(), payload.packets, False, [], [])
            raise
        report.losses = _live_options.losses(samples, rx, payload.outlet)
        good, bad, lost = rx.frames_good(), rx.frames_bad(), payload.packets.lost()
        receiver = Receiver(frame_format, options)
        findings = [] if failure else _findings(args, samples, receiver, tally, lost)
        faults = []
        n_skipped = report.losses["frames_skipped"] + report.losses["samples_skipped"]
        if n_skipped and not frame_format.header:  # whose frames have no numbers to miss
            faults.append("may be incomplete: --live skipped part of the input")
        if lost if frame_format.header else bad:
            gaps = describe_gaps(lost, payload.packets.n_unlisted)
            faults.append(f"is incomplete: lost {gaps if lost else f'{bad} of the frames seen'}")
        if n_dropped := report.losses["packets_dropped"]:
            faults.append(f"is incomplete: its reader missed {n_dropped} packet(s)")
        if payload.n_out_of_order:
            faults.append(f"is out of order: {payload.n_out_of_order} packet(s) came late")
        complete = good > 0 and not (faults or failure)
        written = (payload.finish(complete) if good else []) + _write_frames(args, store)
        summary.print(good, bad, payload.packets, complete, findings, written)
    if failure:
        raise failure
    if args.payload and good:
        findings += [f"The payload {fault}." for fault in faults]
    for finding in findings:
        print(f"gr_vblast rx: {finding}", file=sys.stderr)
    return 0 if good and (complete or not args.payload) else 1
