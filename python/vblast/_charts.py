# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes Matplotlib figures to files, with no display."""

from __future__ import annotations

import contextlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio.vblast._files import check_output, whole_file


def check_chart(path: Path, overwrite: bool) -> None:
    """Raises now what `chart` would raise after the work."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if importlib.util.find_spec("matplotlib") is None:
        raise OSError("plots need Matplotlib; on Debian: apt install python3-matplotlib")
    check_output(path, overwrite)


@contextlib.contextmanager
def chart(path: Path, overwrite: bool) -> Iterator[Any]:
    """An empty figure, saved when the block ends."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.4), dpi=90, layout="constrained")
    yield figure
    with whole_file(path, overwrite) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
