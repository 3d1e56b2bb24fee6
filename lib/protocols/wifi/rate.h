// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/vblast/wifi_transmitter.h>

#include <string_view>

namespace gr::vblast::wifi {

enum class format { legacy, ht, vht, he };

inline constexpr int service_bits = 16;
inline constexpr int most_streams = 4;

constexpr int divide_up(int a, int b) { return (a + b - 1) / b; }
// 0, 1, 2 or 3 for 20, 40, 80 or 160 MHz.
constexpr int width_index(int bandwidth) { return bandwidth == 160 ? 3 : bandwidth / 40; }
// At 10 and 5 MHz, as in 802.11p, a frame has the samples of one at 20 MHz, on a slower clock.
// Widths and times are those at the full clock, but for what users give and are given.
constexpr int at_full_clock(int bandwidth) { return bandwidth < 20 ? 20 : bandwidth; }
constexpr int slowdown_at(int bandwidth) { return at_full_clock(bandwidth) / bandwidth; }
// HT-LTFs, VHT-LTFs or HE-LTFs.
constexpr int n_training_symbols(int n_sts) { return n_sts > 2 ? (n_sts + 1) / 2 * 2 : n_sts; }

// Microseconds before the data.
constexpr int vht_preamble_time(int n_sts) { return 36 + 4 * n_training_symbols(n_sts); }

// Words a fault.
std::string is_not(const char* name, int value, const char* allowed);
// Why a bandwidth is not one of Wi-Fi's. Empty if it is.
std::string bandwidth_fault(int bandwidth);
// Why a mode does not exist, or is not one of ours. Empty if it is.
std::string fault_of(const wifi_mode& mode);

// What follows from a mode, with the standard's names in the comments.
struct rate {
    // Refuses a mode that has a fault.
    explicit rate(const wifi_mode& mode = {});

    int n_sts() const { return n_streams + mode.stbc; }
    int symbols_per_block() const { return mode.stbc > 0 ? 2 : 1; } // m_STBC
    int n_copies() const { return mode.dcm ? 2 : 1; }               // of each bit
    int sent_bits() const { return n_carriers * n_streams * point_bits; }
    int coded_bits() const { return sent_bits() / n_copies(); } // N_CBPS
    // Where that is odd, the convolutional code leaves the last bit as a filler.
    int used_bits() const
    {
        return mode.ldpc ? coded_bits() : data_bits() * code_denominator() / (code_rate + 1);
    }
    int data_bits() const { return coded_bits() * (code_rate + 1) / code_denominator(); }
    int tail_bits() const { return mode.ldpc ? 0 : 6 * n_encoders; }
    double megabits_per_second() const;
    const char* constellation() const;
    std::string_view puncture_pattern() const;
    int code_denominator() const { return code_rate + 2; }
    // Microseconds before the data, but for HE.
    int preamble_time() const;

    wifi_mode mode; // with what was left at 0 filled in
    format kind = format::ht;
    int n_streams = 1;  // N_SS
    int n_carriers = 0; // N_SD, with both halves under DCM
    int point_bits = 1; // N_BPSCS
    int code_rate = 0;  // r stands for (r + 1) / (r + 2)
    int n_encoders = 1; // N_ES
    int short_bits = 0; // HE: N_CBPS,short, which is about a quarter of a symbol
    int n_segments = 1; // of 80 MHz, which are interleaved apart
};

} // namespace gr::vblast::wifi
