# SPDX-License-Identifier: GPL-3.0-or-later
"""How a complex sample is stored, and its conversion to and from complex64."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnuradio.vblast._recordings.checks import BadRecording, brief

# SigMF's names, then those of UHD, GNU Radio, SoapySDR, NumPy, PortaPack, bladeRF and
# Universal Radio Hacker, which counts the bits of both parts.
_PARTS = {
    "f4": ("cf32", "fc32", "cfile", "complex64", "complex"),
    "f8": ("cf64", "fc64", "complex128"),
    "i4": ("ci32", "sc32", "cs32"),
    "i2": ("ci16", "sc16", "cs16", "c16", "complex32s"),
    "i1": ("ci8", "sc8", "cs8", "c8", "sc8q7", "complex16s"),
    "u4": ("cu32",),
    "u2": ("cu16", "complex32u"),
    "u1": ("cu8", "complex16u"),
}
_BY_NAME = {name: part for part, names in _PARTS.items() for name in names}
CHOICES = "cf32, cf64, sc16, sc16q11, sc8 or cu8, with _be added for big-endian"


@dataclass(frozen=True)
class SampleType:
    """A real then an imaginary `part`. An integer type's range stands for -1 to 1.

    That range is of `bits` bits, where they are fewer than the part has.
    """

    part: np.dtype
    bits: int | None = None

    @classmethod
    def named(cls, file: object, what: str, name: object) -> SampleType:
        text = name.strip().lower() if isinstance(name, str) else ""
        if re.fullmatch(r"r[fiu]\d+(_[lb]e)?", text):
            raise BadRecording(
                file, f"{what} {name!r} is real-valued; save complex baseband samples, I + jQ"
            )
        base, _, order = text.replace("_q", "q").partition("_")
        if base not in (*_BY_NAME, "sc16q11") or order not in ("", "le", "be"):
            raise BadRecording(file, f"{what} is {brief(name)}; use {CHOICES}")
        part = np.dtype((">" if order == "be" else "<") + _BY_NAME.get(base, "i2"))
        return cls(part, 12 if base == "sc16q11" else None)

    @classmethod
    def of_extension(cls, path: Path) -> SampleType | None:
        try:
            return cls.named(path, "the extension", path.suffix[1:])
        except BadRecording:
            return None

    @property
    def name(self) -> str:
        """As SigMF spells it, if SigMF has it."""
        if self.bits:
            return "sc16q11_be" if self.part.str[0] == ">" else "sc16q11"
        order = {"<": "_le", ">": "_be", "|": ""}[self.part.str[0]]
        return f"c{self.part.kind}{8 * self.part.itemsize}{order}"

    @property
    def size(self) -> int:
        return 2 * self.part.itemsize

    @property
    def full_scale(self) -> float | None:
        return None if self.part.kind == "f" else 1.0

    @property
    def _steps(self) -> float:
        return float(2 ** ((self.bits or 8 * self.part.itemsize) - 1))

    def decode(self, parts: np.ndarray) -> np.ndarray:
        """complex64 from parts that alternate along the last axis."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.ascontiguousarray(parts, np.float32)
        if self.part.kind != "f":
            values *= np.float32(1 / self._steps)
        if self.part.kind == "u":
            values -= 1
        return values.view(np.complex64)

    def encode(self, samples: np.ndarray) -> tuple[np.ndarray, int]:
        """The parts of complex64 samples, and how many of them did not fit."""
        values = np.ascontiguousarray(samples).view(np.float32)
        if self.part.kind == "f":
            return values.astype(self.part, copy=False), 0
        n_clipped = values.size - np.count_nonzero(np.abs(values) <= 1)
        if n_clipped:
            values = np.nan_to_num(values.clip(-1, 1))
        exact = np.float64 if self.part.itemsize > 2 else np.float32
        levels = np.rint(np.multiply(values, self._steps, dtype=exact))
        np.minimum(levels, self._steps - 1, out=levels)
        if self.part.kind == "u":
            levels += self._steps
        return levels.astype(self.part), n_clipped


Q11 = SampleType(np.dtype("<i2"), 12)
