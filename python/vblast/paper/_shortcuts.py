# SPDX-License-Identifier: GPL-3.0-or-later
"""The two OFDM shortcuts that the paper cites, on many carriers at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio.vblast.paper._layers import Array, best_layer, nearest, unbiased
from gnuradio.vblast.paper._problem import problem


def _covariance(H: Array, alpha: float) -> Array:
    """P = (H^H H + alpha I)^-1, equation (4)."""
    return np.linalg.inv(H.conj().swapaxes(-1, -2) @ H + alpha * np.eye(H.shape[-1]))


def _columns(H: Array, antennas: Array) -> Array:
    return np.take_along_axis(H, antennas[..., None, :], -1)


def optimal_order(H: Array, alpha: float) -> Array:
    """`[..., tx]`, first detected first."""
    *shape, _, n_tx = H.shape
    left = np.broadcast_to(np.arange(n_tx), (*shape, n_tx))
    order = []
    for m in range(n_tx, 0, -1):
        variances = _covariance(_columns(H, left), alpha).diagonal(0, -2, -1).real
        order.append(np.take_along_axis(left, best_layer(variances, left)[..., None], -1))
        left = left[left != order[-1]].reshape(*shape, m - 1)
    return np.concatenate(order, -1)


def _detect_in_order(x: Array, H: Array, alpha: float, points: Array, order: Array) -> Array:
    H = _columns(H, order)
    decided = np.zeros(order.shape, int)
    for layer in range(order.shape[-1]):
        left = H[..., layer:]
        row = _covariance(left, alpha)[..., 0, :]
        estimates = np.einsum("...t,...rt,...r->...", row, left.conj(), x)
        decided[..., layer] = nearest(unbiased(estimates, row[..., 0].real, alpha), points)
        x = x - left[..., 0] * points[decided[..., layer, None]]
    return np.take_along_axis(decided, order.argsort(-1), -1)


def detect_grouped(
    y: ArrayLike,
    H: ArrayLike,
    noise_var: float,
    constellation: object,
    group: int,
    share: str = "order",
) -> NDArray[np.int64]:
    """MMSE OSIC in which each `group` adjacent carriers borrow from the middle one.

    It shows what the shortcuts cost in errors, and makes no attempt to be faster.

    Args:
        y: `[..., carrier, rx]`.
        H: `[..., carrier, rx, tx]`.
        noise_var: Complex noise power per receive antenna, above 0.
        constellation: As for `vblast.detect`.
        group: Carriers in a group; the last group may have fewer. 1 is exact OSIC.
        share: "order" borrows the detection order only (after Yan, Sun and Lei). "detector"
            borrows the nulling and cancelling vectors too (after Boubaker, Letaief and Murch).

    Returns:
        Labels of the decided points, `[..., carrier, tx]`.
    """
    x, channel, alpha, points = problem(y, H, noise_var, constellation)
    if x.ndim < 2 or x.size == 0:
        raise ValueError(f"y has shape {x.shape}; it must be [..., carrier, rx] and not empty")
    if not isinstance(group, int | np.integer) or group < 1:
        raise ValueError(f"group is {group!r}; it must be a whole number, 1 or more")
    if share not in ("order", "detector"):
        raise ValueError(f"share is {share!r}; it must be 'order' or 'detector'")

    n_carriers = x.shape[-2]
    group = min(group, n_carriers)
    starts = np.arange(0, n_carriers, group)
    middles = channel[..., (starts + np.minimum(starts + group, n_carriers)) // 2, :, :]
    group_of = np.arange(n_carriers) // group
    order = optimal_order(middles, alpha)[..., group_of, :]
    if share == "detector":
        channel = middles[..., group_of, :, :]
    return _detect_in_order(x, channel, alpha, points, order)
