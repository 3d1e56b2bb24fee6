// SPDX-License-Identifier: GPL-3.0-or-later
// Hard OSIC against the Eigen baseline: same samples, same run, one core.

#include "eigen_osic.h"

#include <gnuradio/vblast/detector.h>

#include <chrono>
#include <cstdio>
#include <random>
#include <vector>

namespace {

using bench::sample;
using namespace gr::vblast;

constexpr int n_carriers = 1200;
constexpr int n_symbols = 14;
constexpr int n_vectors = n_carriers * n_symbols;
constexpr int n_rounds = 40;
constexpr float snr = 251.2F; // 24 dB

struct signal {
    std::vector<sample> taps; // [symbol, or 1 if held][carrier][rx][tx]
    std::vector<sample> y;    // [symbol][carrier][rx]
    float noise_var;
};

signal simulate(int n, bool held)
{
    std::mt19937 rng(1);
    std::normal_distribution<float> normal(0, std::sqrt(0.5F));
    const auto gaussian = [&] { return sample{ normal(rng), normal(rng) }; };
    const auto points = constellation_points("qam16");
    const int n_matrices = held ? n_carriers : n_vectors;
    signal s{ std::vector<sample>(n_matrices * n * n), std::vector<sample>(n_vectors * n),
              n / snr };
    std::generate(s.taps.begin(), s.taps.end(), gaussian);
    std::generate(s.y.begin(), s.y.end(), [&] { return std::sqrt(s.noise_var) * gaussian(); });
    for (int v = 0; v < n_vectors; ++v) {
        for (int tx = 0; tx < n; ++tx) {
            const sample sent = points[rng() % points.size()];
            for (int rx = 0; rx < n; ++rx) {
                s.y[v * n + rx] += s.taps[(v % n_matrices * n + rx) * n + tx] * sent;
            }
        }
    }
    return s;
}

template <class Work>
double ns_per_vector(const Work& work)
{
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double, std::nano> took = std::chrono::steady_clock::now() - start;
    return took.count() / n_vectors;
}

// Our detector, set up for one signal.
struct detection {
    detection(const signal& s, int n, bool held, const char* method, bool soft)
        : engine({ n, n, n_carriers, constellation_points("qam16"), method, soft, {}, {}, 1 }),
          y(view<const sample>::packed(s.y.data(), n_carriers, n)),
          channel(
              channel_view::packed(s.taps.data(), n, n).per_symbol(held ? 0 : n_carriers * n * n)),
          symbols(s.y.size()),
          llr(s.y.size() * engine.bits_per_point())
    {
        engine.set_noise_var({ s.noise_var });
        output.symbols = view<sample>::packed(symbols.data(), n_carriers, n);
        if (soft) {
            output.llr = view<float>::packed(llr.data(), n_carriers, n, engine.bits_per_point());
        }
    }

    void run() { engine.detect(channel, y, n_symbols, output); }

    detector engine;
    view<const sample> y;
    channel_view channel;
    std::vector<sample> symbols;
    std::vector<float> llr;
    detector_output output;
};

void compare_methods()
{
    const signal s = simulate(4, false);
    std::printf("4x4 per vector      hard      soft\n");
    for (const char* method : { "mmse", "osic", "list" }) {
        std::printf("%-14s", method);
        for (const bool soft : { false, true }) {
            detection ours(s, 4, false, method, soft);
            double best = std::numeric_limits<double>::infinity();
            for (int round = 0; round < n_rounds; ++round) {
                best = std::min(best, ns_per_vector([&] { ours.run(); }));
            }
            std::printf(" %9.1f", best);
        }
        std::printf("\n");
    }
}

// Prints one row, and returns whether the two agree on the decisions.
template <int N>
bool compare(bool held)
{
    const signal s = simulate(N, held);
    std::vector<sample> theirs(s.y.size());
    const auto run_baseline = [&] {
        bench::eigen_osic<N, N> baseline;
        const int n_matrices = held ? n_carriers : n_vectors;
        for (int matrix = 0; matrix < n_matrices; ++matrix) {
            baseline.set_channel(&s.taps[matrix * N * N], s.noise_var);
            for (int v = matrix; v < n_vectors; v += n_matrices) {
                baseline.detect(&s.y[v * N], &theirs[v * N]);
            }
        }
    };

    detection ours(s, N, held, "osic", false);

    double baseline_ns = std::numeric_limits<double>::infinity();
    double our_ns = baseline_ns;
    for (int round = 0; round < n_rounds; ++round) {
        baseline_ns = std::min(baseline_ns, ns_per_vector(run_baseline));
        our_ns = std::min(our_ns, ns_per_vector([&] { ours.run(); }));
    }
    double n_equal = 0;
    for (std::size_t k = 0; k < theirs.size(); ++k) {
        n_equal += static_cast<double>(std::abs(ours.symbols[k] - theirs[k]) < 1e-3F);
    }
    const double agreement = n_equal / static_cast<double>(theirs.size());
    std::printf("%dx%d  %-10s %9.1f %9.1f %7.1fx %9.3f%%\n", N, N, held ? "held 14" : "per vector",
                baseline_ns, our_ns, baseline_ns / our_ns, 100 * agreement);
    return agreement >= 0.999;
}

} // namespace

int main()
try {
    std::printf("16-QAM, %d carriers, 24 dB, %s; ns per received vector, best of %d\n", n_carriers,
                instruction_set().c_str(), n_rounds);
    std::printf("size channel        Eigen    vblast    ratio  same decisions\n");
    bool agree = true;
    for (const bool held : { false, true }) {
        agree &= compare<2>(held);
        agree &= compare<4>(held);
        agree &= compare<8>(held);
    }
    compare_methods();
    return agree ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
}
