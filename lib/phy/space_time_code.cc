// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/space_time_code.h"

#include <gnuradio/vblast/views.h>

namespace gr::vblast {
namespace {

void conjugate(const gr_complex* from, float sign, gr_complex* to, int n)
{
    std::transform(from, from + n, to, [sign](gr_complex x) { return sign * std::conj(x); });
}

} // namespace

void space_time_encode(const gr_complex* points,
                       int n_streams,
                       int n_paired,
                       int n_cells,
                       int symbol,
                       gr_complex* sent)
{
    for (int stream = 0; stream < n_streams; ++stream) {
        sent = std::copy_n(points + (symbol * n_streams + stream) * n_cells, n_cells, sent);
        if (stream < n_paired) {
            conjugate(points + ((1 - symbol) * n_streams + stream) * n_cells,
                      symbol == 0 ? -1.0F : 1.0F, sent, n_cells);
            sent += n_cells;
        }
    }
}

void conjugate_llrs(float* llr, int n_bits, int n)
{
    for (int point = 0; point < n && n_bits > 1; ++point) {
        llr[point * n_bits + n_bits / 2] *= -1;
    }
}

void stacked_pair::start(int n_rx, int n_tx, int n_paired, int n_cells)
{
    d_n_rx = std::min(n_rx, max_n_rx / 2);
    d_n_tx = n_tx;
    d_n_paired = n_paired;
    d_n_cells = n_cells;
    d_received.assign(n_rows() * static_cast<std::size_t>(n_cells), 0);
    d_taps.assign(n_columns() * d_received.size(), 0);
}

const complex_vector& stacked_pair::channel(const complex_vector& first,
                                            const complex_vector& second)
{
    const int n = d_n_cells;
    const int n_streams = d_n_tx - d_n_paired;
    const auto entry = [&](int row, int column) {
        return &d_taps[(row * n_columns() + column) * n];
    };
    std::size_t from = 0;
    for (int rx = 0; rx < d_n_rx; ++rx) {
        for (int stream = 0; stream < n_streams; ++stream, from += n) {
            std::copy_n(&first[from], n, entry(rx, stream));
            conjugate(&second[from], 1, entry(d_n_rx + rx, n_streams + stream), n);
            if (stream < d_n_paired) {
                from += n;
                simd::scale(&first[from], -1, entry(rx, n_streams + stream), n);
                conjugate(&second[from], 1, entry(d_n_rx + rx, stream), n);
            }
        }
    }
    return d_taps;
}

const gr_complex* stacked_pair::take(int symbol, const gr_complex* received)
{
    const int n = d_n_rx * d_n_cells;
    if (symbol == 0) {
        std::copy_n(received, n, d_received.data());
    } else {
        conjugate(received, 1, &d_received[n], n);
    }
    return d_received.data();
}

} // namespace gr::vblast
