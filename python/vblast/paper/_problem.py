# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the arguments that the detectors share, and puts them in the paper's terms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.vblast.paper._layers import Array
from gnuradio.vblast.vblast_python import constellation_points


class Problem(NamedTuple):
    x: Array
    H: Array
    alpha: float
    points: Array


def finite(name: str, value: ArrayLike) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "iufc" or not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers")
    return array.astype(complex)


def problem(y: ArrayLike, H: ArrayLike, noise_var: float, constellation: object) -> Problem:
    x, channel = finite("y", y), finite("H", H)
    if channel.ndim < 2 or channel.shape[:-1] != x.shape:
        raise ValueError(
            f"H has shape {channel.shape} and y has shape {x.shape}; "
            "H must have y's shape followed by tx"
        )
    n_rx, n_tx = channel.shape[-2:]
    if not 1 <= n_tx <= n_rx:
        raise ValueError(f"H has {n_tx} streams and {n_rx} antennas; it needs 1 <= n_tx <= n_rx")
    noise = np.asarray(noise_var)
    if noise.ndim or noise.dtype.kind not in "iuf" or not 0 < noise < np.inf:
        raise ValueError(f"noise_var is {noise_var!r}; it must be one finite number above 0")
    points = constellation_points(constellation).astype(complex)
    return Problem(x, channel, float(noise / np.mean(abs(points) ** 2)), points)
