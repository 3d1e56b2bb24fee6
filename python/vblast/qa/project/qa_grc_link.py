# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's GRC descriptions, stage by stage."""

import numpy as np
import pytest

from gnuradio.vblast import _qa

ODD = 'l\'été "1" ${x}'


def write_link(folder, frame_format="'wifi'", **changes):
    both = {"n_tx": 2, "frame_format": frame_format}
    heard = {**both, "n_rx": 3}
    equalizer = {"n_rx": 3, "output": "estimates", "soft": True, "max_bits": 10}
    equalizer["occupied_carriers"] = "[vblast.frame_format('wifi').data_carriers]"
    tagging = {"type": "byte", "packet_len": 50, "len_tag_key": ODD}
    parts = {
        "source": (
            "blocks_vector_source_x",
            {"type": "byte", "vector": [7] * 200, "repeat": False},
        ),
        "tagger": ("blocks_stream_to_tagged_stream", tagging),
        "encoder": (
            "vblast_mimo_packet_encoder",
            {**both, "length_key": ODD, "code_rate": "'2/3'"},
        ),
        "modulator": ("vblast_mimo_ofdm_modulator", {**both, "gap": 20}),
        "channel": ("vblast_mimo_channel_model", {"n_rx": 3, "redraw_key": "tx_sob"}),
        "sync": ("vblast_mimo_ofdm_sync", heard),
        "demodulator": ("vblast_mimo_ofdm_demodulator", heard),
        "estimator": ("vblast_mimo_channel_estimator", heard),
        "equalizer": ("vblast_mimo_ofdm_equalizer", equalizer),
        "decoder": ("vblast_mimo_packet_decoder", both),
    }
    names = list(parts)
    wires = [
        (source, port, sink, port)
        for source, sink, count in zip(names, names[1:], [1, 1, 2, 2, 3, 3, 3, 3, 4], strict=False)
        for port in range(count)
    ]
    for name, values in changes.items():
        parts[name] = parts[name][0], parts[name][1] | values
    code = "print('good:', self.decoder.frames_good())"
    parts["report"] = "snippet", {"section": "main_after_stop", "code": code}
    return _qa.write_grc(folder / "stages.grc", parts, wires)


def test_the_stages_make_a_link(tmp_path):
    measured = tmp_path / f"{ODD}.npy"
    np.save(measured, np.ones((2, 56, 1, 1)) * np.fft.fft(np.eye(3)))
    program = _qa.compile_grc(write_link(tmp_path, channel={"measured": measured}), tmp_path)
    assert "good: 4" in _qa.run_program("python3", program).stdout


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"frame_format": "'renew'"}, "header == (n_symbols == 0)"),
        ({"frame_format": "'missing.yaml'"}, "missing.yaml: no such file or preset"),
        ({"frame_format": "'ofdm_tx_bpsk'"}, "the frame format is for 1 streams"),
        ({"equalizer": {"constellation": "'qam17'"}}, "'qam17'"),
        ({"channel": {"freq_offset": 1000}}, "abs(freq_offset) <= 0.5"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, changes, rule):
    said = _qa.grc_refusal(write_link(tmp_path, **changes))
    assert rule in said
    assert "did not evaluate" not in said


def chain(*links):
    """From block names with the number of wires between each two."""
    return [
        (source, port, sink, port)
        for source, count, sink in zip(links[::2], links[1::2], links[2::2], strict=False)
        for port in range(count)
    ]


def test_neighbours_connect_and_run_with_their_defaults(tmp_path):
    kinds = "packet_encoder ofdm_modulator channel_model ofdm_sync ofdm_demodulator"
    kinds = f"{kinds} channel_estimator ofdm_equalizer packet_decoder".split()
    parts = {kind: (f"vblast_mimo_{kind}", {}) for kind in [*kinds, "monitor", "ofdm_chanest"]}
    wires = chain(*[word for kind in kinds for word in (kind, 2)])
    parts |= {
        "source": (
            "blocks_vector_source_x",
            {"type": "byte", "vector": [7] * 200, "repeat": False},
        ),
        "tagger": ("blocks_stream_to_tagged_stream", {"type": "byte", "packet_len": 50}),
        "packets": ("pdu_tagged_stream_to_pdu", {}),
        "second": ("vblast_mimo_ofdm_equalizer", {}),
        "drain": ("blocks_null_sink", {"vlen": 64, "num_inputs": 2}),
        "plot": ("blocks_vector_sink_x", {"type": "float", "vlen": 64}),
    }
    code = "print('good:', self.packet_decoder.frames_good(), len(self.plot.data()) >= 4 * 64)"
    parts["report"] = "snippet", {"section": "main_after_stop", "code": code}
    wires += chain("source", 1, "tagger", 1, "packets") + chain("monitor", 1, "plot")
    wires += chain("ofdm_demodulator", 2, "ofdm_chanest", 2, "second", 2, "drain")
    wires += [
        ("packets", "pdus", "packet_encoder", "pdus"),
        ("channel_estimator", "channel", "ofdm_equalizer", "channel"),
        ("ofdm_equalizer", "report", "monitor", "in"),
    ]
    program = _qa.compile_grc(_qa.write_grc(tmp_path / "defaults.grc", parts, wires), tmp_path)
    assert "good: 4 True" in _qa.run_program("python3", program).stdout


def test_the_estimator_says_what_is_wrong_with_its_sync_words(tmp_path):
    parts = {"estimator": ("vblast_mimo_ofdm_chanest", {"n_tx": 3, "n_rx": 3})}
    said = _qa.grc_refusal(_qa.write_grc(tmp_path / "words.grc", parts, []))
    assert "sync_words has shape (2, 2, 64)" in said


if __name__ == "__main__":
    _qa.main(__file__)
