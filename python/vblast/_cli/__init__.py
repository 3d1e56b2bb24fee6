# SPDX-License-Identifier: GPL-3.0-or-later
"""The `gr_vblast` program.

Each module here whose name has no leading underscore is a command, with hyphens for the
underscores in its name. Its docstring is the help, `add_arguments(parser)` declares its
options, and `run(args)` returns the exit status.
A command reports bad input by raising ValueError or OSError.
"""

from __future__ import annotations

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence

from gnuradio import vblast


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


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has what it wanted, as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError) as error:
        print(f"gr_vblast {args.command}: {str(error) or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return status
