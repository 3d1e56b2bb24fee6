# SPDX-License-Identifier: GPL-3.0-or-later
"""The shell lines that let Python, GRC and the shell find an installation."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from .grc_probe import ask
from .layout import Layout


def export(variable: str, folder: Path) -> str:
    return f'export {variable}={shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'


def missing_exports(layout: Layout) -> list[str]:
    seen = ask(layout.gnuradio_python, "paths")
    program = Path(sys.argv[0]).resolve()
    lines = []
    if program.name == "gr_vblast" and not _among(program, [shutil.which("gr_vblast")]):
        lines.append(export("PATH", program.parent))
    if not _among(layout.package, [seen.get("package")]):
        lines.append(export("PYTHONPATH", layout.site))
    if not _among(layout.blocks, seen.get("block_paths", [])):
        lines.append(export("GRC_BLOCKS_PATH", layout.blocks))
    return lines


def _among(path: Path, others: Iterable[str | None]) -> bool:
    return any(other and os.path.realpath(other) == str(path) for other in others)
