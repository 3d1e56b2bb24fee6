# SPDX-License-Identifier: GPL-3.0-or-later
"""Records what a release promises, for qa/released/qa_released.py to hold later ones to.

Run it once, on the release itself: `tools/env python3 python/vblast/_qa/release.py FOLDER`.
"""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link

COMMANDS = "tx", "rx", "ber", "flops", "bench", "info"
PACKETS = link.random_packets(1, 96)
FULL_SCALE = 32767
TRANSMISSIONS = {
    "default-1": {"n_tx": 1, "constellation": "bpsk"},
    "default-2": {"n_tx": 2, "gap": 7},
    "default-3": {"n_tx": 3, "constellation": "qam64", "code_rate": "2/3"},
    "default-8": {"n_tx": 8, "constellation": "qam256", "code_rate": "none"},
    "wifi-4": {"n_tx": 4, "frame_format": "wifi", "constellation": "qam16", "code_rate": "3/4"},
    "wide-2": {"n_tx": 2, "frame_format": "wide", "constellation": "qam1024"},
    "renew-2": {"n_tx": 2, "frame_format": "renew", "n_symbols": 4},
}


def _arguments(function):
    """Each as `name` or `name=default`, with `*` before those that are keyword-only."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # pybind11 keeps it in the docstring
        text = re.match(r"\w+\((.*)\) ->", function.__doc__)[1]
        found = re.findall(
            r"(?:^|, )(\*|\w+)(?:: (?:[^=,\[]|\[.*?\]+)*)?(?:= (\[.*?\]|[^,]*))?", text
        )
        return [f"{name}={default}" if default else name for name, default in found]
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return re.findall(r"(?:\(.*?\)|[^, ])+", str(inspect.Signature(bare))[1:-1])


def _python_names():
    """Each public function, class and method, with its arguments."""
    names = {}
    for module in vblast, vblast.paper:
        for name, value in vars(module).items():
            if name.startswith("_") or inspect.ismodule(value) or name == "annotations":
                continue
            members = {"": value}
            if inspect.isclass(value):
                members = {
                    f".{key}": member
                    for key, member in vars(value).items()
                    if key == "__init__" or not key.startswith("_")
                }
            for key, member in members.items():
                is_function = inspect.isroutine(member)
                names[f"{module.__name__}.{name}{key}"] = _arguments(member) if is_function else []
    return names


def _grc_blocks():
    """Each block's parameters, with their defaults and options, and its message ports."""
    found = {}
    for path in sorted((_qa.ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        entries = found[block["id"]] = []
        for parameter in block["parameters"]:
            entries.append(f"{parameter['id']}={parameter.get('default')}")
            entries += [f"{parameter['id']}:{option}" for option in parameter.get("options", ())]
        for side in "inputs", "outputs":
            entries += [f"{side}:{port['id']}" for port in block.get(side, ()) if "id" in port]
    return found


def _flags(command):
    text = subprocess.check_output(["gr_vblast", command, "--help"], text=True, timeout=60)
    return sorted(set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)))


def interface():
    return {
        "python": _python_names(),
        "grc": _grc_blocks(),
        "flags": {command: _flags(command) for command in COMMANDS},
        "headers": sorted(p.name for p in (_qa.ROOT / "include/gnuradio/vblast").glob("*.h")),
    }


def main(folder):
    (folder / "interface.json").write_text(json.dumps(interface(), indent=0) + "\n")
    recordings = {
        name: np.rint(link.transmit(PACKETS, **options).view("f4") * FULL_SCALE).astype("i2")
        for name, options in TRANSMISSIONS.items()
    }
    np.savez_compressed(folder / "transmissions.npz", **recordings)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
