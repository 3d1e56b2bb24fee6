// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ interface, on every instruction set: layouts, kept factors and allocation.
// The mathematics is checked from Python, against float64 references.

#include <gnuradio/vblast/detector.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <stdexcept>

namespace {

using namespace gr::vblast;
using sample = std::complex<float>;
using labels = std::vector<std::int32_t>;

constexpr int n_carriers = 301;
constexpr int n_symbols = 3;
std::atomic<long> n_allocations{ 0 };

void check(bool holds, const std::string& what)
{
    if (!holds) {
        throw std::runtime_error(what);
    }
}

// A noiseless signal on taps that drift from carrier to carrier, in both layouts.
struct scene {
    explicit scene(const detector_settings& s)
        : packed_taps(n_carriers * s.n_rx * s.n_tx),
          planar_taps(packed_taps),
          packed_y(n_symbols * n_carriers * s.n_rx),
          planar_y(packed_y),
          sent(n_symbols * n_carriers * s.n_tx)
    {
        std::mt19937 rng(7);
        std::normal_distribution<float> normal;
        std::generate(sent.begin(), sent.end(), [&] { return rng() % s.points.size(); });
        const auto packed = view<sample>::packed(packed_y.data(), n_carriers, s.n_rx);
        const auto planar = view<sample>::planar(planar_y.data(), n_carriers, s.n_rx);
        for (int entry = 0; entry < s.n_rx * s.n_tx; ++entry) {
            const int rx = entry / s.n_tx;
            sample tap{ normal(rng), normal(rng) };
            for (int c = 0; c < n_carriers; ++c) {
                tap += 0.03F * sample{ normal(rng), normal(rng) };
                packed_taps[c * s.n_rx * s.n_tx + entry] = planar_taps[entry * n_carriers + c] =
                    tap;
                for (int k = 0; k < n_symbols; ++k) {
                    const int label = sent[(k * n_carriers + c) * s.n_tx + entry % s.n_tx];
                    *planar.at(k, c, rx) = *packed.at(k, c, rx) += tap * s.points[label];
                }
            }
        }
    }

    std::vector<sample> packed_taps, planar_taps, packed_y, planar_y;
    labels sent;
};

// Returns the detection order.
labels check_recovery(const detector_settings& s)
{
    const scene in(s);
    labels found(in.sent.size());
    labels order(n_carriers * s.n_tx);
    detector_output output;
    output.indices = view<std::int32_t>::packed(found.data(), n_carriers, s.n_tx);
    const channel_report report{ {}, view<std::int32_t>::packed(order.data(), n_carriers, s.n_tx) };
    detector engine(s);

    engine.set_channel(channel_view::planar(in.planar_taps.data(), n_carriers), report);
    engine.detect(view<const sample>::planar(in.planar_y.data(), n_carriers, s.n_rx), n_symbols,
                  output);
    check(found == in.sent, s.method + ": planar arrays and kept factors");

    std::fill(found.begin(), found.end(), -1);
    const long before = n_allocations;
    engine.detect(channel_view::packed(in.packed_taps.data(), s.n_rx, s.n_tx),
                  view<const sample>::packed(in.packed_y.data(), n_carriers, s.n_rx), n_symbols,
                  output);
    const long after = n_allocations;
    check(after == before, s.method + ": detect allocated memory");
    check(found == in.sent, s.method + ": packed arrays in one pass");
    return order;
}

void check_all()
{
    detector_settings s;
    s.n_carriers = n_carriers;
    s.points = constellation_points("qam16");
    for (const int n_tx : { 1, 2, 3, 4, 5, 8, 16 }) {
        s.n_tx = n_tx;
        s.n_rx = n_tx + 3;
        for (const char* method : { "osic", "zf-osic", "mmse", "zf", "list" }) {
            s.method = method;
            s.threads = 1;
            const labels order = check_recovery(s);
            s.threads = 3;
            check(check_recovery(s) == order, s.method + ": threads changed the order");
        }
    }
}

} // namespace

void* operator new(std::size_t bytes)
{
    ++n_allocations;
    void* memory = std::malloc(std::max<std::size_t>(bytes, 1));
    return memory != nullptr ? memory : throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

int main()
try {
    for (const auto& name : instruction_sets()) {
        setenv("VBLAST_ISA", name.c_str(), 1);
        check(instruction_set() == name, "VBLAST_ISA was not followed");
        check_all();
        std::printf("%s: passed\n", name.c_str());
    }
    return 0;
} catch (const std::exception& error) {
    std::printf("failed: %s\n", error.what());
    return 1;
}
