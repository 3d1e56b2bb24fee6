// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The caller's memory that a thread will touch next. A tile reads and writes it in bursts, and
// would wait for each, so the steps in between bring it into the cache a few lines at a time.

#include <gnuradio/vblast/views.h>

#include <cstdint>

namespace gr::vblast {

class read_ahead
{
public:
    static constexpr std::ptrdiff_t line_bytes = 64;

    void clear()
    {
        d_now = {};
        d_first = d_count = 0;
    }

    bool is_done() const { return d_now.next >= d_now.end && d_first == d_count; }

    // What does not fit in the list is left to the processor.
    template <class T>
    void add(const T* first, std::ptrdiff_t count)
    {
        if (d_count < capacity) {
            d_spans[d_count++] = { reinterpret_cast<std::uintptr_t>(first),
                                   reinterpret_cast<std::uintptr_t>(first + count) };
        }
    }

    // Some carriers of one symbol, with `depth` values for each antenna, if packed or planar.
    template <class T>
    void add(const view<T>& v,
             std::ptrdiff_t symbol,
             int first_carrier,
             int n_carriers,
             int n_antennas,
             int depth = 1)
    {
        const bool is_packed = v.carrier_stride == std::ptrdiff_t{ n_antennas } * depth;
        const int n_spans = !v ? 0 : is_packed ? 1 : v.carrier_stride == depth ? n_antennas : 0;
        for (int a = 0; a < n_spans; ++a) {
            add(v.at(symbol, first_carrier, a), n_carriers * v.carrier_stride);
        }
    }

    // Asks for the next lines of one span. A prefetch cannot fault, so it may overshoot.
    // GCC takes it to read any local array in scope, and keeps that in memory, so call it outside.
    __attribute__((always_inline)) void fetch(int n_lines)
    {
        if (d_now.next >= d_now.end) {
            if (d_first == d_count) {
                return;
            }
            d_now = d_spans[d_first++];
        }
        const std::uintptr_t next = d_now.next;
        d_now.next += n_lines * line_bytes;
#pragma GCC unroll 8
        for (int line = 0; line < n_lines; ++line) {
            // NOLINTNEXTLINE(performance-no-int-to-ptr)
            __builtin_prefetch(reinterpret_cast<const char*>(next) + line * line_bytes, 0, 2);
        }
    }

private:
    struct span {
        std::uintptr_t next;
        std::uintptr_t end;
    };
    static constexpr int capacity = 32;

    span d_spans[capacity];
    span d_now{};
    int d_first = 0;
    int d_count = 0;
};

} // namespace gr::vblast
