# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out why GNU Radio Companion lacks our blocks, or cannot load our examples."""

from __future__ import annotations

import filecmp
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from .environment import export
from .grc_probe import ask
from .layout import Layout
from .problem import REINSTALL, Problem


def check(layout: Layout) -> dict[str, list[Problem] | None]:
    """Problems by check; None if an earlier failure makes the check pointless."""
    examples = sorted(layout.examples.glob("*.grc"))
    seen = ask(layout.gnuradio_python, "library", *examples)
    blocks = _blocks(layout, seen)
    return {
        "GRC finds the blocks": blocks,
        "GRC loads the examples": None if blocks else _examples(layout, seen),
    }


def _blocks(layout: Layout, seen: dict[str, Any]) -> list[Problem]:
    if "failure" in seen:
        return [
            Problem(
                f"GRC does not start: {seen['failure']}",
                "Install GNU Radio with its Companion. On Debian: apt install gnuradio",
            )
        ]
    ours = sorted(layout.blocks.glob("vblast_*.block.yml"))
    if not ours:
        return [Problem(f"{layout.blocks} holds none of our blocks.", REINSTALL)]
    loaded = {Path(file).name: Path(file) for file in seen["block_files"]}
    missing = [file for file in ours if file.name not in loaded]
    if missing and str(layout.blocks) not in map(os.path.realpath, seen["block_paths"]):
        return [
            Problem(
                f"GRC does not search {layout.blocks}.", export("GRC_BLOCKS_PATH", layout.blocks)
            )
        ]
    # Of two descriptions of a block, GRC keeps the last, and it reads GRC_BLOCKS_PATH first.
    stale = {
        loaded[file.name].parent
        for file in ours
        if file not in missing and not filecmp.cmp(file, loaded[file.name], shallow=False)
    }
    return [Problem(f"GRC cannot read {file}.", REINSTALL) for file in missing] + [
        Problem(f"GRC takes our blocks from another version, in {folder}.", "Remove that copy.")
        for folder in sorted(stale)
    ]


def _examples(layout: Layout, seen: dict[str, Any]) -> list[Problem]:
    if not seen["flowgraphs"]:
        return [Problem(f"{layout.examples} holds no flowgraphs.", REINSTALL)]
    if seen["import_failure"]:
        visible = seen["package"] and Path(seen["package"]).resolve() == layout.package
        return [
            Problem(
                f"GRC runs on {layout.gnuradio_python}, where: {seen['import_failure']}",
                "Mend the import first." if visible else export("PYTHONPATH", layout.site),
            )
        ]
    names = defaultdict(list)
    for path, found in seen["flowgraphs"].items():
        if problem := _flowgraph_problem(found["missing_blocks"], found["errors"]):
            names[problem].append(Path(path).name)
    return [Problem(f"{', '.join(names[each])}: {each.cause}", each.remedy) for each in names]


def _flowgraph_problem(missing_blocks: list[str], errors: list[str]) -> Problem | None:
    if missing_blocks:
        ours = any(block.startswith("vblast_") for block in missing_blocks)
        return Problem(
            f"GRC has no block {', '.join(missing_blocks)}.",
            REINSTALL if ours else "Install the part of GNU Radio that has it, such as gr-uhd.",
        )
    if errors:
        return Problem(errors[0], f"The file is damaged, or from another version.\n{REINSTALL}")
    return None
