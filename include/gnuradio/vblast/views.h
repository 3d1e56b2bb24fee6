// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// How the detector finds its arrays in the caller's memory. A view owns nothing, and
// its strides count elements.

#include <array>
#include <complex>
#include <cstddef>

namespace gr::vblast {

inline constexpr int max_n_tx = 16;
inline constexpr int max_n_rx = 64;
inline constexpr int max_n_carriers = 32768;

//! Values by symbol, carrier and antenna. A default view is absent, and is not written.
template <class T>
struct view {
    std::array<T*, max_n_rx> antenna{}; //!< each antenna's symbol 0, carrier 0
    std::ptrdiff_t symbol_stride = 0;
    std::ptrdiff_t carrier_stride = 0;

    //! One array `[symbol][carrier][antenna][depth]`, as NumPy holds it.
    static view packed(T* data, int n_carriers, int n_antennas, int depth = 1)
    {
        view v;
        for (int a = 0; a < n_antennas; ++a) {
            v.antenna.at(a) = data + std::ptrdiff_t{ a } * depth;
        }
        v.carrier_stride = std::ptrdiff_t{ n_antennas } * depth;
        v.symbol_stride = v.carrier_stride * n_carriers;
        return v;
    }

    //! One array `[symbol][antenna][carrier][depth]`.
    static view planar(T* data, int n_carriers, int n_antennas, int depth = 1)
    {
        view v;
        const std::ptrdiff_t plane = std::ptrdiff_t{ n_carriers } * depth;
        for (int a = 0; a < n_antennas; ++a) {
            v.antenna.at(a) = data + a * plane;
        }
        v.carrier_stride = depth;
        v.symbol_stride = plane * n_antennas;
        return v;
    }

    explicit operator bool() const { return antenna[0] != nullptr; }

    T* at(std::ptrdiff_t symbol, std::ptrdiff_t carrier, int a) const
    {
        return antenna[a] + symbol * symbol_stride + carrier * carrier_stride;
    }
};

//! Channel matrices by symbol and carrier; tap (rx, tx) is entry `rx * n_tx + tx`.
struct channel_view {
    const std::complex<float>* data = nullptr;
    std::ptrdiff_t symbol_stride = 0; //!< 0 holds one estimate for all symbols
    std::ptrdiff_t carrier_stride = 0;
    std::ptrdiff_t entry_stride = 0;

    //! One estimate `[carrier][rx][tx]`.
    static channel_view packed(const std::complex<float>* data, int n_rx, int n_tx)
    {
        return { data, 0, std::ptrdiff_t{ n_rx } * n_tx, 1 };
    }

    //! One estimate `[rx][tx][carrier]`.
    static channel_view planar(const std::complex<float>* data, int n_carriers)
    {
        return { data, 0, 1, n_carriers };
    }

    //! The same layout with a new estimate for each symbol, `stride` taps apart.
    channel_view per_symbol(std::ptrdiff_t stride) const
    {
        return { data, stride, carrier_stride, entry_stride };
    }
};

} // namespace gr::vblast
