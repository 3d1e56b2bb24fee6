# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays a batch of any shape out as the symbols and carriers that the detector takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_CARRIERS = 32768
_ENOUGH_CARRIERS = 256  # to fill the SIMD lanes
_PER_MATRIX = ("order", "sinr")

Shape = tuple[int, ...]
Arrays = dict[str, NDArray[Any]]
# An array, and how many of its last axes belong to one vector or one matrix
Operand = tuple[NDArray[Any], int]
# Takes `[symbol, carrier, ...]` of each vector's operands, and `[carrier, ...]` of each matrix's
Run = Callable[[Arrays, Arrays], Arrays]


def leading(operand: Operand) -> Shape:
    array, depth = operand
    return array.shape[: array.ndim - depth]


def broadcasts(shape: Shape, batch: Shape) -> bool:
    pairs = zip(reversed(shape), reversed(batch), strict=False)
    return len(shape) <= len(batch) and all(own in (1, wanted) for own, wanted in pairs)


def _spread(operand: Operand, shape: Shape) -> NDArray[Any]:
    array, depth = operand
    return np.broadcast_to(array, shape + array.shape[array.ndim - depth :])


def _run_filled(run: Run, vectors: Arrays, matrices: Arrays) -> Arrays:
    """With few matrices and many vectors, copies of the matrices stand side by side."""
    n_symbols, n_carriers = next(iter(vectors.values())).shape[:2]
    copies = min(_ENOUGH_CARRIERS // n_carriers, n_symbols)
    if copies < 2:
        return run(vectors, matrices)

    def widen(values: NDArray[Any]) -> NDArray[Any]:
        padded = np.concatenate([values, values[: -n_symbols % copies]])
        return padded.reshape(-1, copies * n_carriers, *values.shape[2:])

    found = run(
        {name: widen(values) for name, values in vectors.items()},
        {name: np.concatenate([values] * copies) for name, values in matrices.items()},
    )
    return {
        name: values[:, :n_carriers]
        if name in _PER_MATRIX
        else values.reshape(-1, n_carriers, *values.shape[2:])[:n_symbols]
        for name, values in found.items()
    }


def run_batch(
    run: Run, batch: Shape, vectors: Mapping[str, Operand], matrices: Mapping[str, Operand]
) -> Arrays:
    """Axes along which the channel changes become carriers, and the others symbols.

    So each matrix is factored once, however many vectors share it. The leading axes of all
    operands must broadcast to `batch`.
    """

    def ones(operand: Operand, *shape: int) -> NDArray[Any]:
        return np.broadcast_to(1, shape + operand[0].shape[len(leading(operand)) :])

    # One vector checks the settings before anything large is made, and shows what comes out.
    sample = run(
        {name: ones(operand, 1, 1) for name, operand in vectors.items()},
        {name: ones(operand, 1) for name, operand in matrices.items()},
    )

    matrix_shape = np.broadcast_shapes(*map(leading, matrices.values()))
    aligned = (1,) * (len(batch) - len(matrix_shape)) + matrix_shape
    axes = sorted(range(len(batch)), key=lambda axis: aligned[axis] != 1)
    n_carriers = math.prod(aligned)
    n_symbols = math.prod(n for n, own in zip(batch, aligned, strict=True) if own == 1)
    results = {
        name: np.empty(
            (1 if name in _PER_MATRIX else n_symbols, n_carriers, *values.shape[2:]), values.dtype
        )
        for name, values in sample.items()
    }

    by_vector, by_matrix = {}, {}
    for name, operand in vectors.items():
        values = np.moveaxis(_spread(operand, batch), axes, range(len(batch)))
        by_vector[name] = values.reshape(n_symbols, n_carriers, *values.shape[len(batch) :])
    for name, operand in matrices.items():
        values = _spread(operand, aligned)
        by_matrix[name] = values.reshape(n_carriers, *values.shape[len(batch) :])
    for first in range(0, n_carriers, MAX_CARRIERS):
        part = slice(first, first + MAX_CARRIERS)
        found = _run_filled(
            run,
            {name: values[:, part] for name, values in by_vector.items()},
            {name: values[part] for name, values in by_matrix.items()},
        )
        for name, values in found.items():
            results[name][:, part] = values

    for name, values in results.items():
        if name in _PER_MATRIX:
            results[name] = values.reshape(matrix_shape + values.shape[2:])
        else:
            sorted_shape = tuple(batch[axis] for axis in axes) + values.shape[2:]
            restored = np.moveaxis(values.reshape(sorted_shape), range(len(batch)), axes)
            results[name] = np.ascontiguousarray(restored)
    return results
