# SPDX-License-Identifier: GPL-3.0-or-later
"""Results, and their text: Markdown that also reads well in a terminal."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

# A column's heading and format, by the key that it has in rows and in JSON.
Columns = dict[str, tuple[str, str]]
NS = "{:,.1f}"
RATIO = "{:.2f}×"
SHARE = "{:.2%}"
SAME = {"same_decisions": ("Same decisions", SHARE)}
LEAST_AGREEMENT = 0.999


@dataclass
class Table:
    """A row lacks, or has None for, what could not be measured; `notes` say why."""

    title: str
    columns: Columns
    rows: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def agrees(self) -> bool:
        shares = (row.get("same_decisions") for row in self.rows)
        return all(share >= LEAST_AGREEMENT for share in shares if share is not None)

    def __str__(self) -> str:
        lines = [[heading for heading, _ in self.columns.values()]]
        lines += [
            [
                "-" if row.get(key) is None else form.format(row[key])
                for key, (_, form) in self.columns.items()
            ]
            for row in self.rows
        ]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        text = "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
        return "\n\n".join([f"{self.title}:", text, *self.notes])


def agreement(points: Any, others: Any) -> float:
    """The share of decided points that are the same."""
    return float(np.mean(np.abs(points - others) < 1e-3))
