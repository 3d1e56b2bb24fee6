# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error rates against SNR, for the detector, the whole coded link, or Wi-Fi.

There is a curve for each combination of the sizes, constellations and methods. Ctrl-C keeps
the finished points.
"""

from __future__ import annotations

import argparse
import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gnuradio.vblast._bench.timing import usable_cores
from gnuradio.vblast._carrier_channels import Channel
from gnuradio.vblast._charts import chart, check_chart
from gnuradio.vblast._cli import _experiment_options as options
from gnuradio.vblast._cli import _wifi_options
from gnuradio.vblast._error_rates import results, workers
from gnuradio.vblast._error_rates.console import Console
from gnuradio.vblast._error_rates.curves import (
    ADAPTIVE,
    SHORTCUTS,
    Curve,
    DetectorCurve,
    LinkCurve,
    WifiCurve,
)
from gnuradio.vblast._error_rates.sweep import Plan, Point, sweep
from gnuradio.vblast._files import check_output
from gnuradio.vblast._link.presets import PRESETS
from gnuradio.vblast.vblast_python import WifiMode

_METHODS = ["osic", "zf-osic", "mmse", "zf", "list", *SHORTCUTS]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("curves").add_argument
    add("--size", nargs="+", metavar="TXxRX", help="streams x receive antennas (4x4)")
    add(
        "--constellation",
        nargs="+",
        metavar="NAME",
        help="(qam16); with --link also one for each antenna, as qam64,none,qpsk, or adaptive",
    )
    add(
        "--method",
        nargs="+",
        default=["osic"],
        metavar="NAME",
        help=f"{', '.join(_METHODS)} (osic)",
    )
    add("--group", type=int, nargs="+", metavar="N", help="shared-*: carriers in a group (4)")
    add(
        "--snr",
        nargs="+",
        metavar="DB",
        help="values or START:STOP:STEP (0:70:2); write --snr=-4:8:2 to start below 0",
    )
    options.add_channel_options(parser, "rayleigh (the default), multipath")

    add = parser.add_argument_group("coded link").add_argument
    add("--link", action="store_true", help="measure the packet error rate of the whole link")
    add(
        "--rate",
        nargs="+",
        choices=["1/2", "2/3", "3/4", "5/6", "none"],
        help="code rates (1/2), in LDPC with --ldpc",
    )
    add(
        "--throughput",
        action="store_true",
        default=None,
        help="print, save and plot the throughput; --snr is then 0:40:5, and --max-packets 200",
    )
    add("--packet-len", type=int, metavar="BYTES", help="(200)")
    add("--format", help="the frame format: a preset or a YAML file (default)")

    wifi = parser.add_argument_group(
        "Wi-Fi link", "It takes --packet-len, and stops as --link does."
    )
    wifi.add_argument("--wifi", choices=_wifi_options.FORMATS, help="measure its frame error rate")
    wifi.add_argument(
        "--mcs", type=int, nargs="+", metavar="N", help=_wifi_options.MCS_HELP + " (0)"
    )
    _wifi_options.add_mode_arguments(wifi)

    add = parser.add_argument_group("stopping").add_argument
    add("--errors", type=int, metavar="N", help="end a point at N errors (500; link: 50)")
    add("--max-bits", type=float, metavar="N", help="or after N bits (1e8)")
    add("--max-packets", type=float, metavar="N", help="or, for the link, after N packets (2000)")
    add(
        "--min-rate",
        type=float,
        metavar="RATE",
        help="end a curve at its first point below RATE (without --snr: 1e-5; link: 1e-2)",
    )

    add = parser.add_argument_group("running").add_argument
    add("--seed", type=int, default=0)
    add("--workers", type=int, metavar="N", help="local processes (one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("-o", "--output", type=Path, metavar="FILE", help="write the points as .csv or .json")
    add("--plot", type=Path, metavar="FILE", help="draw the curves as .png, .svg or .pdf")
    add("--overwrite", action="store_true", help="replace existing files")
    parser.epilog = "SNR is total received signal power over noise, per receive antenna."


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _snrs(texts: Sequence[str]) -> list[float]:
    values = set()
    for text in texts:
        try:
            numbers = [float(part) for part in text.split(":")]
            start, stop, step = numbers if len(numbers) > 1 else (numbers[0], numbers[0], 1)
        except ValueError:
            raise ValueError(f"--snr is {text!r}; give numbers or START:STOP:STEP") from None
        options.check_range("--snr", start, -100, 200)
        options.check_range("--snr's STOP", stop, start, 200)
        options.check_range("--snr's STEP", step, 0.01, 300)
        count = int((stop - start) / step + 1e-9) + 1
        values |= {round(start + index * step, 9) for index in range(count)}
    return sorted(values)


def _plan(args: argparse.Namespace) -> Plan:
    link = args.link or args.wifi
    errors = _given(args.errors, 50 if link else 500)
    limit = (
        _given(args.max_packets, 200 if args.throughput else 2000)
        if link
        else _given(args.max_bits, 1e8)
    )
    min_rate = _given(args.min_rate, 0 if args.snr or args.throughput else 1e-2 if link else 1e-5)
    options.check_range("--errors", errors, 1, 10**15)
    options.check_range("--max-packets" if link else "--max-bits", limit, 1, 10**15)
    options.check_range("--min-rate", min_rate, 0, 1)
    options.check_range("--seed", args.seed, 0, 2**63)
    return Plan(
        _snrs(args.snr or ["0:40:5" if args.throughput else "0:70:2"]),
        errors,
        int(limit),
        min_rate,
        args.seed,
    )


def _format(source: str) -> str:
    """A preset's name, or a path that holds in a worker's folder too."""
    return source if source in PRESETS or not os.path.exists(source) else os.path.abspath(source)


def _wifi_curves(args: argparse.Namespace, channel: Channel) -> list[Curve]:
    unused = ["constellation", "group", "rate", "format", "max_bits", "carriers", "throughput"]
    options.refuse(args, unused, "does not go with --wifi")
    if SHORTCUTS.keys() & args.method:
        raise ValueError("the shared-* methods do not go with --wifi")
    given, packet_len = _wifi_options.given(args), _given(args.packet_len, 200)
    he_options = tuple((name, given[name]) for name in _wifi_options.HE_NAMES if name in given)
    fields = {name: given[name] for name in given if name not in _wifi_options.HE_NAMES}
    fields["he_options"] = he_options
    curves: list[Curve] = []
    for mcs in args.mcs or [0]:
        n_tx = WifiMode(args.wifi, _wifi_options.check_mcs(mcs), **given).n_tx
        sizes = options.chosen_sizes(args.size, [str(n_tx)], channel)
        for size, method in itertools.product(sizes, args.method):
            curves.append(WifiCurve(*size, method, packet_len, channel, args.wifi, mcs, **fields))
            curves[-1].check()
    return list(dict.fromkeys(curves))


def _curves(args: argparse.Namespace) -> list[Curve]:
    channel = options.chosen_channel(args, "rayleigh")
    for method in args.method:
        if method not in _METHODS:
            raise ValueError(f"--method is {method!r}; it must be one of {', '.join(_METHODS)}")
    if args.wifi:
        return _wifi_curves(args, channel)
    only_wifi = [name for name in _wifi_options.NAMES if name != "ldpc"]
    options.refuse(args, ["mcs", *only_wifi], "needs --wifi")
    if args.link:
        options.refuse(args, ["max_bits", "carriers"], "does not go with --link")
    else:
        options.refuse(
            args, ["rate", "packet_len", "format", "max_packets", "throughput"], "needs --link"
        )
        options.refuse(args, ["ldpc"], "needs --wifi or --link")
        if ADAPTIVE in (args.constellation or ()):
            raise ValueError(f"--constellation {ADAPTIVE} needs --link")
    if not SHORTCUTS.keys() & args.method:
        options.refuse(args, ["group"], f"needs --method {' or '.join(SHORTCUTS)}")
    elif args.link or channel.n_carriers == 1:
        raise ValueError("the shared-* methods need --channel multipath or a file, and no --link")
    for group in args.group or []:
        options.check_range("--group", group, 1, channel.n_carriers)

    curves: list[Curve] = []
    sizes = options.chosen_sizes(args.size, ["4"], channel)
    for size, constellation, method in itertools.product(
        sizes, args.constellation or ["qam16"], args.method
    ):
        setting = (*size, constellation, method, channel)
        if args.link:
            frame = _given(args.packet_len, 200), _format(_given(args.format, "default"))
            rates = [ADAPTIVE] if constellation == ADAPTIVE else args.rate or ["1/2"]
            curves += [
                LinkCurve(
                    *setting, rate, *frame, bool(args.ldpc) and rate not in (ADAPTIVE, "none")
                )
                for rate in rates
            ]
        elif method in SHORTCUTS:
            curves += [DetectorCurve(*setting, group) for group in args.group or [4]]
        else:
            curves.append(DetectorCurve(*setting, None))
    for curve in curves:
        curve.check()
    return list(dict.fromkeys(curves))


def _workers(args: argparse.Namespace) -> Any:
    if args.scheduler is not None:
        options.refuse(args, ["workers"], "does not go with --scheduler")
        return workers.cluster(args.scheduler)
    width = _given(args.workers, usable_cores())
    options.check_range("--workers", width, 1, 1024)
    return workers.local(width)


def _save(args: argparse.Namespace, plan: Plan, points: list[Point], complete: bool) -> None:
    if args.output:
        with_rates = args.link and (
            args.throughput or args.ldpc or ADAPTIVE in (args.constellation or ())
        )
        results.write(args.output, args.overwrite, points, plan, complete, bool(with_rates))
    if args.plot:
        with chart(args.plot, args.overwrite) as figure:
            results.draw(figure, points, bool(args.throughput))
    if not complete and (args.output or args.plot):
        print(f"Stopped early; finished points saved: {len(points)}", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    curves, plan = _curves(args), _plan(args)
    if args.output:
        if args.output.suffix.lower() not in (".csv", ".json"):
            raise ValueError(f"{args.output}: the output's name must end in .csv or .json")
        check_output(args.output, args.overwrite)
    if args.plot:
        check_chart(args.plot, args.overwrite)

    console = Console(plan, bool(args.throughput))
    points: list[Point] = []
    complete = False
    with _workers(args) as pool:
        try:
            for point in sweep(curves, plan, pool, console.progress):
                points.append(point)
                console.finished(point)
            complete = True
        finally:
            console.clear()
            if points:
                _save(args, plan, points, complete)
    return 0
