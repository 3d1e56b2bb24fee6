# SPDX-License-Identifier: GPL-3.0-or-later
"""`wifi-tx` with the captures that cards, drivers and simulators write."""

import bz2
import gzip
import io
import json
import lzma
import shutil
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._qa import wifi
from gnuradio.vblast._wifi.captured import Account
from gnuradio.vblast._wifi.pcap_reader import read_packets

GOOD = [wifi.data_frame(np.random.default_rng(seed), 60 + seed) for seed in range(4)]
BODIES = [mpdu[:-4] for mpdu in GOOD]
DAMAGED = GOOD[3][:40] + b"?" + GOOD[3][41:]
HAS_FCS, PADDED, FAILED = 0x10, 0x20, 0x40


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fcs(frame):
    return frame + struct.pack("<I", zlib.crc32(frame))


def pcap(records, link=127, microseconds=None, magic=0xA1B2C3D4, extra=b""):
    times = microseconds or [0] * len(records)
    return struct.pack("<IHHiIII", magic, 2, 4, 0, 0, 65535, link) + b"".join(
        struct.pack("<4I", *divmod(time, 10**6), len(data), len(data)) + extra + data
        for time, data in zip(times, records, strict=True)
    )


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def pcapng(blocks, order="<"):
    section = struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1)
    return b"".join(block(*parts, order) for parts in [(0x0A0D0D0A, section), *blocks])


def enhanced(interface, ticks, data, options=b"", order="<"):
    head = struct.pack(order + "5I", interface, *divmod(ticks, 2**32), len(data), len(data))
    return 6, head + data + bytes(-len(data) % 4) + options


def radiotap(present, fields):
    return struct.pack("<BBHI", 0, 0, 8 + len(fields), present) + fields


def flagged(flags, frames):
    return [radiotap(0b110, bytes([flags, 12])) + frame for frame in frames]


def ht(known, flags, mcs):
    return radiotap(1 << 19, bytes([known, flags, mcs]))


def vht(known, flags, width, users, coding=0):
    return radiotap(1 << 21, struct.pack("<HBB4sB3x", known, flags, width, users, coding))


def ppi(flags=1, rate=0, more=b"", layout=0, before=b""):
    fields = before + struct.pack("<HH8xHH8x", 2, 20, flags, rate) + more
    return struct.pack("<BBHI", 0, layout, 8 + len(fields), 105) + fields


def prism(order, code, rate_item):
    items = bytes(84) + struct.pack(order + "IHHI", rate_item, 0, 4, 48) + bytes(24)
    return struct.pack(order + "II16s", code, 144, b"wlan0") + items


def avs(version, size):
    return struct.pack(">II16xIII", 0x80211000 + version, size, 8, 36, 240).ljust(size, b"\0")


def read(data, policy="auto"):
    account = Account()
    packets = read_packets(io.BytesIO(data), "x", account, policy)
    return packets, account.skipped.lines(), " ".join(account.remarks.lines())


def tshark(data, *fields):
    if not shutil.which("tshark"):
        _qa.unavailable("tshark is absent")
    Path("shown").write_bytes(data)
    options = [word for field in fields for word in ("-e", field)]
    text = _qa.run_program("tshark", "-r", "shown", "-T", "fields", *options).stdout
    return [line.split("\t") for line in text.splitlines()]


def send(data, options="", status=0):
    Path("in.pcap").write_bytes(data)
    assert _cli.main(f"wifi-tx in.pcap out.sigmf-meta --overwrite {options}".split()) == status


def heard(capfd):
    capfd.readouterr()
    _cli.main(["wifi-rx", "out.sigmf-meta", "--json"])
    return json.loads(capfd.readouterr().out)["frames"]


AT_24 = {"format": "legacy", "mcs": 4}
HT_40 = {"format": "ht", "mcs": 9, "bandwidth": 40, "short_guard": True}
HEADERS = [  # the link type, the header, the mode, and its rate in Mb/s
    (192, ppi(rate=48), AT_24, 24),
    (192, ppi(more=struct.pack("<HHIIBB38x", 4, 48, 6, 0, 0, 9)), HT_40, 60),
    (119, prism("<", 0x44, 0x80044), AT_24, 24),
    (119, prism(">", 0x41, 0x8041), AT_24, 24),
    (119, avs(1, 64), AT_24, 24),
    (163, avs(2, 80), AT_24, 24),
    (113, struct.pack(">HHH8xH", 0, 803, 6, 4) + radiotap(4, b"\x30"), AT_24, 24),
    (276, struct.pack(">H6xHBB8x", 4, 803, 0, 6) + radiotap(4, b"\x30"), AT_24, 24),
    (127, ht(0x07, 0x05, 9), HT_40, 60),
    (127, radiotap(0x40006, struct.pack("<BB2xI4x", 0x80, 0x89, 0x20140)), HT_40, None),
    (127, vht(0x44, 4, 13, b"\0\x72\0\0", 2), {"bandwidth": 80, "streams": 2, "ldpc": True}, 650),
]


def test_each_header_gives_its_frame_and_mode_as_in_wireshark():
    interfaces = [(1, struct.pack("<HHI", link, 0, 0)) for link, *_ in HEADERS]
    records = [enhanced(n, 0, header + GOOD[0]) for n, (_, header, *_) in enumerate(HEADERS)]
    data = pcapng(interfaces + records)
    packets, skipped, remarks = read(data)
    assert (skipped, remarks) == ([], "")
    shown = tshark(data, "wlan.ta", "wlan_radio.data_rate")
    for packet, (sender, rate), (*_, mode, mbps) in zip(packets, shown, HEADERS, strict=True):
        assert (packet.mpdu, sender) == (GOOD[0], "02:00:00:00:00:02")
        assert packet.mode.items() >= mode.items()
        assert mbps is None or float(rate) == pytest.approx(mbps, abs=0.1)


@pytest.mark.parametrize(("layout", "size"), [(0, 3), (1, 4)])
def test_ppi_fields_packed_or_aligned(layout, size):
    header = ppi(rate=48, layout=layout, before=struct.pack("<HH", 30006, 3) + bytes(size))
    (packet,), _, _ = read(pcap([header + GOOD[0]], 192))
    assert (packet.mpdu, packet.mode) == (GOOD[0], AT_24)


PLAIN = {"bandwidth": 20, "short_guard": False, "stbc": 0}


@pytest.mark.parametrize(
    ("header", "mode", "remark"),
    [
        (ht(0x02, 0x7D, 3), PLAIN | {"mcs": 3, "ldpc": False}, ""),
        (ht(0x32, 0x35, 3), PLAIN | {"ldpc": True, "stbc": 1}, ""),
        (ht(0x0A, 0x08, 3), PLAIN, "greenfield"),
        (radiotap(1 << 19 | 4, b"\x30\x05\x05\x09"), AT_24, ""),
        (vht(0, 5, 4, b"\x31\0\0\0"), PLAIN | {"mcs": 3}, ""),
        (vht(0x41, 1, 15, b"\x31\0\0\0"), {"bandwidth": 40, "stbc": 1}, ""),
        (radiotap(12, struct.pack("<BxHH", 24, 5890, 0x4140)), AT_24 | {"bandwidth": 10}, ""),
    ],
)
def test_only_what_radiotap_marks_as_known_is_used(header, mode, remark):
    (packet,), _, _ = read(pcap([header + GOOD[0]]))
    assert packet.mode.items() >= mode.items()
    assert remark in packet.remark
    assert bool(remark) == bool(packet.remark)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_captures(pack):
    data = pack(pcap(BODIES, 105))
    assert [packet.mpdu for packet in read(data)[0]] == GOOD
    assert "ends in the middle" in read(data[:-2])[1][0]


def test_damage_under_gzip_is_not_given_a_good_fcs():
    data = bytearray(gzip.compress(pcap(BODIES, 105), compresslevel=0))
    data[-20] ^= 1
    with pytest.raises(ValueError, match="compressed data is damaged"):
        read(bytes(data))


@pytest.mark.parametrize("order", "<>")
def test_times_in_every_container(order):
    def option(code, layout, value):
        data = struct.pack(order + layout, value)
        return struct.pack(order + "HH", code, len(data)) + data + bytes(-len(data) % 4)

    head = struct.pack(order + "HHI", 105, 0, 0)
    blocks = [
        (1, head),
        (1, head + option(9, "B", 9) + option(14, "q", 100)),
        (1, head + option(9, "B", 0x8A)),
        *(enhanced(n, 5 << 32, GOOD[n], order=order) for n in range(3)),
        (2, struct.pack(order + "HH4I", 0, 7, 0, 9, len(GOOD[3]), len(GOOD[3])) + GOOD[3]),
        (3, struct.pack(order + "I", len(GOOD[1])) + GOOD[1]),
    ]
    files = [
        pcapng(blocks, order),
        pcap(GOOD[:1], 105, [3_000_007], 0xA1B23C4D),
        pcap(GOOD[:1], 105, [3_000_007], 0xA1B2CD34, bytes(8)),
    ]
    packets = [packet for data in files for packet in read(data)[0]]
    assert [packet.mpdu for packet in packets] == [*GOOD, GOOD[1], GOOD[0], GOOD[0]]
    assert [packet.time_ns for packet in packets] == [
        (5 << 32) * 1000,
        (5 << 32) + 100 * 10**9,
        (5 << 22) * 10**9,
        9000,
        None,
        3_000_000_007,
        3_000_007_000,
    ]


@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("d400" + "00" * 8, b""),
        ("c400" + "00" * 8, b""),
        ("b400" + "11" * 14, b""),
        ("8000" + "11" * 22, b"beacon"),
        ("0803" + "11" * 28, b"four addresses"),
        ("8801" + "11" * 24, b"QoS"),
        ("8881" + "11" * 28, b"QoS and HT control"),
        ("8803" + "11" * 30, b"QoS and four addresses"),
        ("c801" + "11" * 24, b""),
    ],
)
def test_padding_is_taken_out(header, body):
    header = bytes.fromhex(header)
    mpdu, padded = fcs(header + body), header + b"\xaa" * (-len(header) % 4) + body
    records = [
        *flagged(PADDED, [padded] + [header] * (not body)),
        *flagged(PADDED | HAS_FCS, [padded + mpdu[-4:], mpdu]),
        *flagged(HAS_FCS, [padded + mpdu[-4:]]),
    ]
    packets, _, remarks = read(pcap(records))
    assert ({packet.mpdu for packet in packets}, remarks) == ({mpdu}, "")


ACK = wifi.ack()
ZEROED = [body + bytes(4) for body in BODIES]
WRONG = bytes(byte ^ 255 for byte in GOOD[1][-4:])
FCS_CASES = {  # the capture, the MPDUs to send, and what is said
    "absent": (pcap(flagged(0, BODIES)), GOOD, ""),
    "present, though denied": (pcap(flagged(0, GOOD)), GOOD, ""),
    "absent, though claimed": (pcap(flagged(HAS_FCS, BODIES)), GOOD, "a good one is added"),
    "a lone ACK likewise": (pcap(flagged(HAS_FCS, [ACK[:-4]])), [ACK], "a good one is added"),
    "zeros": (pcap(flagged(HAS_FCS, ZEROED)), GOOD, "packet 1 and 3 more: its FCS is a place"),
    "zeros, bare": (pcap([*ZEROED, ACK[:-4] + bytes(4)], 105), [*GOOD, ACK], "placeholder"),
    "zeros, stated by the file": (pcap(ZEROED, 105 | 0x24000000), GOOD, "placeholder"),
    "a payload of zeros": (pcap(ZEROED, 105), [fcs(frame) for frame in ZEROED], ""),
    "AVS's mark for none": (pcap([avs(1, 64) + BODIES[0] + b"\xff" * 4], 163), GOOD[:1], ""),
    "damaged, alone": (pcap(flagged(HAS_FCS, [DAMAGED])), [DAMAGED], "fails its FCS"),
    "damaged, most": (
        pcap(flagged(HAS_FCS, [GOOD[0], *[DAMAGED] * 5])),
        [GOOD[0], *[DAMAGED] * 5],
        "packet 2 and 4 more: it fails its FCS",
    ),
    "damaged, bare": (pcap([*GOOD, DAMAGED], 105), [*GOOD, DAMAGED], "packet 5: it fails"),
    "damaged, FCS denied": (pcap(flagged(0, [*GOOD, DAMAGED])), [*GOOD, DAMAGED], "it fails"),
    "flagged": (pcap(flagged(HAS_FCS | FAILED, [DAMAGED] * 3)), [DAMAGED] * 3, "failed its FCS"),
    "flagged, FCS cut off": (
        pcap(flagged(0, BODIES[:1]) + flagged(FAILED, BODIES[1:2])),
        [GOOD[0], BODIES[1] + WRONG],
        "packet 2: it failed its FCS",
    ),
    "flagged by PPI": (pcap([ppi(4) + BODIES[1]], 192), [BODIES[1] + WRONG], "failed its FCS"),
    "flagged by pcapng": (
        pcapng(
            [
                (1, struct.pack("<HHI", 105, 0, 0)),
                enhanced(0, 0, BODIES[1], struct.pack("<HHI", 2, 4, 1 << 24)),
            ]
        ),
        [BODIES[1] + WRONG],
        "failed its FCS",
    ),
    "flagged wrongly": (pcap(flagged(HAS_FCS | FAILED, GOOD)), GOOD, "its FCS is right"),
}


@pytest.mark.parametrize("case", FCS_CASES)
def test_the_fcs_is_judged_by_bytes_and_flags(case):
    data, mpdus, words = FCS_CASES[case]
    packets, _, remarks = read(data)
    assert [packet.mpdu for packet in packets] == mpdus
    assert words in remarks
    assert bool(words) == bool(remarks)


@pytest.mark.parametrize(
    ("policy", "sent"), [("add", fcs(DAMAGED)), ("replace", fcs(DAMAGED[:-4])), ("keep", DAMAGED)]
)
def test_a_chosen_policy_spares_good_and_flagged_frames(policy, sent):
    records = flagged(HAS_FCS, [GOOD[0], DAMAGED]) + flagged(HAS_FCS | FAILED, [DAMAGED])
    good, doubtful, failed = (packet.mpdu for packet in read(pcap(records), policy)[0])
    assert (good, doubtful) == (GOOD[0], sent)
    assert failed != fcs(failed[:-4])


def test_what_cannot_be_sent_is_skipped_and_counted(capfd):
    unusable = [
        radiotap(1 << 26, b"\0"),
        b"\x11\x22\x33" + GOOD[0],
        vht(0x40, 0, 0, b"\x91\0\0\0") + BODIES[0],
        ht(2, 0, 8) + BODIES[0],
        *flagged(0, [bytes(5000), bytes(6000)]),
    ]
    good = flagged(HAS_FCS, GOOD)
    data = pcap([good[0], *unusable, *good[1:3], *flagged(FAILED, BODIES[:1])])
    snapped = struct.pack("<4I", 0, 0, 30, 74) + good[0][:30]
    send(data + snapped + snapped[:-1], "--n-tx 1")
    out, err = capfd.readouterr()
    assert "frames: 4, MPDUs: 4, skipped: 8" in out
    causes = [
        "skipped packet 2: it holds no MPDU",
        "skipped packet 3: its radiotap header is damaged",
        "no VHT MCS 9",
        "needs 2 antennas",
        "skipped packet 6 and 1 more: an MPDU of 5004 bytes does not fit",
        "skipped packet 11: only 30 of its 74 bytes",
        "skipped packet 12: the file ends in the middle",
        "packet 10: it failed its FCS",
    ]
    assert all(cause in line for cause, line in zip(causes, err.splitlines(), strict=True))
    assert [frame["status"] for frame in heard(capfd)] == ["good"] * 3 + ["fcs"]


@pytest.mark.parametrize(
    ("times", "options", "starts", "words"),
    [
        ([0, 500, 20_001, 20_300], "", [0, 500, 20_001, 20_300], ""),
        ([0, 500, 10**14, 10**14 + 300], "--max-gap 1000", [0, 500, 1500, 1800], ""),
        ([0, 10, 1000, 990], "", [0, 60, 1000, 1060], "packet 2 and 1 more: it is sent late"),
        ([10**9, 10**9 + 500, 0, 300], "", [0, 500, 560, 800], "clock goes back"),
    ],
)
def test_the_captures_own_timing(capfd, times, options, starts, words):
    records = flagged(HAS_FCS, [ACK] * 4)  # each takes 44 µs
    send(pcap(records, microseconds=[10**15 + t for t in times]), f"--keep-timing {options}")
    said = capfd.readouterr().err
    assert words in said
    assert bool(words) == bool(said)
    found = np.array([frame["start"] for frame in heard(capfd)])
    np.testing.assert_allclose(found - found[0], 20 * np.array(starts), atol=1)


def test_years_of_silence_are_refused(capfd):
    send(pcap(flagged(HAS_FCS, GOOD[:2]), microseconds=[0, 10**15]), "--keep-timing", status=2)
    assert "--max-gap" in capfd.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["in.pcap"]


def test_random_and_mutated_captures_are_read_or_refused():
    """No damage passes unremarked where the frames have an FCS, and none costs much memory."""
    rng, outcomes = np.random.default_rng(2), set()
    seeds = [pcap([header + mpdu for mpdu in GOOD], link) for link, header, *_ in HEADERS]
    interface = 1, struct.pack("<HHIHHB3x", 127, 0, 0, 9, 1, 9)
    seeds.append(pcapng([interface, *(enhanced(0, 0, r) for r in flagged(HAS_FCS, GOOD))]))
    seeds += [pack(seeds[-1]) for pack in (gzip.compress, bz2.compress)]
    tracemalloc.start()
    for seed in seeds * 100:
        data = np.frombuffer(seed, np.uint8).copy()
        at = rng.integers(len(data))
        data[at : at + rng.choice([1, 1, 2, 4])] = rng.choice([0, 255, rng.integers(256)])
        noise = seed[: rng.integers(4, 60)] + rng.bytes(300)
        for content in data.tobytes(), noise:
            try:
                packets, _, remarks = read(content)
            except ValueError as error:
                outcomes.add("refused" if str(error).startswith("x") else str(error))
                continue
            outcomes.add("read")
            assert content is noise or remarks or {p.mpdu for p in packets} <= set(GOOD)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcomes == {"read", "refused"}
    assert peak < 40e6


def test_a_tail_of_zeros_is_not_read_record_by_record():
    packets, skipped, _ = read(gzip.compress(pcap(GOOD, 105) + bytes(2**24), 1))
    assert [packet.mpdu for packet in packets] == GOOD
    assert "packet 21: the file is damaged there" in skipped[-1]


if __name__ == "__main__":
    _qa.main(__file__)
