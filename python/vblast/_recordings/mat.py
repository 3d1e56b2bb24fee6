# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads MATLAB files: tells the version, and chooses the variables that hold the samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack

from gnuradio.vblast._recordings import mat5, mat73
from gnuradio.vblast._recordings.checks import BadRecording, brief, parsing
from gnuradio.vblast._recordings.sample_types import real_valued
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Layout, Track


def read(blob: Blob, names: Sequence[str], layout: Layout, cleanup: ExitStack) -> list[Track]:
    """A track for each variable in `names`, or for the only complex array if there are none."""
    head = blob.head(520)
    with parsing(blob.name, "a MATLAB file"):
        file: mat5.File | mat73.File
        if mat73.SIGNATURE in (head[:8], head[512:]):
            file = mat73.File(blob, cleanup)
        elif head[124:128] in mat5.BYTE_ORDERS:
            file = mat5.File(blob)
        else:
            raise BadRecording(
                blob.name, "truncated, or not a MATLAB file of version 5 to 7.3; save it with -v7"
            )
        chosen = names or [_only_candidate(blob.name, file.variables)]
        for name in chosen:
            if name not in file.variables:
                raise BadRecording(
                    blob.name,
                    f"has no numeric array {name!r}; choose `variable` from "
                    f"{brief(list(file.variables))}",
                )
            if not file.variables[name][1]:
                raise real_valued(blob.name, repr(name))
        return [file.track(name, layout) for name in chosen]


def _only_candidate(file: str, variables: dict[str, tuple[tuple[int, ...], bool]]) -> str:
    found = [n for n, (shape, cplx) in variables.items() if cplx and math.prod(shape) > 1]
    if len(found) > 1:
        raise BadRecording(
            file, f"has several complex arrays, {brief(found)}; choose with `variable`"
        )
    if not variables:
        raise BadRecording(
            file, "has no numeric array outside cells; save the samples as a full matrix"
        )
    if not found:
        raise real_valued(file, f"every array of {brief(list(variables))}")
    return found[0]
