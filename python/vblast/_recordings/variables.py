# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads MATLAB and HDF5 files: tells the version, and chooses the variables with the samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack

from gnuradio.vblast._recordings import arrays, hdf5, mat5, signatures
from gnuradio.vblast._recordings.checks import BadRecording, brief, parsing
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track

_HALVES = [("i", "q"), ("re", "im"), ("real", "imag")]


def read(
    blob: Blob, is_matlab: bool, names: Sequence[str], layout: arrays.Layout, cleanup: ExitStack
) -> list[Track]:
    """A track for each of `names`, or for the only candidate. "I+Q" joins two real arrays."""
    head = blob.head(520)
    with parsing(blob.name, "a MATLAB file" if is_matlab else "an HDF5 file"):
        file: mat5.File | hdf5.File
        if signatures.HDF5 in (head[:8], head[512:]) or not is_matlab:
            file = hdf5.File(blob, is_matlab or head.startswith(b"MATLAB"), cleanup)
        elif head[124:128] in mat5.BYTE_ORDERS:
            file = mat5.File(blob)
        else:
            raise BadRecording(
                blob.name, "truncated, or not a MATLAB file of version 5 to 7.3; save it with -v7"
            )
        chosen = names or [_only_candidate(blob.name, file.variables, layout)]
        return [_track(blob.name, file, name, layout) for name in chosen]


def _track(file_name: str, file: mat5.File | hdf5.File, name: str, layout: arrays.Layout) -> Track:
    dotted = name.strip("/").replace("/", ".")
    keys = [dotted] if dotted in file.variables else [key.strip() for key in dotted.split("+", 1)]
    for key in keys:
        if key not in file.variables:
            raise BadRecording(
                file_name,
                f"has no numeric array {key!r}; choose `variable` from "
                f"{brief(list(file.variables))}",
            )
    label, variable = f"{file_name} ({name})", file.variables[keys[0]]
    if len(keys) == 2:
        if variable.is_complex or file.variables[keys[1]] != variable:
            raise BadRecording(label, "are not two real arrays of one shape; correct `variable`")
        variable = arrays.Variable(variable.shape, True)
    layout.axes(label, variable)  # refuses before anything is loaded
    parts, cuts = zip(*(file.open(key) for key in keys), strict=True)
    if parts[0] != parts[-1]:
        raise BadRecording(label, "differ in their type of number; save both as one type")
    cut = arrays.joined(*cuts) if len(cuts) == 2 else cuts[0]
    track = arrays.track(label, variable, parts[0], layout, cut)
    if isinstance(file, hdf5.File):
        track.sample_rate = file.sample_rate(keys[0])
    return track


def _only_candidate(file: str, variables: dict[str, arrays.Variable], layout: arrays.Layout) -> str:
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
        found = [name for name, variable in variables.items() if layout.holds_iq(variable.shape)]
        places = {tuple(name.lower().rpartition(".")[::2]): name for name in variables}
        halves = [
            f"{name}+{places[group, imaginary]}"
            for (group, leaf), name in places.items()
            for real, imaginary in _HALVES
            if leaf == real and (group, imaginary) in places
        ]
        found = halves or found
    if len(found) > 1:
        raise BadRecording(file, f"may have I and Q in {brief(found)}; choose with `variable`")
    if not found:
        raise BadRecording(
            file,
            f"every array of {brief(list(variables))} is real-valued; give `n_antennas` if one "
            "has columns of I and Q, or join two by setting `variable` to NAME+NAME",
        )
    return found[0]
