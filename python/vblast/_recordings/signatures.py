# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a file's format by its first bytes. Any of these would pass for noise as raw samples."""

from __future__ import annotations

import re
import zlib

from gnuradio.vblast._files import text_encoding
from gnuradio.vblast._recordings.checks import BadRecording
from gnuradio.vblast._recordings.storage import Blob

HDF5 = b"\x89HDF\r\n\x1a\n"
# A serialised dictionary that opens with a key; GNU Radio 3.8 and earlier wrote it as a list.
FILE_META = re.compile(rb"[\x07\x09]\x07\x02\x00.[a-z_]{4}", re.DOTALL)

# The usual extension of each format that we read.
_READ = {
    rb"\x93NUMPY": ".npy",
    rb"MATLAB |.{124}(\x00\x01IM|\x01\x00MI)": ".mat",
    rb"(.{512}|.{1024}|.{2048})?" + HDF5: ".h5",
    rb"(RIFF|RIFX|RF64|BW64).{4}WAVE|riff\x2e\x91\xcf\x11": ".wav",
    FILE_META.pattern: ".hdr",
    rb".{257}ustar": ".sigmf",
}
_CONVERT = "save the samples as SigMF, .npy or raw"
_NOT_READ = {
    rb"PK\x03\x04": "a zip or .npz file; unpack it",
    rb"\x1f\x8b\x08[\x00-\x1f]|\xfd7zXZ\x00|BZh[1-9]1AY&SY|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18"
    rb"|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|ZIQ_": "compressed; unpack it",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
    rb"RIFF|fLaC|OggS\x00|FORM.{4}AIF|\.snd\x00|caff\x00|ID3[\x02-\x04]\x00|.{4}ftyp": (
        "an audio or video file; save it as WAV"
    ),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d|\n\r\r\n"
    rb"|\x34\xcd\xb2\xa1|\xa1\xb2\xcd\x34": (f"a packet capture; {_CONVERT}"),
    rb"TDSm": f"a TDMS file; {_CONVERT}",
    rb"BLUE(EEEI|IEEE)": f"a MIDAS Blue file; {_CONVERT}",
    rb"\{TYPE: ?SM": f"a Rohde & Schwarz waveform; {_CONVERT}",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03]cnumpy": f"a Python pickle; {_CONVERT}",
    rb"PAR1|ARROW1|SQLite format|SIMPLE  =|CDF[\x01\x02\x05]|Octave-1-|\xd0\xcf\x11\xe0": (
        f"a table or database; {_CONVERT}"
    ),
    rb"\x89PNG|\xff\xd8\xff.{3}(JFIF|Exif)|GIF8[79]a|%PDF-|\x7fELF": (
        "a picture, document or program; name the recording"
    ),
}


def _is_text(head: bytes) -> bool:
    """Samples of noise soon give a control character, and steady ones no separator."""
    encoding = text_encoding(head)
    text = head.decode(encoding, "replace").rstrip("\N{REPLACEMENT CHARACTER}\x1a")
    if re.search(r"[\x00-\x08\x0b\x0e-\x1f\x7f]", text):
        return False
    mostly_ascii = sum(map(str.isascii, text)) >= 0.8 * len(text)
    has_lines = "\n" in text or "\r" in text
    if encoding != "utf-8-sig":
        return mostly_ascii and has_lines
    if re.fullmatch(r"[0-9a-f]+|[0-9A-F]+", text) and len(set(text)) == 16:  # a dump in hex
        return True
    separated = has_lines or (len(text) > 16 and re.search(r"[ \t,;]", text) is not None)
    return separated and (mostly_ascii or "\N{REPLACEMENT CHARACTER}" not in text)


def identify(blob: Blob) -> str | None:
    """The usual extension of the format, with .csv for any text, or None for bare samples."""
    head = blob.head(4096)
    for pattern, extension in _READ.items():
        if re.match(pattern, head, re.DOTALL):
            return extension
    for pattern, advice in _NOT_READ.items():
        if re.match(pattern, head, re.DOTALL):
            raise BadRecording(blob.name, f"not raw samples: it is {advice}")
    if zlib.crc32(head[:28]).to_bytes(4, "little") == head[28:32]:
        raise BadRecording(
            blob.name,
            "not raw samples: it is SDRangel's .sdriq; set `header_bytes` to 32, and `dtype` to "
            + ("sc16" if head[20] == 16 else "sc32"),
        )
    return ".csv" if _is_text(head) else None
