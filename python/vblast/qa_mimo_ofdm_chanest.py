# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator for sync words and pilots, as a block and as a function."""

import numpy as np
import pmt
import pytest

from gnuradio import blocks, digital, gr, vblast
from gnuradio.vblast import _qa
from gnuradio.vblast._qa import link

PILOTS = [[-21, -7, 7, 21]]
DATA = [[k for k in range(-26, 27) if k and k not in PILOTS[0]]]
USED = np.add(sorted(DATA[0] + PILOTS[0]), 32)
POINTS = vblast.constellation_points("qam16")


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def noise(seed, *shape):
    return link.rayleigh_taps([1], *shape, seed=seed)[..., 0]


def multipath(seed, n_rx, n_tx, fft_len, delays):
    """[carrier, rx, tx], with echoes that fall off along `delays`."""
    taps = link.rayleigh_taps(np.exp(-np.arange(len(delays)) / 2), n_rx, n_tx, seed=seed)
    turns = np.outer(np.arange(fft_len) - fft_len // 2, delays) / fft_len
    return np.einsum("kd,rtd->krt", np.exp(-2j * np.pi * turns), taps)


def hear(H, grid, noise_var=0, seed=0):
    """From [tx, symbol, carrier] to [symbol, carrier, rx]."""
    clean = (H @ np.transpose(grid, (1, 2, 0))[..., None])[..., 0]
    return clean + np.sqrt(noise_var) * noise(seed + 1000, *clean.shape)


def error_db(found, truth):
    return 10 * np.log10(np.mean(np.abs(found - truth) ** 2) + 1e-30)


def with_data(words, n_symbols=1):
    return np.pad(words, ((0, 0), (0, n_symbols), (0, 0)))


@pytest.mark.parametrize(("n_tx", "n_words"), [(1, 1), (2, 2), (3, 3), (4, 6), (16, 16)])
def test_sync_words_are_orthogonal_with_low_peaks(n_tx, n_words):
    words = np.array(vblast.sync_words(n_tx, 64, DATA, PILOTS, n_words=n_words))
    gram = np.einsum("tsk,usk->ktu", words, words.conj())
    np.testing.assert_allclose(gram[USED] - n_words * np.eye(n_tx), 0, atol=1e-9)
    assert not np.delete(words, USED, -1).any()
    power = np.abs(np.fft.ifft(words, 512)) ** 2
    assert power.max() < 2.5 * power.mean()
    assert vblast.sync_words(n_tx, n_words=n_words) == words.tolist()


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("n_tx", [1, 2, 5])
def test_any_independent_words_give_a_rough_channel_exactly(n_tx, smooth):
    words, H = noise(1, n_tx, n_tx, 64) + 3 * np.eye(n_tx)[..., None], noise(2, 64, 6, n_tx)
    found = vblast.estimate_channel(hear(H, with_data(words)), words, smooth=smooth)
    np.testing.assert_allclose(found.H[0], H, atol=1e-3)
    assert found.noise_var < 1e-6


@pytest.mark.parametrize("snr_db", [0, 15, 40])
@pytest.mark.parametrize("n_words", [2, 4])
@pytest.mark.parametrize("first_delay", [0, -5.5, 9])
def test_the_noise_is_found_and_smoothing_removes_much_of_it(snr_db, n_words, first_delay):
    words, noise_var = vblast.sync_words(2, n_words=n_words), 10 ** (-snr_db / 10)
    H = np.array([multipath(i, 2, 2, 64, first_delay + np.arange(4)) for i in range(20)])
    y = np.array([hear(H[i], with_data(words), noise_var, i) for i in range(20)])
    plain, smooth = (vblast.estimate_channel(y, words, smooth=s) for s in (False, True))
    assert np.mean(plain.noise_var) == pytest.approx(noise_var, rel=0.15)
    least_squares = -snr_db - 10 * np.log10(n_words)
    assert error_db(plain.H[:, 0, USED], H[:, USED]) == pytest.approx(least_squares, abs=0.3)
    assert error_db(smooth.H[:, 0, USED], H[:, USED]) < least_squares - 5


@pytest.mark.parametrize("wander", [0, 0.15])
def test_the_pilots_phase_is_followed(wander):
    words, symbols = vblast.sync_words(2), [[[1, 1, 1, -1], [1, -1, 1, 1]], [[1, -1, 1j, 1]]]
    grid = with_data(words, 60)
    grid[0, 2:, np.add(PILOTS[0], 32)] = np.tile(symbols[0], (30, 1)).T
    grid[1, 2:, np.add(PILOTS[0], 32)] = np.tile(symbols[1], (60, 1)).T
    phase = 0.2 * np.arange(1, 61) + np.cumsum(wander * noise(3, 60).real)
    y = hear(multipath(0, 3, 2, 64, range(4)), grid, 0.003)
    y[2:] *= np.exp(1j * phase)[:, None, None]
    options = {"pilot_carriers": PILOTS, "pilot_symbols": symbols}
    found = vblast.estimate_channel(y, words, **options)
    np.testing.assert_allclose(found.phase, phase, atol=0.05)
    np.testing.assert_allclose(found.y, y[2:] * np.exp(-1j * found.phase)[:, None, None], atol=1e-5)
    assert not vblast.estimate_channel(y, words, follow_phase=False, **options).phase.any()


def scattered(kind):
    """Pilots [tx, 14, 256] on 192 carriers, in the manner of each system."""
    k = np.arange(192)
    base = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(14, 192)))
    grid = np.zeros((8 if kind == "nr double" else 4, 14, 192), complex)
    for tx, own in enumerate(grid):
        across = (-1.0) ** (k // 2 * (tx % 2))
        if kind == "sionna":
            own[[2, 11]] = 2 * (k % 4 == tx)
        elif kind == "nr":
            own[[2, 11]] = 2**0.5 * (k % 2 == tx // 2) * across
        elif kind == "nr double":
            own[[2, 10]] = (k % 2 == tx // 2 % 2) * across
            own[[3, 11]] = own[2] * (-1) ** (tx // 4)
        elif kind == "nr type 2":
            own[[2, 11]] = 3**0.5 * (k % 6 // 2 == tx // 2) * (-1.0) ** (k * (tx % 2))
        else:
            for turn, symbol in enumerate([0, 4, 7, 11] if tx < 2 else [1, 8]):
                own[symbol] = 2 * (k % 6 == 3 * ((tx + turn) % 2))
    return np.pad(grid * base, ((0, 0), (0, 0), (32, 32)))


def scattered_frame(kind, snr_db, n_rx=4, seed=0, change=0.2, turn=0.05):
    pilots = scattered(kind)
    sent = np.random.default_rng(seed).integers(16, size=pilots.shape)
    is_data = ~pilots.any(0) & (np.abs(np.arange(256) - 127.5) < 96)
    first, drift = (
        multipath(seed + i, n_rx, len(pilots), 256, [1, 2.5, 6, 11, 15]) for i in (0, 500)
    )
    time = np.arange(14)[:, None, None, None]
    H = (first + change * (time / 13 - 0.5) * drift) * np.exp(1j * turn * time)
    y = hear(H, pilots + is_data * POINTS[sent], 10 ** (-snr_db / 10), seed)
    return pilots, H, y, sent.transpose(1, 2, 0), is_data


@pytest.mark.parametrize("kind", ["sionna", "nr", "nr double", "nr type 2", "lte"])
@pytest.mark.parametrize("snr_db", [10, 30])
def test_scattered_pilots_give_a_moving_channel(kind, snr_db):
    turn = 0 if kind == "nr double" else 0.05  # a cover code in time needs a steady phase
    pilots, H, y, _, _ = scattered_frame(kind, snr_db, change=0.1, turn=turn)
    found = vblast.estimate_channel(y, pilot_grid=pilots)
    whole = found.H * np.exp(1j * found.phase)[:, None, None, None]
    assert error_db(whole[:, 32:224], H[:, 32:224]) < -snr_db - 2
    assert found.noise_var == pytest.approx(10 ** (-snr_db / 10), rel=0.3)


def test_pilots_that_walk_gather_over_a_span():
    carriers = [list(range(-60 + 3 * s, 61, 12)) for s in range(4)]
    options = {"pilot_carriers": carriers, "pilot_symbols": [[1] * len(c) for c in carriers]}
    grid = np.zeros((1, 8, 128))
    for symbol in range(8):
        grid[0, symbol, np.add(carriers[symbol % 4], 64)] = 1
    H = multipath(0, 2, 1, 128, [0, 9, 18])
    found = [vblast.estimate_channel(hear(H, grid, 1e-3), pilot_span=n, **options) for n in (1, 4)]
    assert error_db(found[0].H[:, 4:125], H[4:125]) > -15
    assert error_db(found[1].H[:, 4:125], H[4:125]) < -30


def test_interleaved_sync_words_and_damaged_input():
    words = np.array(vblast.sync_words(1)) * (np.arange(64) % 2 == [[0], [1]])[:, None]
    H = multipath(0, 3, 2, 64, range(3)) * [[1], [1], [0]]
    y = hear(H, with_data(words, 2))
    y[1:, 5] = np.nan, np.inf, 0
    found = vblast.estimate_channel(y, words)
    assert error_db(found.H[0, USED], H[USED]) < -50
    assert np.isfinite(found.y).all()
    silent = vblast.estimate_channel(0 * H[None, ..., 0].repeat(3, 0), words, smooth=True)
    assert not silent.H.any()
    assert silent.noise_var == 0


def run_block(y, tags, block, equalizer=None, **run_options):
    graph, n = gr.top_block(), y.shape[1]
    link.feed(graph, y.transpose(2, 0, 1), block, tags, n)
    for rx in range(y.shape[2] if equalizer else 0):
        graph.connect((block, rx), (equalizer, rx))
    last = equalizer or block
    count = last.output_signature().max_streams()
    items, tags = link.collect(graph, last, count, n, **run_options)
    listed = [(t.offset, str(t.key), pmt.to_python(t.value)) for t in tags]
    return items.reshape(count, -1, n).transpose(1, 2, 0), listed


@pytest.mark.parametrize("max_noutput_items", [1, 10_000])
def test_the_block_is_the_function_with_tags(max_noutput_items):
    words, y = vblast.sync_words(2), noise(0, 1219, 64, 3)
    options = {"smooth": True, "pilot_carriers": PILOTS, "pilot_symbols": [[1, 1, 1, -1]]}
    tags = [tag(3, "n", 1200), tag(4, "early", 1), tag(9, "late", 2), tag(1207, "n", 12)]
    block = vblast.mimo_ofdm_chanest(2, 3, 64, words, frame_key="n", **options)
    items, found = run_block(
        y, [tag(1, "stray", 0), *tags], block, max_noutput_items=max_noutput_items
    )
    frames = [vblast.estimate_channel(part, words, **options) for part in (y[3:1203], y[1207:])]
    np.testing.assert_array_equal(items, np.concatenate([frame.y for frame in frames]))
    own = [entry for entry in found if not entry[1].startswith("mimo_")]
    assert own == [(0, "n", 1198), (0, "early", 1), (4, "late", 2), (1198, "n", 10)]
    values = {(offset, key): value for offset, key, value in found}
    for offset, frame in zip((0, 1198), frames, strict=True):
        taps = frame.H[0].transpose(1, 2, 0).ravel()
        np.testing.assert_array_equal(values[offset, "mimo_chan_taps"], taps)
        assert values[offset, "mimo_noise_var"] == frame.noise_var


def test_scattered_pilots_through_the_equalizer_with_its_defaults():
    pilots, _, y, sent, is_data = scattered_frame("lte", 40, n_rx=6)
    sets = [(np.flatnonzero(row) - 128).tolist() for row in pilots.any(0)]
    carriers = {"occupied_carriers": [range(-96, 96)], "pilot_carriers": sets}
    symbols = [
        [row[np.add(s, 128).astype(int)] for row, s in zip(own, sets, strict=True)]
        for own in pilots
    ]
    block = vblast.mimo_ofdm_chanest(4, 6, 256, (), pilot_symbols=symbols, **carriers)
    equalizer = vblast.mimo_ofdm_equalizer(4, 6, 256, "qam16", **carriers)
    tags = [tag(0, "frame_len", 14), tag(14, "frame_len", 14)]
    items, found = run_block(np.concatenate([y, y]), tags, block, equalizer)
    np.testing.assert_array_equal(items, np.tile(POINTS[sent] * is_data[..., None], (2, 1, 1)))
    assert found == [(0, "frame_len", 14), (14, "frame_len", 14)]


def test_it_takes_what_the_stock_allocator_makes_and_feeds_the_serializer():
    words, symbols = vblast.sync_words(2), [[[1, 1, 1, -1], [-1, 1, 1, 1]], [[1j, -1, 1, 1]]]
    sent = POINTS[np.random.default_rng(0).integers(16, size=(2, 48 * 15))]
    graph = gr.top_block()
    block = vblast.mimo_ofdm_chanest(2, 2, 64, words, pilot_carriers=PILOTS, pilot_symbols=symbols)
    equalizer = vblast.mimo_ofdm_equalizer(2, 2, 64, "qam16", chan_taps_key="")
    graph.msg_connect(block, "channel", equalizer, "channel")
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for tx in range(2):
        graph.connect(
            blocks.vector_source_c(sent[tx]),
            blocks.stream_to_tagged_stream(8, 1, 48 * 5, "frame_len"),
            digital.ofdm_carrier_allocator_cvc(
                64, DATA, PILOTS, symbols[tx], words[tx], "frame_len"
            ),
            blocks.multiply_const_cc(2j, 64),
            (block, 1 - tx),
        )
        graph.connect(
            (block, tx), (equalizer, tx), digital.ofdm_serializer_vcc(64, DATA), sinks[tx]
        )
    _qa.run_flowgraph(graph)
    np.testing.assert_array_equal([sink.data() for sink in sinks], sent)


@pytest.mark.parametrize(
    ("tags", "words", "lengths"),
    [
        ([], "no tag frame_len has come", []),
        ([tag(0, "frame_len", 800), tag(10, "frame_len", 800)], "not samples or bytes", [8, 8]),
        ([tag(0, "frame_len", 2), tag(10, "frame_len", 5)], "is 2; it must be from 3", [3]),
        ([tag(0, "frame_len", 10**12)], "is 1e+12", []),
        ([tag(0, "frame_len", "long")], "must be a number", []),
    ],
)
def test_missing_and_wrong_length_tags_are_named_once(capfd, tags, words, lengths):
    block = vblast.mimo_ofdm_chanest(2, 2, 64, vblast.sync_words(2))
    items, found = run_block(noise(0, 20, 64, 2), tags, block)
    assert [value for _, key, value in found if key == "frame_len"] == lengths
    assert len(items) == sum(lengths)
    assert "".join(capfd.readouterr()).count(words) == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sync_words": vblast.sync_words(2)[0]}, r"shape \(2, 64\); it must be \[tx\]"),
        ({"sync_words": vblast.sync_words(1, n_words=2) * 2}, "do not tell the 2 transmit"),
        ({"sync_words": [[[1]], [[1, 2]]]}, "not an array of numbers"),
        ({"sync_words": np.full((2, 2, 64), np.nan)}, "must be finite"),
        ({"sync_words": np.zeros((2, 2, 64))}, "do not tell"),
        ({"sync_words": ()}, "nothing to estimate the channel from"),
        ({"sync_words": (), "pilot_carriers": PILOTS, "pilot_symbols": [[1] * 4]}, "cover code"),
        ({"pilot_carriers": PILOTS}, "pilot_symbols must be"),
        ({"pilot_carriers": PILOTS, "pilot_symbols": [[1]]}, "4 pilot_carriers and 1"),
        ({"pilot_carriers": PILOTS[0]}, "list of lists"),
        ({"occupied_carriers": [[64]]}, "from -64 to 63"),
        ({"scattered": True}, "there are no pilots"),
        ({"n_rx": 10**9}, "to 64"),
        ({"fft_len": 10**9}, "to 32768"),
        ({"noise_var": -1}, "noise_var is -1"),
        ({"frame_key": ""}, "frame_key is empty"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    good = {"n_tx": 2, "n_rx": 2, "fft_len": 64, "sync_words": vblast.sync_words(2)}
    with pytest.raises(ValueError, match=cause):
        vblast.mimo_ofdm_chanest(**good | change)


def test_frames_that_are_too_short_are_refused():
    with pytest.raises(ValueError, match="more than its 2 sync words"):
        vblast.estimate_channel(np.ones((2, 64, 2)), vblast.sync_words(2))
    with pytest.raises(ValueError, match="ends before its pilots"):
        vblast.estimate_channel(np.ones((2, 256, 4)), pilot_grid=scattered("nr"))


if __name__ == "__main__":
    _qa.main(__file__)
