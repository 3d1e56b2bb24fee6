// SPDX-License-Identifier: GPL-3.0-or-later
// The C++ interface, on every instruction set: layouts, kept factors and allocation, and
// enough of the mathematics for a cross-build. Python checks the rest, against float64.

#include <gnuradio/vblast/detector.h>

#include <algorithm>
#include <atomic>
#include <cmath>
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

// One stream through a tap of 1, so that the LLRs are plain sums over the points.
void check_llrs(const std::string& name, float noise_var)
{
    detector_settings s;
    s.n_carriers = n_carriers;
    s.points = constellation_points(name);
    s.soft = true;
    detector engine(s);
    engine.set_noise_var({ noise_var });
    const int n_bits = engine.bits_per_point();
    std::mt19937 rng(3);
    std::uniform_real_distribution<float> uniform(-1.2F, 1.2F);
    std::vector<sample> y(n_carriers);
    std::generate(y.begin(), y.end(), [&] { return sample{ uniform(rng), uniform(rng) }; });
    const std::vector<sample> taps(n_carriers, 1.0F);
    std::vector<float> llr(n_carriers * n_bits);
    detector_output output;
    output.llr = view<float>::packed(llr.data(), n_carriers, 1, n_bits);
    engine.detect(channel_view::packed(taps.data(), 1, 1),
                  view<const sample>::packed(y.data(), n_carriers, 1), 1, output);
    for (int k = 0; k < n_carriers * n_bits; ++k) {
        double sums[2] = {};
        for (std::size_t label = 0; label < s.points.size(); ++label) {
            sums[(label >> (n_bits - 1 - k % n_bits)) & 1] +=
                std::exp(-double{ std::norm(y[k / n_bits] - s.points[label]) } / noise_var);
        }
        const double exact = std::log(sums[1] / sums[0]);
        check(std::abs(llr[k] - exact) < 1e-4 * (1 + std::abs(exact)), name + ": an LLR is wrong");
    }
}

// Soft output tells the bits that were sent, but for carriers that are damaged.
void check_erasure(detector_settings s)
{
    s.soft = true;
    scene in(s);
    in.packed_taps[5 * s.n_rx * s.n_tx] = NAN;
    in.packed_y[9 * s.n_rx] = INFINITY;
    detector engine(s);
    engine.set_noise_var({ 1e-3F });
    const int n_bits = engine.bits_per_point();
    std::vector<float> llr(n_carriers * s.n_tx * n_bits);
    detector_output output;
    output.llr = view<float>::packed(llr.data(), n_carriers, s.n_tx, n_bits);
    engine.detect(channel_view::packed(in.packed_taps.data(), s.n_rx, s.n_tx),
                  view<const sample>::packed(in.packed_y.data(), n_carriers, s.n_rx), 1, output);
    for (int k = 0; k < static_cast<int>(llr.size()); ++k) {
        const int carrier = k / n_bits / s.n_tx;
        const bool one = ((in.sent[k / n_bits] >> (n_bits - 1 - k % n_bits)) & 1) != 0;
        check(carrier == 5 || carrier == 9 ? llr[k] == 0 : (one ? llr[k] : -llr[k]) > 1,
              s.method + ": soft output beside damaged carriers");
    }
}

// The previous order outlives a call, so it does not matter how symbols are split up.
void check_previous_order_across_calls()
{
    detector_settings s{ 4,  4, n_carriers, constellation_points("qam16"), "osic", false, {},
                         {}, 1, "previous" };
    const scene in(s);
    const std::ptrdiff_t n_taps = n_carriers * 16;
    std::vector<sample> taps;
    for (int k = 0; k < n_symbols; ++k) {
        std::rotate_copy(in.packed_taps.begin(), in.packed_taps.begin() + 16 * 40 * k,
                         in.packed_taps.end(), std::back_inserter(taps));
    }
    const auto estimates_in_calls_of = [&](int run) {
        detector engine(s);
        std::vector<sample> estimates(in.sent.size());
        for (int k = 0; k < n_symbols; k += run) {
            detector_output output;
            output.estimates = view<sample>::packed(&estimates[k * n_carriers * 4], n_carriers, 4);
            engine.detect(
                channel_view::packed(&taps[k * n_taps], 4, 4).per_symbol(n_taps),
                view<const sample>::packed(&in.packed_y[k * n_carriers * 4], n_carriers, 4), run,
                output);
        }
        return estimates;
    };
    check(estimates_in_calls_of(1) == estimates_in_calls_of(n_symbols),
          "splitting a call changed the estimates");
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
            check_erasure(s);
        }
        s.method = "osic";
        const labels order = check_recovery(s);
        for (const char* source : { "adjacent", "previous" }) {
            detector_settings borrowing = s;
            borrowing.assumed_order = source;
            check(check_recovery(borrowing) == order, "borrowing changed the order");
        }
    }
    for (const char* name : { "bpsk", "qpsk", "qam16", "qam64" }) {
        check_llrs(name, 0.5F);
        check_llrs(name, 0.02F);
    }
    check_previous_order_across_calls();
}

} // namespace

[[gnu::noinline]] void* operator new(std::size_t bytes)
{
    ++n_allocations;
    void* memory = std::malloc(std::max<std::size_t>(bytes, 1));
    return memory != nullptr ? memory : throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

// Arguments name instruction sets; the default is all that this machine has.
int main(int argc, char** argv)
try {
    const std::vector<std::string> named(argv + 1, argv + argc);
    for (const auto& name : named.empty() ? instruction_sets() : named) {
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
