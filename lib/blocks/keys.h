// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The names of the blocks' tags, message ports and dictionary keys. docs/link.md and
// docs/equalizer.md say what each holds. All of them are promised to users.

namespace gr::vblast {

namespace tags {
inline constexpr const char* frame_len = "frame_len";
inline constexpr const char* last = "last";
inline constexpr const char* burst_start = "tx_sob";
inline constexpr const char* burst_end = "tx_eob";
inline constexpr const char* burst_len = "burst_len";
inline constexpr const char* sync = "mimo_sync";
inline constexpr const char* frame = "mimo_frame";
inline constexpr const char* frame_end = "mimo_frame_end";
inline constexpr const char* symbol_index = "mimo_symbol_index";
// As gr-uhd names them. All but the rate are also keys in metadata.
inline constexpr const char* tx_time = "tx_time";
inline constexpr const char* rx_time = "rx_time";
inline constexpr const char* rx_rate = "rx_rate";
inline constexpr const char* rx_freq = "rx_freq";
// The defaults in equalizer_options.
inline constexpr const char* chan_taps = "mimo_chan_taps";
inline constexpr const char* noise_var = "mimo_noise_var";
inline constexpr const char* tx_evm_db = "mimo_tx_evm_db";
inline constexpr const char* constellation = "mimo_constellation";
} // namespace tags

namespace ports {
inline constexpr const char* pdus = "pdus";
inline constexpr const char* frames = "frames";
inline constexpr const char* symbols = "symbols";
inline constexpr const char* channel = "channel";
inline constexpr const char* report = "report";
inline constexpr const char* advice = "advice";
inline constexpr const char* in = "in";
inline constexpr const char* out = "out";
} // namespace ports

namespace keys {
// Of the tag mimo_sync.
inline constexpr const char* age = "age";
inline constexpr const char* start = "start";
inline constexpr const char* advance = "advance";
inline constexpr const char* freq_offset = "freq_offset";
inline constexpr const char* dc = "dc";
inline constexpr const char* tone_freqs = "tone_freqs";
inline constexpr const char* tone_amplitudes = "tone_amplitudes";
// Of a header.
inline constexpr const char* length = "length";
inline constexpr const char* n_symbols = "n_symbols";
inline constexpr const char* constellation = "constellation";
inline constexpr const char* code_rate = "code_rate";
inline constexpr const char* ldpc = "ldpc";
inline constexpr const char* sequence = "sequence";
inline constexpr const char* last = "last";
// Of what was measured.
inline constexpr const char* snr_db = "snr_db";
inline constexpr const char* sinr_db = "sinr_db";
inline constexpr const char* evm_db = "evm_db";
inline constexpr const char* tx_evm_db = "tx_evm_db";
inline constexpr const char* clock_ppm = "clock_ppm";
inline constexpr const char* channel = "channel";
inline constexpr const char* carrier_sinr = "carrier_sinr";
inline constexpr const char* noise_var = "noise_var";
inline constexpr const char* data_carriers = "data_carriers";
inline constexpr const char* fault = "fault";
inline constexpr const char* passes = "passes";
inline constexpr const char* doppler = "doppler";
inline constexpr const char* interference_db = "interference_db";
inline constexpr const char* compression_db = "compression_db";
inline constexpr const char* stream_offsets = "stream_offsets";
inline constexpr const char* iq_image_db = "iq_image_db";
inline constexpr const char* level_dbfs = "level_dbfs";
inline constexpr const char* overlapped = "overlapped";
inline constexpr const char* recovered = "recovered";
inline constexpr const char* whitened = "whitened";
// Of a result.
inline constexpr const char* status = "status";
inline constexpr const char* frames_good = "frames_good";
inline constexpr const char* frames_bad = "frames_bad";
inline constexpr const char* payload = "payload";
inline constexpr const char* estimates = "estimates";
inline constexpr const char* llr = "llr";
// Of advice, beside the constellation and the code.
inline constexpr const char* margin_db = "margin_db";
// Of the port channel.
inline constexpr const char* n_rx = "n_rx";
inline constexpr const char* n_tx = "n_tx";
inline constexpr const char* fft_len = "fft_len";
inline constexpr const char* from_item = "mimo_from_item";
// Of the equalizer's port report.
inline constexpr const char* offset = "offset";
inline constexpr const char* sinr = "sinr";
inline constexpr const char* order = "order";
// Of a Wi-Fi frame.
inline constexpr const char* time = "time";
inline constexpr const char* format = "format";
inline constexpr const char* mcs = "mcs";
inline constexpr const char* rate_mbps = "rate_mbps";
inline constexpr const char* streams = "streams";
inline constexpr const char* bandwidth = "bandwidth";
inline constexpr const char* centre_mhz = "centre_mhz";
inline constexpr const char* short_guard = "short_guard";
inline constexpr const char* stbc = "stbc";
inline constexpr const char* ampdu = "ampdu";
inline constexpr const char* smoothing = "smoothing";
inline constexpr const char* group_id = "group_id";
inline constexpr const char* partial_aid = "partial_aid";
inline constexpr const char* legacy_length = "legacy_length";
inline constexpr const char* duration_us = "duration_us";
inline constexpr const char* refusal = "refusal";
inline constexpr const char* freq_offset_hz = "freq_offset_hz";
inline constexpr const char* frame = "frame";
inline constexpr const char* mpdus_good = "mpdus_good";
inline constexpr const char* mpdus_bad = "mpdus_bad";
// Of an HE or a multi-user frame.
inline constexpr const char* ppdu = "ppdu";
inline constexpr const char* n_users = "n_users";
inline constexpr const char* users = "users";
inline constexpr const char* bss_color = "bss_color";
inline constexpr const char* uplink = "uplink";
inline constexpr const char* txop = "txop";
inline constexpr const char* spatial_reuse = "spatial_reuse";
inline constexpr const char* beam_change = "beam_change";
inline constexpr const char* guard_us = "guard_us";
inline constexpr const char* ltf = "ltf";
inline constexpr const char* ltf_symbols = "ltf_symbols";
inline constexpr const char* midamble = "midamble";
inline constexpr const char* padding_factor = "padding_factor";
inline constexpr const char* ldpc_extra = "ldpc_extra";
inline constexpr const char* pe_disambiguity = "pe_disambiguity";
inline constexpr const char* signal_mcs = "signal_mcs";
inline constexpr const char* signal_dcm = "signal_dcm";
inline constexpr const char* signal_symbols = "signal_symbols";
inline constexpr const char* ru_allocation = "ru_allocation";
// Of one of its users.
inline constexpr const char* user = "user";
inline constexpr const char* station = "station";
inline constexpr const char* position = "position";
inline constexpr const char* ru_tones = "ru_tones";
inline constexpr const char* ru_index = "ru_index";
inline constexpr const char* first_stream = "first_stream";
inline constexpr const char* dcm = "dcm";
// Of an MPDU.
inline constexpr const char* fcs_ok = "fcs_ok";
inline constexpr const char* mpdu = "mpdu";
// Of its channel.
inline constexpr const char* carriers = "carriers";
inline constexpr const char* spacing_hz = "spacing_hz";
} // namespace keys

} // namespace gr::vblast
