# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists what is untidy on flowgraphs' canvases, as GRC draws them, and exits 1 if anything is.

Usage: xvfb-run -a tools/env python3 tools/check_canvas.py [--pictures FOLDER] FLOWGRAPH...
"""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import cairo
import gi
import numpy as np
from numpy.typing import NDArray

from gnuradio import gr

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")


class Box(NamedTuple):
    name: str
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: Box) -> bool:
        width = min(self.right, other.right) - max(self.left, other.left)
        height = min(self.bottom, other.bottom) - max(self.top, other.top)
        return width > 0 and height > 0

    def holds_any(self, points: NDArray[np.float64]) -> bool:
        inside = (points > (self.left, self.top)) & (points < (self.right, self.bottom))
        return bool(inside.all(axis=1).any())


def load_platform() -> Any:
    from gnuradio.grc.gui.Platform import Platform

    version = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        version=gr.version(), version_parts=version, prefs=gr.prefs(), install_prefix=gr.prefix()
    )
    platform.build_library()
    return platform


def draw(platform: Any, path: Path) -> Any:
    """The flowgraph, with the sizes and the wires that drawing gives it."""
    from gnuradio.grc.gui import Actions

    for name, toggle in vars(Actions).items():  # as in a newly installed GRC
        if name.startswith("TOGGLE_") and toggle.preference_name:
            toggle.set_active(bool(toggle.default))
    # A canvas hangs its context menu on the application's window, and here there is neither.
    module = "gnuradio.grc.gui.canvas.flowgraph"
    with mock.patch(f"{module}._ContextMenu"), mock.patch(f"{module}.Gtk"):
        graph = platform.make_flow_graph(str(path))
    graph.update_elements_to_draw()
    graph.rewrite()
    graph.validate()
    context = cairo.Context(cairo.ImageSurface(cairo.FORMAT_A8, 1, 1))
    graph.create_labels(context)
    graph.create_shapes()
    graph.draw(context)
    return graph


def boxes_of(block: Any) -> Iterator[Box]:
    """The block with its ports, and its comment."""
    from gnuradio.grc.gui.Constants import BLOCK_LABEL_PADDING

    x, y = block.coordinate
    yield Box(block.name, x, y, x + block.width, y + block.height)
    for port in block.active_ports():
        left, top = np.add(port.coordinate, (x, y))
        yield Box(block.name, left, top, left + port.width, top + port.height)
    if block.comment:
        width, height = block._comment_layout.get_pixel_size()
        top = y + block.height + BLOCK_LABEL_PADDING
        yield Box(f"the comment of {block.name}", x, top, x + width, top + height)


def points_on(wire: Any) -> NDArray[np.float64]:
    """Points along the wire, but for its first pixels, which touch its own port."""
    corners = [point for _, point in wire._line_path_cr.copy_path_flat()][1:]
    pieces = [np.linspace(start, end, 50) for start, end in itertools.pairwise(corners)]
    return np.concatenate(pieces) + wire.coordinate


def faults_of(graph: Any) -> Iterator[str]:
    boxes = [box for block in graph.blocks for box in boxes_of(block)]
    for one, other in itertools.combinations(boxes, 2):
        if one.name != other.name and one.overlaps(other):
            yield f"{one.name} overlaps {other.name}"
    for block in graph.blocks:
        if block.rotation:
            yield f"{block.name} is rotated"
    for wire in graph.connections:
        name = f"the wire from {wire.source_block.name} to {wire.sink_block.name}"
        ends = wire.source_port, wire.sink_port
        start, end = (port.connector_coordinate_absolute[0] for port in ends)
        if end <= start:
            yield f"{name} runs backwards"
            continue
        points = points_on(wire)
        yield from (f"{name} crosses {box.name}" for box in boxes if box.holds_any(points))
    if not any(block.comment for block in graph.blocks):
        yield "no block has a comment"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flowgraphs", type=Path, nargs="+")
    parser.add_argument("--pictures", type=Path, help="a folder for a PNG of each canvas")
    args = parser.parse_args()
    platform, faults = load_platform(), []
    for path in args.flowgraphs:
        graph = draw(platform, path)
        faults += [f"{path.name}: {fault}" for fault in sorted(set(faults_of(graph)))]
        if args.pictures:
            from gnuradio.grc.gui.Utils import make_screenshot

            make_screenshot(graph, str(args.pictures / f"{path.stem}.png"))
    print("\n".join(faults) or f"{len(args.flowgraphs)} canvases are tidy")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
