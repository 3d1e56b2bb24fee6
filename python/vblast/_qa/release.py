# SPDX-License-Identifier: GPL-3.0-or-later
"""Records what a release promises, for qa/released/qa_released.py to hold later ones to.

Run it once, on the release itself: `tools/env python3 python/vblast/_qa/release.py FOLDER`.
"""

import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

from gnuradio import vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link, wifi

RELEASED = Path(__file__).resolve().parents[1] / "qa" / "released"
COMMANDS = "tx", "rx", "wifi-tx", "wifi-rx", "ber", "flops", "bench", "info"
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
    "ldpc-2": {"n_tx": 2, "constellation": "qam16", "code_rate": "3/4", "ldpc": True},
    "rate-5-6-1": {"n_tx": 1, "constellation": "qam64", "code_rate": "5/6"},
    "per-antenna-3": {"n_tx": 3, "constellation": ["qam64", None, "qpsk"]},
    "moving-pilots-2": {"n_tx": 2, "frame_format": str(RELEASED / "d90b83e/moving_pilots.yaml")},
}
MPDU = wifi.data_frame(np.random.default_rng(0), 80)
# By name: the antennas, the arguments of the mode, and how often the MPDU is in the frame.
WIFI_TRANSMISSIONS = {
    "legacy": (2, {"format": "legacy", "mcs": 5}, 1),
    "ht-ampdu": (4, {"format": "ht", "mcs": 29, "short_guard": True}, 3),
    "ht-stbc": (2, {"format": "ht", "mcs": 4, "stbc": 1, "ldpc": True}, 1),
    "vht-80": (2, {"format": "vht", "mcs": 7, "streams": 2, "bandwidth": 80, "ldpc": True}, 2),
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


def transmit_wifi(name):
    n_tx, options, count = WIFI_TRANSMISSIONS[name]
    mode = vblast.WifiMode(**options)
    return vblast.WifiTransmitter(n_tx, bandwidth=mode.bandwidth).send(mode, [MPDU] * count)


def _layout(value):
    """What a reader of a result relies on: its keys, and the kinds and shapes of their values."""
    if isinstance(value, dict):
        return {
            key: int(item) if key == "version" else _layout(item) for key, item in value.items()
        }
    if isinstance(value, np.ndarray):
        return f"{value.dtype.kind}{list(value.shape)}"
    return [_layout(value[0])] if isinstance(value, list) and value else type(value).__name__


def _saved_and_printed(command, samples, *options):
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/in.npy", samples)
        words = "gr_vblast", command, "in.npy", "--save", "out.npz", "--json", *options
        printed = json.loads(_qa.run_program(*words, cwd=folder).stdout)
        return {"save": dict(np.load(f"{folder}/out.npz")), "json": printed}


def results():
    """The layouts of what the commands store, and of the receivers' messages."""
    frames = link.transmit(PACKETS, 2)
    uneven = link.transmit(link.random_packets(1000, *[1] * 9), 2)
    wifi_frames = np.pad(transmit_wifi("ht-ampdu"), ((0, 0), (100, 100)))
    heard = link.receive(frames, 2, ("pdus", "frames", "symbols", "channel", "advice"))
    wifi_heard = wifi.receive(wifi_frames)
    return _layout(
        {
            "rx": _saved_and_printed("rx", frames),
            "rx, uneven frames": _saved_and_printed("rx", uneven),
            "wifi-rx": _saved_and_printed("wifi-rx", wifi_frames, "--sample-rate", "20e6"),
            "mimo_ofdm_rx": vars(heard),
            "wifi_rx": {
                "pdus": wifi_heard.pdus[0][0],
                "frames": wifi_heard.frames,
                "channel": wifi_heard.channel[0][0],
            },
        }
    )


def _store_new(path, recordings):
    """Those that no other release holds."""
    held = {name for old in RELEASED.glob(f"*/{path.name}") if old != path for name in np.load(old)}
    np.savez_compressed(
        path,
        **{
            name: np.rint(samples.view("f4") * FULL_SCALE).astype("i2")
            for name, samples in recordings.items()
            if name not in held
        },
    )


def main(folder):
    for name, value in ("interface", interface()), ("results", results()):
        (folder / f"{name}.json").write_text(json.dumps(value, indent=0) + "\n")
    sent = {name: link.transmit(PACKETS, **options) for name, options in TRANSMISSIONS.items()}
    sent |= {name: transmit_wifi(name) for name in WIFI_TRANSMISSIONS}
    _store_new(folder / "transmissions.npz", sent)
    held = {path.read_bytes() for path in RELEASED.glob("*/examples/*")}
    (folder / "examples").mkdir(exist_ok=True)
    for path in *_qa.ROOT.glob("examples/*.grc"), *_qa.ROOT.glob("examples/cpp/*.cc"):
        if path.read_bytes() not in held:
            shutil.copy(path, folder / "examples")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
