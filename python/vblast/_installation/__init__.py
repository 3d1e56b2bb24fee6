# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_vblast info`: describes an installation and says what is wrong with it.

The launcher loads this package by its path, under another name, because gnuradio.vblast may
be what is broken. So its imports are relative, and at the top only of the standard library.
"""

from __future__ import annotations

import argparse
import importlib.util
import platform
import signal
import sys
from collections.abc import Iterator, Sequence

from . import companion, importing
from .environment import missing_exports
from .layout import Layout
from .problem import Problem

# Imported only by the features that use them: module, Debian package, feature.
_OPTIONAL = [
    ("scipy", "python3-scipy", "the confidence intervals of gr_vblast ber"),
    ("h5py", "python3-h5py", "HDF5 and MATLAB 7.3 recordings"),
    ("soundfile", "python3-soundfile", "WAV recordings"),
    ("matplotlib", "python3-matplotlib", "plots"),
    ("distributed", "python3-distributed", "gr_vblast ber on a Dask cluster"),
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env",
        action="store_true",
        help='print only what the environment lacks, for eval "$(gr_vblast info --env)"',
    )
    parser.epilog = (
        "The exit status is 1 if a check fails. "
        "VBLAST_ISA in the environment chooses another instruction set."
    )


def run(args: argparse.Namespace) -> int:
    layout = Layout.read()
    if args.env:
        sys.stdout.writelines(f"{line}\n" for line in missing_exports(layout))
        return 0

    import_problems = importing.check(layout)
    print(f"gr-vblast {layout.version} in {layout.package}")
    if not import_problems:
        print(*_running_versions(), sep="\n")
    print(f"Built for GNU Radio {layout.gnuradio_version}, pybind11 {layout.pybind11_version}")
    print(f"GRC blocks: {layout.blocks}\nExamples: {layout.examples}\nManual: {layout.manual}")
    for note in _notes():
        print(f"Note: {note}")

    print()
    checks = {"Python imports the module": import_problems, **companion.check(layout)}
    for title, problems in checks.items():
        _print_check(title, problems)
    return 1 if any(checks.values()) else 0


def main(argv: Sequence[str]) -> int:
    """The command on its own, for the launcher."""
    parser = argparse.ArgumentParser(
        prog="gr_vblast info", description="Print versions and paths, and check the installation."
    )
    add_arguments(parser)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # as with `| head`
    try:
        return run(parser.parse_args(argv))
    except (ValueError, OSError) as error:
        print(f"gr_vblast info: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _running_versions() -> list[str]:
    import numpy as np

    from gnuradio import gr, vblast

    available = ", ".join(vblast.instruction_sets())
    return [
        f"GNU Radio {gr.version()} in {gr.prefix()}",
        f"Python {platform.python_version()} ({sys.executable}), NumPy {np.__version__}",
        f"Instruction set: {vblast.instruction_set()} (available: {available})",
    ]


def _notes() -> Iterator[str]:
    for module, package, feature in _OPTIONAL:
        if importlib.util.find_spec(module) is None:
            yield f"{module} is absent (Debian: {package}). It is needed only for {feature}."
    if other := importing.python3_without_gnuradio():
        yield f"python3 is {other}, which has no GNU Radio. Run scripts with {sys.executable}."


def _print_check(title: str, problems: list[Problem] | None) -> None:
    """None stands for a check that could not be made."""
    verdict = "not tried" if problems is None else "FAILED" if problems else "ok"
    print(f"{title}: {verdict}")
    for problem in problems or []:
        print(f"  {problem.cause}")
        for line in problem.remedy.splitlines():
            print(f"    {line}")
