# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that show in the receiver's own measurements: of transmitters, channel and noise."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from gnuradio.vblast._diagnosis.evidence import Advice, Outcome
from gnuradio.vblast._link.modes import link_points

# Fading alone puts one of two transmitters this far below the other on two antennas in about one
# flat channel of 200, and more rarely with echoes or more antennas.
_SILENT_DB = 15
_HEADER_SNR_DB = 6  # above this, noise is not why a header fails
_FADING_DB = 6  # what a code needs beyond Shannon's limit when carriers fade


def _db(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-30))


def gains_db(outcome: Outcome, axis: int) -> list[float]:
    """Each antenna's (axis 0) or transmitter's (1) power in the channel, below the strongest."""
    power = np.array([np.mean(np.abs(taps) ** 2, (1 - axis, 2)) for taps in outcome.channels])
    level = np.median(_db(power) - _db(power.max(axis=1, keepdims=True)), axis=0)
    return list(level.tolist())


def _is_used(outcome: Outcome, tx: int) -> bool:
    """False if every header says that the antenna sends no data."""
    lists = [f["constellation"].split(",") for f in outcome.frames if "constellation" in f]
    return not lists or any(names[tx % len(names)] != "none" for names in lists)


def silent_transmitters(outcome: Outcome, advice: Advice) -> list[str]:
    gains = gains_db(outcome, 1) if outcome.channels else []
    silent = [tx for tx, gain in enumerate(gains) if gain < -_SILENT_DB and _is_used(outcome, tx)]
    return [
        f"Transmitter {tx} is silent, or arrives {min(-gains[tx], 60):.0f} dB below the strongest; "
        f"check its cable and gain, or {advice.fewer_streams.format(len(gains) - len(silent))}."
        for tx in silent
    ]


def _weakest(frame: dict[str, Any]) -> tuple[float, float, float]:
    """For the stream with the least to spare: its SINR, the distortion, and the SINR it needs."""
    each = link_points(frame["constellation"], len(frame["sinr_db"]))
    streams = [
        (sinr, frame["tx_evm_db"], _needed_db(frame, math.log2(len(points))))
        for sinr, points in zip(frame["sinr_db"], each, strict=True)
        if len(points) > 1
    ]
    return min(streams, key=lambda stream: stream[0] - stream[2])


def _needed_db(frame: dict[str, Any], bits: float) -> float:
    if frame["code_rate"] == "none":
        return float(_db(2**bits - 1)) + 2 * _FADING_DB
    return float(_db(2 ** (bits * Fraction(frame["code_rate"])) - 1)) + _FADING_DB


def link_budget(failures: list[dict[str, Any]], outcome: Outcome, advice: Advice) -> str:
    """Whichever of noise, distortion and the channel leaves too little for the frames."""
    snr = float(np.median([frame["snr_db"] for frame in failures]))
    whole = [
        frame for frame in failures if frame["status"] in ("crc", "noise") and "sinr_db" in frame
    ]
    weak = f"The SNR is too low, at {snr:.1f} dB; raise the gain or add an antenna"
    unexplained = (
        f"The SNR of {snr:.1f} dB should be enough; look for lost samples, for bursts of "
        "interference, and at the sender's settings."
    )
    if not whole:
        return f"{weak}." if snr < _HEADER_SNR_DB else unexplained
    sinr, distortion, needed = np.median([_weakest(frame) for frame in whole], axis=0)
    simpler = advice.simpler
    if snr < needed:
        return f"{weak}, or {simpler}."
    if outcome.channels:
        singular = np.linalg.svd(np.concatenate(outcome.channels, axis=2).T, compute_uv=False)
        condition = float(np.median(_db(singular[:, 0] ** 2) - _db(singular[:, -1] ** 2)))
        # Below Shannon's limit the decisions are too poor to measure the distortion by.
        is_alone = distortion < -needed or snr - condition < needed - _FADING_DB
        if condition > 10 and snr - condition < needed and sinr < needed and is_alone:
            return (
                f"The antennas hear the streams too much alike: the condition number is "
                f"{min(condition, 60):.0f} dB, which leaves an SINR of {sinr:.1f} dB from an SNR "
                f"of {snr:.1f} dB; move the antennas apart, add one, or try --method list."
            )
    if -distortion < needed:
        return (
            f"The signal is distorted, by an error of {distortion:.0f} dB that grows with it. "
            "Either the transmitters' gain or --level is too high, or the channel moves or "
            "samples are lost within frames."
        )
    if sinr < needed:
        return (
            f"The weakest stream's SINR is too low, at {sinr:.1f} dB; raise the gain, add an "
            f"antenna, try --method list, or {simpler}."
        )
    return unexplained
