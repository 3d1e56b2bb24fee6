# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the algorithms by name, plainly or with their operations counted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast.paper import (
    _cholesky,
    _decorrelating,
    _pseudoinverse,
    _recursive,
    _square_root,
)
from gnuradio.vblast.paper._accuracy import is_accurate
from gnuradio.vblast.paper._counting import Operations, counted, tally
from gnuradio.vblast.paper._formulas import CITED
from gnuradio.vblast.paper._layers import Array, Layers
from gnuradio.vblast.paper._problem import Problem, finite, problem
from gnuradio.vblast.paper._shortcuts import optimal_order

ALGORITHMS = (
    "original",
    "sqrt-givens",
    "sqrt-householder",
    "recursive",
    "recursive-modified",
    "proposed",
    "proposed-known-order",
    "hassibi",
    "benesty",
    "luo",
)
# These are apart, since all of ALGORITHMS give the same order and decisions.
ZERO_FORCING = ("zha",)
EVERY_ALGORITHM = ALGORITHMS + ZERO_FORCING
# Their estimates are checked. The first three work on R^-1 itself, whose rounding errors grow
# with the square of H's condition number.
_CHECKED = ("original", "recursive", "recursive-modified", *CITED)


@dataclass(frozen=True, eq=False)
class Result:
    """What `detect` found. The arrays are `[tx]`, as in `vblast.Detection`.

    Attributes:
        indices: Labels of the decided points.
        symbols: The decided points.
        estimates: Unbiased estimates, before slicing.
        order: The antennas, first detected first.
        rotations: Givens rotations in step N3 or P3, or in the reordering of "zha".
    """

    indices: NDArray[np.int64]
    symbols: NDArray[np.complex128]
    estimates: NDArray[np.complex128]
    order: NDArray[np.int64]
    rotations: int


def _assumed_order(case: Problem, algorithm: str, given: ArrayLike | None) -> Array:
    """Checks what is particular to one vector, and chooses the order of step N1-a."""
    if algorithm not in EVERY_ALGORITHM:
        names = ", ".join(EVERY_ALGORITHM)
        raise ValueError(f"algorithm is {algorithm!r}; it must be one of {names}")
    if case.x.ndim != 1:
        raise ValueError(f"y has shape {case.x.shape}; it must be one received vector, [rx]")
    n_tx = case.H.shape[1]
    if given is None:
        if algorithm in ("proposed-known-order", "recursive-modified"):
            return optimal_order(case.H, case.alpha)
        return np.random.default_rng(0).permutation(n_tx)
    if algorithm not in ("proposed", "recursive-modified"):
        raise ValueError(f"{algorithm} takes no assumed_order; proposed and recursive-modified do")
    order = np.asarray(given)
    if order.dtype.kind not in "iu" or order.ndim != 1 or sorted(order) != list(range(n_tx)):
        raise ValueError(f"assumed_order must name each antenna from 0 to {n_tx - 1} once")
    return order


def _run(case: Problem, algorithm: str, assumed_order: Array) -> Layers:
    x, H, alpha, points = case
    layers = Layers(H.shape[1], points, 0 if algorithm in ZERO_FORCING else alpha)
    match algorithm:
        case "original":
            _recursive.original(x, H, alpha, layers)
        case "sqrt-givens" | "sqrt-householder":
            _square_root.previous(x, H, alpha, layers, reflect=algorithm == "sqrt-householder")
        case "recursive":
            _recursive.recursive(x, H, alpha, layers)
        case "recursive-modified":
            _recursive.recursive(x, H, alpha, layers, assumed_order)
        case "hassibi":
            _square_root.hassibi(x, H, alpha, layers)
        case "benesty":
            _recursive.benesty(x, H, alpha, layers)
        case "luo":
            _pseudoinverse.luo(x, H, alpha, layers)
        case "zha":
            _decorrelating.zha(x, H, layers)
        case _:
            _square_root.proposed(x, H, alpha, layers, assumed_order)
    return layers


def detect(
    y: ArrayLike,
    H: ArrayLike,
    noise_var: float,
    constellation: object,
    algorithm: str = "proposed",
    *,
    assumed_order: ArrayLike | None = None,
) -> Result:
    """Ordered successive cancellation of one vector `y = H a + w`.

    Args:
        y: `[rx]`.
        H: `[rx, tx]`, with no more streams than antennas.
        noise_var: Complex noise power per receive antenna, above 0.
        constellation: As for `vblast.detect`.
        algorithm: One of `ALGORITHMS`, which are MMSE and differ only in cost, or of
            `ZERO_FORCING`, whose result does not depend on `noise_var`.
        assumed_order: The guess of step N1-a, first detected first. Without it "proposed"
            takes a random order from a fixed seed, and "recursive-modified" is told the true
            one, as "proposed-known-order" always is.

    Raises:
        ValueError: An argument is out of range, or `H^H H + alpha I` is singular in float64.
            "original", "recursive", "recursive-modified", "hassibi", "benesty", "luo" and "zha"
            also raise it when rounding has moved an estimate by 0.1% of the constellation's
            radius, or of its own size if that is more.
    """
    case = problem(y, H, noise_var, constellation)
    layers = _run(case, algorithm, _assumed_order(case, algorithm, assumed_order))
    if algorithm in _CHECKED and not is_accurate(case.x, case.H, layers):
        cause = "is too near singular" if algorithm in ZERO_FORCING else "needs a larger noise_var"
        raise ValueError(f"{algorithm} loses its accuracy in float64: this H {cause}")
    symbols, order = case.points[layers.indices], np.array(layers.order)
    return Result(layers.indices, symbols, layers.estimates, order, layers.rotations)


def count_operations(
    y: ArrayLike,
    H: ArrayLike,
    noise_var: float,
    constellation: object,
    algorithm: str = "proposed",
    *,
    assumed_order: ArrayLike | None = None,
) -> dict[str, Operations]:
    """The arithmetic that `detect` executes on the same arguments, by step.

    Slicing is left out, and so is finding an order that the algorithm is told.
    """
    case = problem(y, H, noise_var, constellation)
    order = _assumed_order(case, algorithm, assumed_order)
    with tally() as steps:
        _run(case._replace(x=counted(case.x), H=counted(case.H)), algorithm, order)
    return {name: cost for name, cost in steps.items() if cost.flops}


def _hermitian(R: ArrayLike) -> Array:
    matrix = finite("R", R)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"R has shape {matrix.shape}; it must be a square matrix")
    if abs(matrix - matrix.conj().T).max() > 1e-5 * abs(matrix).max():
        raise ValueError("R is not Hermitian")
    return matrix


def inverse_cholesky(R: ArrayLike) -> NDArray[np.complex128]:
    """The upper-triangular F with `F F^H = R^-1`, by the paper's method: one division a column.

    Raises:
        ValueError: R is not a Hermitian, positive definite matrix.
    """
    return _cholesky.proposed(_hermitian(R))


def conventional_inverse_cholesky(R: ArrayLike) -> NDArray[np.complex128]:
    """The same F, by Cholesky factorisation and back substitution: two divisions a column."""
    return _cholesky.conventional(_hermitian(R))
