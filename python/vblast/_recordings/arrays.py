# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the antennas, the samples, and I and Q among the axes of an array."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnuradio.vblast._recordings.checks import MAX_ANTENNAS, BadRecording, brief
from gnuradio.vblast._recordings.sample_types import SampleType
from gnuradio.vblast._recordings.storage import Blob
from gnuradio.vblast._recordings.tracks import Track

# Given an axis, a start and a count, that part of an array.
Slicer = Callable[[int, int, int], np.ndarray]


class Variable(NamedTuple):
    shape: tuple[int, ...]
    is_complex: bool


class Axes(NamedTuple):
    n_antennas: int
    sample: int
    iq: int | None  # of a real array: where I and Q take turns


@dataclass(frozen=True)
class Layout:
    """What the caller knows of one file's antennas."""

    n_antennas: int | None = None
    antenna_axis: int | None = None

    def _split(self, name: str, shape: Sequence[int], axes: list[int], width: int) -> list[int]:
        """The antennas' axis, if there is one, then the samples'. Each antenna is `width` wide."""
        sizes = [shape[axis] for axis in axes]
        if len(axes) > 2 or min(shape, default=0) < 1:
            raise BadRecording(
                name, f"the shape is {brief(tuple(shape))}; save an [antenna, sample] array"
            )
        if len(axes) < 2:
            return axes or [0]
        first = self.antenna_axis
        if first is None:
            if sizes[0] == sizes[1] > 1:
                raise BadRecording(name, f"both axes have {sizes[0]} entries; give `antenna_axis`")
            known = width * (self.n_antennas or 0)
            first = sizes.index(known if known in sizes else min(sizes))
        if sizes[first] > width * MAX_ANTENNAS:
            raise BadRecording(
                name,
                f"axis {first} of {tuple(sizes)} would be more than {MAX_ANTENNAS:,} antennas; "
                "check the array and `antenna_axis`",
            )
        return [axes[first], axes[1 - first]]

    def _iq_axis(self, shape: Sequence[int], axes: list[int]) -> int | None:
        """In a real array that has an axis for I and Q beside the antennas' and the samples'."""
        pairs = [axis for axis in axes if shape[axis] == 2]
        if len(axes) == 3 and pairs and (len(pairs) == 1 or pairs[-1] == axes[-1]):
            return pairs[-1]
        return None

    def holds_iq(self, shape: Sequence[int]) -> bool:
        """Whether a real array is pairs of I and Q. More columns than two might be anything."""
        axes = [axis for axis, size in enumerate(shape) if size != 1]
        if len(axes) == 2:
            return any(shape[axis] in (2, 2 * (self.n_antennas or 1)) for axis in axes)
        return self._iq_axis(shape, axes) is not None

    def axes(self, name: str, variable: Variable) -> Axes:
        shape = variable.shape
        axes = [axis for axis, size in enumerate(shape) if size != 1 or len(shape) <= 2]
        if variable.is_complex:
            *antenna, sample = self._split(name, shape, axes, 1)
            return Axes(shape[antenna[0]] if antenna else 1, sample, None)
        if not self.holds_iq(shape):
            raise real_array(name, f"the array of shape {brief(shape)}")
        iq = self._iq_axis(shape, axes)
        if iq is not None:
            antenna_axis, sample = self._split(name, shape, [a for a in axes if a != iq], 1)
            return Axes(shape[antenna_axis], sample, iq)
        columns, sample = self._split(name, shape, axes, 2)
        if shape[columns] % 2:
            raise real_array(name, f"the array of shape {brief(shape)}")
        return Axes(shape[columns] // 2, sample, columns)


def real_array(name: str, what: str) -> BadRecording:
    return BadRecording(
        name,
        f"{what} is real-valued; if its columns are I and Q of each antenna in turn, give "
        "`n_antennas`, or else save complex samples",
    )


def track(name: str, variable: Variable, part: np.dtype, layout: Layout, cut: Slicer) -> Track:
    """`cut` gives complex floats, or real values; those of a complex array as [..., 2]."""
    axes = layout.axes(name, variable)
    # No converter has 64 bits: those are NumPy's plain integers, and have no full scale.
    plain = part.kind != "f" and part.itemsize == 8
    sample_type = SampleType(np.dtype("f8") if plain else part)

    def read(start: int, count: int) -> np.ndarray:
        values = cut(axes.sample, start, count)
        if values.dtype.kind == "c":
            rows = np.moveaxis(values, axes.sample, -1).reshape(-1, count)
            with np.errstate(over="ignore", invalid="ignore"):
                return rows.astype(np.complex64, copy=False)
        parts = np.moveaxis(values, [axes.sample, -1 if axes.iq is None else axes.iq], [0, -1])
        return sample_type.decode(parts.reshape(count, -1)).T

    return Track(name, axes.n_antennas, variable.shape[axes.sample], sample_type, read)


def stored(blob: Blob, offset: int, dtype: np.dtype, shape: Sequence[int]) -> Slicer:
    """An array that lies in a file in C's order."""

    def cut(axis: int, start: int, count: int) -> np.ndarray:
        step = math.prod(shape[axis + 1 :]) * dtype.itemsize
        firsts = range(start, math.prod(shape[: axis + 1]), shape[axis])
        data = b"".join(blob.read(offset + first * step, count * step) for first in firsts)
        return np.frombuffer(data, dtype).reshape(*shape[:axis], count, *shape[axis + 1 :])

    return cut


def transposed(cut: Slicer, n_axes: int) -> Slicer:
    """With the first `n_axes` axes in the opposite order."""

    def cut_transposed(axis: int, start: int, count: int) -> np.ndarray:
        values = cut(n_axes - 1 - axis, start, count)
        return values.transpose(*reversed(range(n_axes)), *range(n_axes, values.ndim))

    return cut_transposed


def joined(real: Slicer, imaginary: Slicer) -> Slicer:
    return lambda *where: np.stack([real(*where), imaginary(*where)], axis=-1)
