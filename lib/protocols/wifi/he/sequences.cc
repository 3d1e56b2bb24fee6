// SPDX-License-Identifier: GPL-3.0-or-later
#include "protocols/wifi/he/sequences.h"

#include "phy/phasors.h"

#include <string>

namespace gr::vblast::wifi::he {
namespace {

// The equations 27-41 to 27-49 of IEEE 802.11ax, without the zeros between the carriers of a comb.
// NOLINTBEGIN(bugprone-suspicious-missing-comma)
constexpr std::array<std::string_view, 9> long_signs = {
    // 20 MHz, 1x
    "-++-+-++++--+++---+--++--+--+-0-++++++-----+---+--+--+-+-----",
    // 20 MHz, 2x
    "---++-+----+-+--++-+++++-+-+--++-+----+-+++--+-----+---+++--+0+-++-++-++--+-++++-+-++--+--"
    "---+-++--++-+----+-+++--+-----+-+",
    // 20 MHz, 4x
    "--+-+-+++-+++--+-----++----++-+-++++-+--++-++++--+---++++-++----+--++-+----+-+------++----"
    "-+--+++-+++-+-+-----+++---+-+++000-+-+-++-+++--+--+-+-+++-+++--+-----++------+-+----+-++--"
    "+----++-+++++++-++----+--++-+----+-+--++++--+++++-++---+---+-+-++",
    // 40 MHz, 1x
    "++++-++--+-+-+--+-+++--++++++++-++--+-+-+--+-+++--++++-+-+---0++--+-++++++-++--+-+++++-+--"
    "-++---+----+--++-+-----+-+++--+++",
    // 40 MHz, 2x
    "+-----++--+-+------++++-+-++-----++--+-+-+++++----+-+-+++++-+--+-+--+++++--++-+-++++++----"
    "+-+-------++--+-+-+++++----+-+-000-----++--+-+------+-++-+-+++++++--++-+-+-----+-++-+-++++"
    "+++--++-+-+-----++--+-+------+-++-+-++-----++--+-+-+++++-+--+-+-+",
    // 40 MHz, 4x
    "+----+--++-+-+-++-+---++-------+--++-+-----+-+++--+++--++++-++--+-+-+--+-+++--+++----+--++"
    "-+-----+-+++--++++++++-++--+-+++++-+---++--------+--++-+-+-++-+---++-------+--++-+-----+-+"
    "++--+++------+--++-+-+-++-+---++---++++-++--+-+++++-+---++---+00000-++++-++--+-+-+--+-+++-"
    "-+++++++-++--+-+++++-+---++---++----+--++-+-+-++-+---++---++++-++--+-+++++-+---++---+----+"
    "--++-+-+-++-+---++---+----+--++-+-+-++-+---++-------+--++-+-----+-+++--+++-+----+--++-+-+-"
    "++-+---++---++++-++--+-+++++-+---++----",
    // 80 MHz, 1x
    "--+++++---++--+-+------++--+-+-----++--+-+-+++++--++-+-+----+------+++--++-+-++++++--++-+-"
    "++++-++--+-+-+++++--++-+-+----+-+--0-++--++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-+"
    "+++-+--+--+++--++-+-++++++--++-+-++++-++--+-+-+++++--++-+-+----+-+---++",
    // 80 MHz, 2x
    "++-+++-++++---+--++-+++----++++-+++-+--+---++---+--+-++-++-+---+----+--++-+++----+-+++-+++"
    "+---+++--+++-++-+----+---+-++-++---+---+-++-+++--+++-++-+--+-+++-++++---+--++-+++----+++--"
    "--+---+-+++--+++-++-+----+---+-++-++-++--+---++++-+---+----++++---+++000+--++-+---++++-+++"
    "-+----+++-++--+--+--+-+++-++++-+--+---++---+-+++-++++---++++---+--++-+++----+---+-++-+--+-"
    "--++---+--+-+++-+++-+-++-+---+----+-++-+++--+++---++++-+++-+----+++-++--+----+---+-++-++-+"
    "--+---++---+--+-+++-++++----+++-++--+---++++-+++-++",
    // 80 MHz, 4x
    "++-+-+---+---++-+++++--++++-+-+--++-+++--+----+++------++++++-+++-++---+-+--++-+-+++++--++"
    "+-++---+-++-++-+--++++--+++++-++---+---+-+-++-+-+-+++-+++--+-----++----+-+-++--+---++-++++"
    "---++++-+++++++-+++-++---+-+--++-+-+++++--+++-++---+-++-++-+--+-+-+-+++-+++--+-----++----+"
    "-+-++--+---++-++++---++++-+------+---+--+++-+-++--+-+-----++---+--+++-+--+--+-++++++--++++"
    "+-++---+---+-+-++-+-+-+++-+++--+-----++----+-+-++--+---++-++++---++++--++++++-+++-++---+-+"
    "--++-+-+++++--+++-++---+-++-++-+---+-+----+++--+00000+------+-++--++-+-++--+-+---++-+++-++"
    "+++++-+--+--+-+++--+---++-----+-----++-----+--+++-+++-+-+-----+++----+--+++-++--+-+-------"
    "++---+--+++-+--+--+-+++-+--++-+-+++--+---+-------+-++-++-+---++-+++--+++++-+----++-----+--"
    "+++-+++-+-+-----+++----+--+++-++--+-+-+++-+--++-+-+++--+---+-------+-++-++-+---++-+++--+++"
    "++-+++++--+++++-++---+---+-+-+++++---++++-++---+--++-+-+------++---+--+++-+--+--+-+-+-+--+"
    "+-+-+++--+---+-------+-++-++-+---++-+++--+++++-+----++-----+--+++-+++-+-+-----+++----+--++"
    "+-++--+-+-+",
};
// NOLINTEND(bugprone-suspicious-missing-comma)

std::string negated(std::string signs)
{
    for (char& sign : signs) {
        sign = sign == '+' ? '-' : sign == '-' ? '+' : sign;
    }
    return signs;
}

// The upper 80 MHz of 160 has the sequence of the lower, with parts of it negated.
std::string upper_signs(const std::string& lower, int ltf)
{
    if (ltf != 2) {
        return lower.substr(0, lower.size() / 2) + negated(lower.substr(lower.size() / 2));
    }
    constexpr std::size_t part = 121; // the length of all but the middle one of five
    const std::size_t last = lower.size() - part;
    return lower.substr(0, part) + negated(lower.substr(part, part)) +
           lower.substr(2 * part, last - 2 * part) + negated(lower.substr(last));
}

} // namespace

complex_vector short_training(const band& where, bool is_triggered)
{
    const std::string m = "---+++-+++-++-+";
    const std::string n = negated(m);
    const std::string half = m + "+" + n;
    const std::string upper = n + "+" + n;
    std::string signs = std::array{ m, m + "0" + n, half + "0" + upper,
                                    half + "0" + upper + "0" + negated(half) + "0" + upper }
                            .at(width_index(where.width));
    if (is_triggered) {
        signs = where.width == 20 ? m + "0" + n : "0";
    }
    signs[signs.size() / 2] = '0';
    complex_vector values(where.fft_len());
    put_signs(signs, where.centre(), gr_complex(1, 1) / std::sqrt(2.0F), values,
              is_triggered ? 8 : 16);
    return values;
}

complex_vector long_training(const band& where, int ltf)
{
    const std::string signs(long_signs.at(3 * std::min(width_index(where.width), 2) + ltf / 2));
    complex_vector values(where.fft_len());
    if (where.width == 160) {
        put_signs(signs, where.centre() - 512, 1, values, 4 / ltf);
        put_signs(upper_signs(signs, ltf), where.centre() + 512, 1, values, 4 / ltf);
    } else {
        put_signs(signs, where.centre(), 1, values, 4 / ltf);
    }
    return values;
}

// Six symbols have a Fourier matrix, and eight repeat the matrix of four.
gr_complex training_factor(int stream, int symbol, int n_ltf)
{
    if (n_ltf == 6) {
        return training_sign(0, symbol % 4) * phasor(-two_pi * stream * symbol / 6);
    }
    return training_sign(stream, symbol % 4);
}

} // namespace gr::vblast::wifi::he
