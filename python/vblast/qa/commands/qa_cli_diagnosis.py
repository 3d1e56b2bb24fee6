# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` names a capture's fault and no other, and the options that it offers mend it."""

import json
import re

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio.vblast import _cli, _qa
from gnuradio.vblast._qa import link

N_FRAMES = 8
MIXING = np.array([[1, 0.4j], [0.3, -0.9 + 0.2j]])
FAULTS = (
    *("oversampled", "swapped", "tuning error", "tone", "is silent", "is a copy", "is dead"),
    *("clipping", "out of step", "too low", "alike", "distorted", "after another", "--dtype"),
)


@pytest.fixture(scope="module")
def sent():
    packets = link.random_packets(*[1000] * N_FRAMES)
    return np.pad(link.transmit(packets, 2, constellation="qam16", gap=400), ((0, 0), (3000, 300)))


def noisy(x, snr_db=30):
    noise = np.random.default_rng(1).standard_normal((len(x), 2 * x.shape[1])).view(complex)
    return x + 0.125 * 10 ** (-snr_db / 20) * noise / np.sqrt(2)


def tone(x, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(x.shape[1]))


def wandering(x):
    return tone(x, 0.095) * np.exp(3j * np.sin(np.arange(x.shape[1]) / 900))


def faster(x, up, down):
    return resample_poly(x, up, down, axis=1)


@pytest.fixture
def rx(tmp_path, capsys):
    def run(samples, *options, name="x.npy"):
        samples = np.array(samples, np.complex64, order="C")
        np.save(tmp_path / name, samples) if name == "x.npy" else samples.tofile(tmp_path / name)
        status = _cli.main(["rx", str(tmp_path / name), "--json", *options])
        summary = json.loads(capsys.readouterr().out)
        assert status == (0 if summary["frames_good"] else 1)
        return summary["frames_good"], " ".join(summary["findings"])

    return run


def named(text):
    return {fault for fault in FAULTS if fault in text}


MENDABLE = {
    "5/4": (lambda y: noisy(faster(y, 5, 4)), {"oversampled"}),
    "4": (lambda y: noisy(faster(y, 4, 1)), {"oversampled"}),
    "30.72/20": (lambda y: noisy(faster(y, 192, 125)), {"oversampled"}),
    "1.37": (lambda y: noisy(faster(y, 137, 100)), {"oversampled"}),
    "swapped": (lambda y: noisy(y.imag + 1j * y.real), {"swapped"}),
    "mistuned": (lambda y: noisy(y * tone(y, -0.37)), {"tuning error"}),
    "all three": (
        lambda y: noisy(faster(y, 5, 2) * tone(faster(y, 5, 2), 0.25)).conj(),
        {"oversampled", "swapped", "tuning error"},
    ),
    "six tones": (
        lambda y: noisy(y + sum(0.2 * tone(y, f) for f in (-0.33, -0.21, -0.07, 0.1, 0.23, 0.36))),
        {"tone"},
    ),
    "40 late": (lambda y: noisy(np.array([y[0], np.roll(y[1], 40)])), {"out of step"}),
}


@pytest.mark.parametrize("case", MENDABLE)
def test_the_offered_options_mend_the_fault(rx, sent, case):
    spoil, faults = MENDABLE[case]
    samples = spoil(MIXING @ sent)
    _, findings = rx(samples)
    assert named(findings) == faults, findings
    options = re.search(r"(?:Add|use) (--.*)\.$", findings)[1].split()
    assert rx(samples, *options) == (N_FRAMES, "")


def clipped(y):
    return np.clip(y.real, -0.06, 0.06) + 1j * np.clip(y.imag, -0.06, 0.06)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: noisy(MIXING * [1, 0] @ x), "Transmitter 1 is silent"),
        (lambda x: noisy(MIXING * [0, 1] @ x, 15), "Transmitter 0 is silent"),
        (lambda x: noisy(MIXING @ x)[[0, 0]], "Antenna 1 is a copy of antenna 0"),
        (lambda x: noisy(MIXING @ x * [[0], [1]]), "Antenna 0 is dead"),
        (lambda x: clipped(noisy(MIXING @ x)), "Antenna 1 shows clipping"),
        (lambda x: noisy(MIXING @ x, 6), "The SNR is too low"),
        (lambda x: noisy(MIXING @ x + 0.3 * tone(x, 0.1), 6), "The SNR is too low"),
        (lambda x: noisy(MIXING @ x, 6) * [[1], [0.01]], "The SNR is too low"),
        (lambda x: noisy(np.array([[1, 1], [1, 1.03]]) @ x), "too much alike"),
        (lambda x: noisy(0 * x + tone(x, 0.1)), "A tone at +0.1000 of the sample rate"),
        (lambda x: noisy(MIXING @ x + 0.3 * wandering(x)), "A tone at +0.09"),
        (lambda x: noisy(0 * x), "nothing repeats"),
        (
            lambda x: noisy(np.tile(x[:, 3000:3160], 200) * (np.arange(32_000) % 999 < 160)),
            "but its",
        ),
    ],
)
def test_only_the_fault_is_named(rx, sent, spoil, words):
    _, findings = rx(spoil(sent), "--passes", "1")  # refinement would decode some
    assert words in findings
    assert named(findings) == named(words), findings


@pytest.mark.parametrize(("name", "n_tx"), [("default", 1), ("wide", 2)])
def test_the_rate_is_found_from_short_frames_with_echoes(rx, name, n_tx):
    sent = link.transmit(link.random_packets(*[300] * N_FRAMES), n_tx, frame_format=name, gap=300)
    samples = faster(link.through_channel(sent, n_tx, snr_db=25, delay_profile=[1, 0.4]), 11, 10)
    assert "--resample 10/11." in rx(samples, "--format", name, "--n-tx", str(n_tx))[1]


def test_frequencies_are_in_hertz_when_the_rate_is_known(rx, sent):
    samples = faster(MIXING @ sent, 2, 1)
    samples = noisy(samples * tone(samples, -0.25))
    options = "--sample-rate", "40e6", "--resample", "20e6"
    assert rx(samples, *options, "--retune=-10e6") == (N_FRAMES, "")
    offered = re.search(r"In place of .* --retune=(\S+) --resample 1/2", rx(samples, *options)[1])
    assert float(offered[1]) == pytest.approx(-10e6, abs=20e3)


def test_raw_files_that_are_read_wrongly(rx, sent):
    samples, options = noisy(MIXING @ sent), ("--n-antennas", "2", "--dtype")
    assert named(rx(samples, *options, "cf32", name="x.dat")[1]) == {"after another"}
    assert rx(samples, *options, "cf32", "--planar", name="x.dat") == (N_FRAMES, "")
    assert "use --dtype cf32" in rx(samples.T, *options, "sc16", name="x.dat")[1]


def test_a_capture_that_begins_and_ends_within_frames_has_no_fault(rx, sent):
    assert rx(noisy(MIXING @ sent)[:, 9000:-2000]) == (N_FRAMES - 3, "")


if __name__ == "__main__":
    _qa.main(__file__)
