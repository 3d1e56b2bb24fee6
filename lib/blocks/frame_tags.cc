// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_tags.h"

#include "blocks/dictionary.h"
#include "blocks/keys.h"
#include "phy/phasors.h"
#include "phy/sync/frame_finder.h"

namespace gr::vblast {
namespace {

std::vector<tone>
tones_in(const pmt::pmt_t& dict, std::int64_t start, const known_part& known, int n_rx)
{
    const pmt::pmt_t frequencies = entry_in(dict, keys::tone_freqs);
    const pmt::pmt_t amplitudes = entry_in(dict, keys::tone_amplitudes);
    if (!frequencies) {
        return {};
    }
    if (!pmt::is_f64vector(frequencies) || pmt::length(frequencies) > most_tones || !amplitudes ||
        !pmt::is_c32vector(amplitudes) ||
        pmt::length(amplitudes) != pmt::length(frequencies) * n_rx) {
        refuse("tone_freqs must be an f64vector of up to ", most_tones,
               " values, and tone_amplitudes a c32vector [tone][rx]");
    }
    const complex_vector all = pmt::c32vector_elements(amplitudes);
    std::vector<tone> tones;
    for (const double frequency : pmt::f64vector_elements(frequencies)) {
        require_range("a tone's frequency, in cycles per sample,", frequency, -0.5, 0.5);
        const auto first = all.begin() + static_cast<std::ptrdiff_t>(tones.size()) * n_rx;
        tones.push_back(
            { two_pi * frequency, start, { first, first + n_rx }, start + known.training_end() });
    }
    return tones;
}

// From a symbol, or a vector with a symbol or nil for each antenna.
std::string joined_names(const pmt::pmt_t& value)
{
    const auto listed = elements_of(value);
    std::string names;
    for (const pmt::pmt_t& name : listed.value_or(std::vector{ value })) {
        const bool is_silent = listed && pmt::is_null(name);
        if (!is_silent && !pmt::is_symbol(name)) {
            refuse("constellation must be a symbol, or a vector with a symbol or nil for each "
                   "antenna");
        }
        names += (names.empty() ? "" : ",") + (is_silent ? "none" : pmt::symbol_to_string(name));
    }
    return names;
}

} // namespace

pmt::pmt_t sync_to_dict(const frame_sync& sync, std::int64_t now, int fft_len)
{
    pmt::pmt_t dict =
        dictionary({ { keys::age, pmt::from_long(now - sync.start) },
                     { keys::start, pmt::from_long(sync.start) },
                     { keys::advance, pmt::from_long(sync.advance) },
                     { keys::freq_offset, pmt::from_double(sync.frequency * fft_len / two_pi) },
                     { keys::dc, pmt_vector(sync.dc) } });
    if (sync.tones.empty()) {
        return dict;
    }
    std::vector<double> frequencies;
    complex_vector amplitudes;
    for (const tone& spur : sync.tones) {
        frequencies.push_back(std::remainder(spur.frequency / two_pi, 1));
        for (const gr_complex amplitude : spur.amplitudes) {
            amplitudes.push_back(
                amplitude * phasor(spur.frequency * static_cast<double>(sync.start - spur.origin)));
        }
    }
    return dictionary({ { keys::tone_freqs, pmt::init_f64vector(frequencies.size(), frequencies) },
                        { keys::tone_amplitudes, pmt_vector(amplitudes) } },
                      dict);
}

frame_sync
sync_from_dict(const pmt::pmt_t& dict, std::int64_t now, const known_part& known, int n_rx)
{
    const int n = known.fft_len;
    frame_sync sync;
    sync.start =
        now - std::llround(number_in(dict, keys::age, -1e9, frame_finder::longest_delay(known)));
    sync.advance = static_cast<int>(
        number_in(dict, keys::advance, 0, known.prefix_len, known.prefix_len / 4.0));
    sync.frequency = two_pi * number_in(dict, keys::freq_offset, -n / 2.0, n / 2.0, 0) / n;
    const pmt::pmt_t dc = entry_in(dict, keys::dc);
    if (dc && !(pmt::is_c32vector(dc) && static_cast<int>(pmt::length(dc)) == n_rx)) {
        refuse("dc must be a c32vector with a value for each antenna");
    }
    sync.dc = dc ? pmt::c32vector_elements(dc) : complex_vector(n_rx);
    sync.tones = tones_in(dict, sync.start, known, n_rx);
    return sync;
}

pmt::pmt_t settings_to_dict(const link_settings& settings, const pmt::pmt_t& rest)
{
    return dictionary({ { keys::constellation, pmt::intern(settings.constellation) },
                        { keys::code_rate, pmt::intern(settings.code_rate) },
                        { keys::ldpc, pmt::from_bool(settings.ldpc) } },
                      rest);
}

link_settings settings_from_dict(const pmt::pmt_t& dict, link_settings settings)
{
    if (const pmt::pmt_t value = entry_in(dict, keys::constellation)) {
        settings.constellation = joined_names(value);
    }
    if (entry_in(dict, keys::code_rate)) {
        settings.code_rate = name_in(dict, keys::code_rate);
    }
    if (const pmt::pmt_t value = entry_in(dict, keys::ldpc)) {
        if (!pmt::is_bool(value)) {
            refuse("ldpc must be true or false");
        }
        settings.ldpc = pmt::to_bool(value);
    }
    return settings;
}

pmt::pmt_t contents_to_dict(const frame_contents& contents, const pmt::pmt_t& rest)
{
    const pmt::pmt_t dict =
        settings_to_dict({ contents.constellation, contents.code_rate, contents.ldpc },
                         dictionary({ { keys::length, pmt::from_long(contents.length) },
                                      { keys::n_symbols, pmt::from_long(contents.n_symbols) } },
                                    rest));
    return contents.sequence ? dictionary({ { keys::sequence, pmt::from_long(*contents.sequence) },
                                            { keys::last, pmt::from_bool(contents.last) } },
                                          dict)
                             : dict;
}

frame_info info_from_dict(const pmt::pmt_t& dict, const frame_layout& layout)
{
    if (!entry_in(dict, keys::constellation)) {
        refuse("constellation must be a symbol");
    }
    frame_info info(
        { layout.format, settings_from_dict(dict, { "", name_in(dict, keys::code_rate) }) });
    info.sequence =
        static_cast<std::uint32_t>(number_in(dict, keys::sequence, 0, (1 << 24) - 1, 0));
    info.length = static_cast<int>(
        number_in(dict, keys::length, 1, layout.format.code ? max_payload_bytes : 1 << 23));
    const int needed = info.symbols_needed(layout);
    const int most = std::max(most_symbols(layout), info.length <= max_payload_bytes ? needed : 0);
    info.n_symbols = static_cast<int>(number_in(dict, keys::n_symbols, needed, most));
    return info;
}

pmt::pmt_t measurements_to_dict(const frame_measurements& measured, const pmt::pmt_t& rest)
{
    pmt::pmt_t dict = dictionary({ { keys::snr_db, pmt::from_double(measured.snr_db) },
                                   { keys::freq_offset, pmt::from_double(measured.freq_offset) },
                                   { keys::passes, pmt::from_long(measured.passes) },
                                   { keys::level_dbfs, pmt_vector(measured.level_dbfs) },
                                   { keys::overlapped, pmt::from_bool(measured.overlapped) },
                                   { keys::recovered, pmt::from_bool(measured.recovered) } },
                                 rest);
    if (measured.overlapped) {
        dict = dictionary({ { keys::whitened, pmt::from_bool(measured.whitened) } }, dict);
    }
    if (const auto& found = measured.refinement) {
        dict = dictionary({ { keys::doppler, pmt::from_double(found->doppler) },
                            { keys::interference_db, pmt::from_double(found->interference_db) },
                            { keys::compression_db, pmt_vector(found->compression_db) },
                            { keys::stream_offsets, pmt_vector(found->stream_offsets) },
                            { keys::iq_image_db, pmt_vector(found->iq_image_db) } },
                          dict);
    }
    if (measured.sinr_db.empty()) {
        return dict;
    }
    return dictionary({ { keys::sinr_db, pmt_vector(measured.sinr_db) },
                        { keys::evm_db, pmt_vector(measured.evm_db) },
                        { keys::tx_evm_db, pmt::from_double(measured.tx_evm_db) },
                        { keys::clock_ppm, pmt::from_double(measured.clock_ppm) } },
                      dict);
}

pmt::pmt_t details_to_dict(const frame_measurements& measured,
                           const frame_format& format,
                           const pmt::pmt_t& rest)
{
    const std::vector<int>& carriers = format.data_carriers;
    const pmt::pmt_t dict =
        dictionary({ { keys::data_carriers, pmt::init_s32vector(carriers.size(), carriers) },
                     { keys::noise_var, pmt_vector(measured.noise_var) },
                     { keys::channel, pmt_vector(measured.channel) } },
                   rest);
    return measured.sinr_db.empty()
               ? dict
               : dictionary({ { keys::carrier_sinr, pmt_vector(measured.carrier_sinr) } }, dict);
}

bool is_detail(const pmt::pmt_t& key)
{
    return key == key_for(keys::data_carriers) || key == key_for(keys::noise_var) ||
           key == key_for(keys::channel) || key == key_for(keys::carrier_sinr);
}

pmt::pmt_t
channel_pdu(const complex_vector& taps, const frame_format& format, const pmt::pmt_t& start)
{
    return channel_pdu(pmt_vector(taps), format.n_tx, format.fft_len,
                       start ? dictionary({ { keys::start, start } }) : pmt::make_dict());
}

pmt::pmt_t channel_pdu(const pmt::pmt_t& taps, int n_tx, int fft_len, const pmt::pmt_t& rest)
{
    const auto n_rx = static_cast<long>(pmt::length(taps)) / (n_tx * fft_len);
    return pmt::cons(dictionary({ { keys::n_rx, pmt::from_long(n_rx) },
                                  { keys::n_tx, pmt::from_long(n_tx) },
                                  { keys::fft_len, pmt::from_long(fft_len) } },
                                rest),
                     taps);
}

pmt::pmt_t status_name(frame_status status)
{
    constexpr std::array<const char*, 5> names = { "good", "crc", "header", "cut", "noise" };
    return key_for(names.at(static_cast<std::size_t>(status)));
}

} // namespace gr::vblast
