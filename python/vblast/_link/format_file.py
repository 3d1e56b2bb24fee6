# SPDX-License-Identifier: GPL-3.0-or-later
"""Frame formats in YAML. Only the syntax tree is read, so a file can construct nothing."""

from __future__ import annotations

import difflib
import math
import re
import reprlib
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from gnuradio.vblast._files import PathLike, read_text
from gnuradio.vblast._link.format import FrameFormat, KnownSymbol

_VERSION = 1
_MAX_BYTES = 1 << 19
_MAX_VALUES = 1 << 17  # in one field, however aliases multiply them
_MAX_SCALAR = 100  # characters in a number or a word
_MAX_PATTERNS = 1024  # symbols before the pilots repeat

_REQUIRED = ("version", "n_tx", "fft_len", "prefix_len", "data_carriers", "training")
_PILOT_KEYS = ("pilot_carriers", "pilot_values", "pilot_scale")
_OPTIONAL = (*_PILOT_KEYS, "preamble", "cyclic_shifts", "header", "code")
_SYMBOL_OPTIONAL = ("carriers", "weights", "scale", "prefix_len", "repeats", "skip")


def _fault(node: yaml.Node, cause: str) -> ValueError:
    return ValueError(f"line {node.start_mark.line + 1}: {cause}")


def _text(node: yaml.Node, name: str, expected: str) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise _fault(node, f"{name} holds a list or mapping; write {expected}")
    if len(node.value) > _MAX_SCALAR:
        raise _fault(node, f"{name} has a value of over {_MAX_SCALAR} characters; write {expected}")
    return str(node.value).strip().replace("\N{MINUS SIGN}", "-")


def _items(node: yaml.Node, name: str) -> list[yaml.Node]:
    if not isinstance(node, yaml.SequenceNode):
        raise _fault(node, f"{name} is not a list; write it in square brackets")
    return list(node.value)


def _fields(
    node: yaml.Node, name: str, required: Sequence[str], optional: Sequence[str]
) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise _fault(node, f"{name} is not a mapping; write lines such as `{required[0]}: ...`")
    fields: dict[str, yaml.Node] = {}
    for key_node, value in node.value:
        key = _text(key_node, "a key", "a word")
        if key not in (*required, *optional):
            close = difflib.get_close_matches(key.lower()[:40], [*required, *optional], 1)
            remedy = f"write {close[0]}" if close else f"use {', '.join((*required, *optional))}"
            raise _fault(key_node, f"unknown key {reprlib.repr(key)}; {remedy}")
        if key in fields:
            raise _fault(key_node, f"{key} is given twice; remove one")
        fields[key] = value
    for key in required:
        if key not in fields:
            raise _fault(node, f"{name} has no {key}; add it")
    return fields


def _whole(node: yaml.Node, name: str, low: int, high: int) -> int:
    text = _text(node, name, "a whole number")
    if not (re.fullmatch(r"[-+]?[0-9]{1,9}", text) and low <= int(text) <= high):
        raise _fault(node, f"{name} is {reprlib.repr(text)}; write a number from {low} to {high}")
    return int(text)


def _flag(node: yaml.Node, name: str) -> bool:
    text = _text(node, name, "true or false").lower()
    if text not in ("true", "yes", "on", "false", "no", "off"):
        raise _fault(node, f"{name} is {reprlib.repr(text)}; write true or false")
    return text in ("true", "yes", "on")


def _carriers(node: yaml.Node, name: str, fft_len: int) -> list[int]:
    """Numbers and inclusive ranges, such as `[-6..-1, 1, 3]`."""
    half = fft_len // 2
    carriers: list[int] = []
    for item in _items(node, name):
        text = _text(item, name, "numbers and ranges such as 1..6")
        found = re.fullmatch(r"([-+]?[0-9]{1,9})(?: *\.\. *([-+]?[0-9]{1,9}))?", text)
        if not found:
            raise _fault(
                item, f"{name} has {reprlib.repr(text)}; write numbers or ranges like 1..6"
            )
        first, last = int(found[1]), int(found[2] or found[1])
        if not (-half <= first < half and -half <= last < half):
            raise _fault(item, f"{name} has {text}; keep carriers from {-half} to {half - 1}")
        step = 1 if last >= first else -1
        carriers += range(first, last + step, step)
        if len(carriers) > fft_len:
            break
    if len(set(carriers)) < len(carriers):
        raise _fault(node, f"{name} lists a carrier twice; remove one")
    return carriers


def _number(node: yaml.Node, name: str) -> complex:
    text = _text(node, name, "a number")
    try:
        value = complex(text.replace(" ", "").replace("i", "j"))
    except ValueError:
        cause = f"{name} has {reprlib.repr(text)}; write numbers such as -1, 0.5 or 1+1j"
        raise _fault(node, cause) from None
    if not max(abs(value.real), abs(value.imag)) <= 1e4:
        raise _fault(node, f"{name} has {reprlib.repr(text)}; write a smaller number")
    return value


# Aliases can name one list thousands of times, so each is read once.
_rows: weakref.WeakKeyDictionary[yaml.Node, NDArray[np.complex128]] = weakref.WeakKeyDictionary()


def _row(node: yaml.Node, name: str) -> NDArray[np.complex128]:
    if node not in _rows:
        _rows[node] = np.array([_number(item, name) for item in node.value], complex)
    return _rows[node]


def _numbers(node: yaml.Node, name: str, axes: dict[str, int | None]) -> NDArray[np.complex128]:
    """Lists nested as the last one or more of `axes`; the others get a length of 1."""
    level = rows = [node]
    shape: list[int] = []
    while level and (not shape or isinstance(level[0], yaml.SequenceNode)):
        shape.append(len(_items(level[0], name)))
        if len(shape) > len(axes) or len(level) * shape[-1] > _MAX_VALUES:
            raise _fault(node, f"{name} is nested too deep or too long; write [{']['.join(axes)}]")
        if any(len(_items(row, name)) != shape[-1] for row in level):
            raise _fault(node, f"the lists in {name} differ in length; make them equal")
        rows, level = level, [item for row in level for item in row.value]
    for length, (axis, wanted) in zip(shape[::-1], reversed(axes.items()), strict=False):
        if wanted not in (None, length):
            raise _fault(node, f"{name} has {length} entries, one per {axis}; write {wanted}")
    values = np.array([_row(row, name) for row in rows])
    return np.reshape(values, [1] * (len(axes) - len(shape)) + shape)


def _scale(fields: dict[str, yaml.Node], key: str) -> complex:
    if key not in fields:
        return 1
    scale = _number(fields[key], key)
    if scale == 0:
        raise _fault(fields[key], f"{key} is 0; write a factor such as 0.5")
    return scale


def _known_values(fields: dict[str, yaml.Node], frame: dict[str, Any]) -> NDArray[np.complex64]:
    n_tx, fft_len = frame["n_tx"], frame["fft_len"]
    carriers = sorted({*frame["data_carriers"], *frame["pilot_carriers"]})
    if "carriers" in fields:
        carriers = _carriers(fields["carriers"], "carriers", fft_len)
    values = np.zeros((n_tx, fft_len), np.complex64)
    values[:, np.array(carriers, int) + fft_len // 2] = _scale(fields, "scale") * _numbers(
        fields["values"], "values", {"antenna": n_tx, "carrier": len(carriers)}
    )
    if "weights" in fields:
        values *= _numbers(fields["weights"], "weights", {"antenna": n_tx})[:, None]
    return values


def _known_symbols(node: yaml.Node, name: str, frame: dict[str, Any]) -> list[KnownSymbol]:
    symbols: list[KnownSymbol] = []
    for item in _items(node, name):
        if isinstance(item, yaml.MappingNode) and any(key.value == "skip" for key, _ in item.value):
            fields = _fields(item, f"a skip in {name}", ("skip",), ("prefix_len",))
            count = _whole(fields["skip"], "skip", 1, 64)
            values = np.zeros((frame["n_tx"], frame["fft_len"]), np.complex64)
        else:
            fields = _fields(item, f"a symbol of {name}", ("values",), _SYMBOL_OPTIONAL)
            count, values = 1, _known_values(fields, frame)
        lengths = {"prefix_len": frame["prefix_len"]}
        for key, low, high in ("prefix_len", 0, frame["fft_len"]), ("repeats", 1, 16):
            if key in fields:
                lengths[key] = _whole(fields[key], key, low, high)
        symbols += [KnownSymbol(values, **lengths)] * count
        if len(symbols) > 64:
            raise _fault(node, f"{name} has too many symbols; keep at most 64")
    return symbols


def _pilot_sets(node: yaml.Node, fft_len: int) -> list[list[int]]:
    """The pilots' carriers, for each symbol in turn."""
    items = _items(node, "pilot_carriers")
    if not (items and isinstance(items[0], yaml.SequenceNode)):
        return [_carriers(node, "pilot_carriers", fft_len)]
    if len(items) > min(_MAX_PATTERNS, 8 * _MAX_VALUES // fft_len):
        raise _fault(node, f"pilot_carriers has {len(items)} lists; let them repeat sooner")
    return [_carriers(item, "pilot_carriers", fft_len) for item in items]


def _pilots(fields: dict[str, yaml.Node], n_tx: int, fft_len: int) -> dict[str, Any]:
    """Every carrier that ever holds a pilot, with a value of 0 in the symbols where it does not."""
    sets = _pilot_sets(fields["pilot_carriers"], fft_len) if "pilot_carriers" in fields else [[]]
    carriers = list(dict.fromkeys(carrier for own in sets for carrier in own))
    if "pilot_values" not in fields:
        if carriers:
            raise _fault(fields["pilot_carriers"], "the pilots have no values; add pilot_values")
        return {"pilot_carriers": []}
    axes = {"symbol": None, "antenna": n_tx, "pilot": max(map(len, sets))}
    given = _scale(fields, "pilot_scale") * _numbers(fields["pilot_values"], "pilot_values", axes)
    period = math.lcm(len(sets), len(given))
    if len(sets) > 1 and (period > _MAX_PATTERNS or period * len(carriers) > _MAX_VALUES):
        cause = f"pilot_carriers and pilot_values repeat together only after {period} symbols"
        raise _fault(fields["pilot_values"], f"{cause}; let them repeat sooner")
    column = {carrier: index for index, carrier in enumerate(carriers)}
    values = np.zeros((period, n_tx, len(carriers)), complex)
    for symbol, row in enumerate(values):
        own = sets[symbol % len(sets)]
        row[:, [column[carrier] for carrier in own]] = given[symbol % len(given), :, : len(own)]
    return {"pilot_carriers": carriers, "pilot_values": values}


def _interpret(root: yaml.Node) -> FrameFormat:
    for key, value in root.value if isinstance(root, yaml.MappingNode) else ():
        if key.value == "version" and _whole(value, "version", 1, 9999) != _VERSION:
            raise _fault(value, f"version {value.value} is newer than {_VERSION}; update gr-vblast")
    fields = _fields(root, "the file", _REQUIRED, _OPTIONAL)
    n_tx = _whole(fields["n_tx"], "n_tx", 1, 8)
    fft_len = _whole(fields["fft_len"], "fft_len", 8, 8192)
    frame: dict[str, Any] = {
        "n_tx": n_tx,
        "fft_len": fft_len,
        "prefix_len": _whole(fields["prefix_len"], "prefix_len", 0, fft_len),
        "data_carriers": _carriers(fields["data_carriers"], "data_carriers", fft_len),
        **_pilots(fields, n_tx, fft_len),
    }
    if "cyclic_shifts" in fields:
        shifts = _numbers(fields["cyclic_shifts"], "cyclic_shifts", {"antenna": n_tx})
        if shifts.imag.any():
            raise _fault(fields["cyclic_shifts"], "a cyclic shift is complex; write samples")
        frame["cyclic_shifts"] = shifts.real.tolist()
    for name in fields.keys() & {"header", "code"}:
        frame[name] = _flag(fields[name], name)
    for name in "preamble", "training":
        frame[name] = _known_symbols(fields[name], name, frame) if name in fields else []
    return FrameFormat(**frame)


def read_format(path: PathLike) -> FrameFormat:
    """Raises ValueError with one line that names the file, the cause and the remedy."""
    text = read_text(path, _MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    try:
        root = yaml.compose(text, yaml.SafeLoader)
        if root is None:
            raise ValueError("the file is empty; start it with `version: 1`")
        return _interpret(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = f"line {line}: not valid YAML ({error.problem}); check brackets and indentation"
    except yaml.YAMLError:
        cause = "holds characters that YAML does not allow; save it as plain text"
    except RecursionError:
        cause = "lists are nested too deep; check the brackets"
    except (ValueError, OverflowError) as error:
        cause = str(error)
    raise ValueError(f"{path}: {cause}")
