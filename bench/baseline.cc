// SPDX-License-Identifier: GPL-3.0-or-later
// What `gr_vblast bench` loads to compare with: the Eigen detector, and the core's peak.

#include "eigen_osic.h"

#include <cstdint>
#include <experimental/simd>

namespace {

using bench::sample;

// Vector v has matrix v % n_matrices, whose filters are kept for all its vectors.
template <int M, int N>
void detect_all(const sample* taps,
                int n_matrices,
                const sample* y,
                int n_vectors,
                float noise_var,
                sample* symbols)
{
    bench::eigen_osic<M, N> detector;
    for (int matrix = 0; matrix < n_matrices; ++matrix) {
        detector.set_channel(&taps[matrix * M * N], noise_var);
        for (int v = matrix; v < n_vectors; v += n_matrices) {
            detector.detect(&y[v * N], &symbols[v * M]);
        }
    }
}

} // namespace

#pragma GCC visibility push(default)
extern "C" {

// Returns false for a size that has no code here.
bool eigen_detect(int n_tx,
                  int n_rx,
                  const sample* taps,
                  int n_matrices,
                  const sample* y,
                  int n_vectors,
                  float noise_var,
                  sample* symbols)
{
    constexpr struct {
        int n_tx;
        int n_rx;
        decltype(&detect_all<2, 2>) detect;
    } sizes[] = { { 2, 2, detect_all<2, 2> },    { 2, 4, detect_all<2, 4> },
                  { 4, 4, detect_all<4, 4> },    { 4, 8, detect_all<4, 8> },
                  { 8, 8, detect_all<8, 8> },    { 8, 64, detect_all<8, 64> },
                  { 16, 16, detect_all<16, 16> } };
    for (const auto& size : sizes) {
        if (size.n_tx == n_tx && size.n_rx == n_rx) {
            size.detect(taps, n_matrices, y, n_vectors, noise_var, symbols);
            return true;
        }
    }
    return false;
}

// Runs independent multiply-adds on the widest vectors, and returns their flops. `value`
// goes in and comes out so that the compiler can drop none of them.
std::int64_t multiply_add(int n_rounds, float* value)
{
    using vector = std::experimental::native_simd<float>;
    constexpr int n_chains = 12; // enough for every pipe, and they fit the registers
    const vector factor = *value;
    vector chains[n_chains];
    for (int k = 0; k < n_chains; ++k) {
        chains[k] = static_cast<float>(k);
    }
    for (int round = 0; round < n_rounds; ++round) {
        for (vector& chain : chains) {
            chain = chain * factor + factor;
        }
    }
    vector sum = 0;
    for (const vector& chain : chains) {
        sum += chain;
    }
    *value = reduce(sum);
    return std::int64_t{ 2 } * n_rounds * n_chains * static_cast<int>(vector::size());
}
}
#pragma GCC visibility pop
