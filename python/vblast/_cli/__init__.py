# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_vblast` program.

Each module here whose name has no leading underscore is a command, with hyphens for the
underscores in its name. Its docstring is the help, `add_arguments(parser)` declares its
options, and `run(args)` returns the exit status.
A command reports bad input by raising ValueError or OSError.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from gnuradio import vblast
from gnuradio.vblast import _files
from gnuradio.vblast._cli import _ending
from gnuradio.vblast._link.plumbing import ReceiverError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gr_vblast", description=vblast.__doc__)
    parser.add_argument("--version", action="version", version=vblast.__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            about = module.__doc__ or ""
            name = found.name.replace("_", "-")
            command = commands.add_parser(name, help=about.split("\n")[0], description=about)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _complain(command: str, text: object) -> None:
    with contextlib.suppress(OSError):
        print(f"gr_vblast {command}: {text}", file=sys.stderr)


def _replace_closed_streams() -> None:
    """Otherwise the next file to be opened would take the place of one."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            # Standard output stays unwritable, so that results are not lost in silence.
            os.dup2(os.open(os.devnull, os.O_WRONLY if number == 2 else os.O_RDONLY), number)
            setattr(sys, name, open(number, "w" if number else "r"))  # noqa: SIM115


def _drop_unwritten() -> None:
    """Python would try again at exit, and print an exception."""
    for stream in sys.stdout, sys.stderr:
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    _replace_closed_streams()
    try:
        args = _parser().parse_args(argv)
        with _ending.on_signals(), warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: _complain(
                args.command, f"warning: {text}"
            )
            status: int = args.run(args)
            sys.stdout.flush()
    except BrokenPipeError:  # the reader has what it wanted, as with `| head`
        return 141
    except (ValueError, OSError, MemoryError, ReceiverError) as error:
        text = str(error).replace(_files.OVERWRITE_REMEDY, "add --overwrite")
        _complain(args.command, text or "out of memory")
        return 2
    except KeyboardInterrupt as interrupt:
        return int(getattr(interrupt, "status", 130))
    finally:
        _drop_unwritten()
    return status
