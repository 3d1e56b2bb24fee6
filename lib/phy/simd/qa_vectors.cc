// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/qa_signals.h"

#include <boost/test/unit_test.hpp>

#include <numeric>

namespace gr::vblast::qa {

// 23 leaves a tail for every width.
BOOST_AUTO_TEST_CASE(kernels_match_plain_arithmetic)
{
    on_every_target([] {
        constexpr int n = 23;
        const complex_vector a = gaussian(n, 1);
        const complex_vector b = gaussian(n, 2);
        const gr_complex c(0.3F, -2);
        const auto check = [&](const auto& kernel, const auto& plain) {
            complex_vector found = gaussian(n, 3);
            complex_vector wanted = found;
            kernel(found.data());
            for (int i = 0; i < n; ++i) {
                wanted[i] = plain(i, wanted[i]);
            }
            BOOST_TEST(distance(found, wanted) < 1e-5F);
        };
        check([&](auto* x) { simd::multiply(a.data(), b.data(), x, n); },
              [&](int i, auto) { return a[i] * b[i]; });
        check([&](auto* x) { simd::multiply_conjugate(a.data(), x, x, n); },
              [&](int i, auto x) { return a[i] * std::conj(x); });
        check([&](auto* x) { simd::offset_multiply(a.data(), c, b.data(), x, n); },
              [&](int i, auto) { return (a[i] - c) * b[i]; });
        check([&](auto* x) { simd::multiply_add(a.data(), b.data(), x, n); },
              [&](int i, auto x) { return x + a[i] * b[i]; });
        check([&](auto* x) { simd::multiply_conjugate_add(a.data(), b.data(), x, n); },
              [&](int i, auto x) { return x + a[i] * std::conj(b[i]); });
        check([&](auto* x) { simd::multiply_subtract(a.data(), b.data(), x, n); },
              [&](int i, auto x) { return x - a[i] * b[i]; });
        check([&](auto* x) { simd::scale(x, c, x, n); }, [&](int, auto x) { return c * x; });
        check([&](auto* x) { simd::add_scaled(a.data(), c, x, n); },
              [&](int i, auto x) { return x + c * a[i]; });
        check([&](auto* x) { simd::mix(a.data(), c, x, b[0], x, n); },
              [&](int i, auto x) { return c * a[i] + b[0] * x; });
        std::vector<int> places(n);
        std::iota(places.rbegin(), places.rend(), 0);
        check([&](auto* x) { simd::gather_multiply(a.data(), places.data(), 0.5F, x, x, n); },
              [&](int i, auto x) { return 0.5F * a[places[i]] * x; });
        const complex_vector rows = gaussian(2 * std::size_t{ n }, 4);
        check([&](auto* x) { simd::combine_rows(rows.data(), a.data(), 2, x, n); },
              [&](int i, auto) { return a[0] * rows[i] + a[1] * rows[n + i]; });
        for (const int n_rows : { 1, 2, 4, 5 }) {
            const complex_vector all = gaussian(200, 5);
            const simd::rows left{ all.data(), n + 1 };
            const simd::rows right{ &all[50], n };
            const auto sum = [&](int i, bool conjugate) {
                gr_complex total;
                for (int row = 0; row < n_rows; ++row) {
                    const gr_complex other = right.first[row * n + i];
                    total += all[row * (n + 1) + i] * (conjugate ? std::conj(other) : other);
                }
                return total;
            };
            check([&](auto* x) { simd::sum_products(left, right, n_rows, x, n); },
                  [&](int i, auto) { return sum(i, false); });
            check([&](auto* x) { simd::sum_conjugate_products(left, right, n_rows, x, n); },
                  [&](int i, auto) { return sum(i, true); });
            check([&](auto* x) { simd::subtract_products(x, left, right, n_rows, x, n); },
                  [&](int i, auto x) { return x - sum(i, false); });
        }

        gr_complex product;
        float energy = 0;
        float apart = 0;
        const std::vector<float> weights(n, 2);
        std::vector<float> powers(n, 1);
        simd::add_power(a.data(), weights.data(), powers.data(), n);
        for (int i = 0; i < n; ++i) {
            product += a[i] * std::conj(b[i]);
            energy += std::norm(a[i]);
            apart += std::norm(a[i] - b[i]);
            BOOST_TEST(std::abs(powers[i] - 1 - 2 * std::norm(a[i])) < 1e-5F);
        }
        BOOST_TEST(std::abs(simd::dot(a.data(), b.data(), n) - product) < 1e-4F);
        BOOST_TEST(std::abs(simd::squared_distance(a.data(), b.data(), n) - apart) < 1e-4F);
        BOOST_TEST(std::abs(simd::energy(a.data(), n) - energy) < 1e-4F);
        BOOST_TEST(std::abs(simd::sum(a.data(), n) -
                            std::accumulate(a.begin(), a.end(), gr_complex())) < 1e-4F);
    });
}

BOOST_AUTO_TEST_CASE(weighted_energy_matches_plain_arithmetic)
{
    on_every_target([] {
        const complex_vector x = gaussian(71, 1);
        std::vector<float> weights(x.size());
        std::iota(weights.begin(), weights.end(), 1);
        float wanted = 0;
        for (int n = 0; n < 71; ++n) {
            BOOST_TEST(simd::weighted_energy(x.data(), weights.data(), n) == wanted,
                       boost::test_tools::tolerance(1e-5F));
            wanted += weights[n] * std::norm(x[n]);
        }
    });
}

// The kernels take series in pairs, and columns up to four vectors at a time.
BOOST_AUTO_TEST_CASE(kernels_for_padded_rows_match_plain_arithmetic)
{
    constexpr int n_rows = 7;
    constexpr int stride = n_rows + 2;
    const complex_vector values = gaussian(1000, 1);
    const auto* matrix = reinterpret_cast<const float*>(&values[100]);
    on_every_target([&] {
        for (int n = simd::real_row_padding; n <= 72; n += simd::real_row_padding) {
            for (const int n_series : { 1, 2, 3, 5 }) {
                complex_vector found(n_series * n + 1, 9); // the last must stay
                complex_vector wanted = found;
                simd::combine_real_rows(matrix, { values.data(), stride }, n_series, n_rows,
                                        found.data(), n);
                for (int i = 0; i < n_series * n; ++i) {
                    wanted[i] = 0;
                    for (int row = 0; row < n_rows; ++row) {
                        wanted[i] += values[i / n * stride + row] * matrix[row * n + i % n];
                    }
                }
                BOOST_TEST(distance(found, wanted) < 1e-5F);
            }
            std::vector<float> powers(n + 1, 9);
            const float total =
                simd::sum_powers({ values.data(), n + 3 }, n_rows, powers.data(), n);
            BOOST_TEST(total == std::accumulate(powers.begin(), powers.end() - 1, 0.0F),
                       boost::test_tools::tolerance(1e-5F));
            BOOST_TEST(powers[n] == 9);
            for (int i = 0; i < n; ++i) {
                for (int row = 0; row < n_rows; ++row) {
                    powers[i] -= std::norm(values[row * (n + 3) + i]);
                }
                BOOST_TEST(std::abs(powers[i]) < 1e-5F);
            }
        }
    });
}

BOOST_AUTO_TEST_CASE(wiener_sums_match_plain_arithmetic)
{
    constexpr int n = 40;
    std::vector<float> eigenvalues(n);
    std::vector<float> energies(n);
    for (int i = 0; i < n - 3; ++i) {
        eigenvalues[i] = std::exp(static_cast<float>(-0.01 * i * i));
        energies[i] = static_cast<float>(1 + i % 5);
    }
    on_every_target([&] {
        for (const float noise : { 3.0F, 0.01F, 1e-11F }) {
            const simd::wiener_sums found =
                simd::sum_wiener_terms(eigenvalues.data(), energies.data(), noise, n);
            simd::wiener_sums wanted{};
            for (int i = 0; i < n; ++i) {
                const float rest = noise / (eigenvalues[i] + noise);
                wanted.gains += 1 - rest;
                wanted.log_determinant -= std::log(rest);
                wanted.unexplained += rest * energies[i];
                wanted.missed += (1 - rest) * rest * energies[i];
            }
            const auto close = boost::test_tools::tolerance(1e-4F);
            BOOST_TEST(found.gains == wanted.gains, close);
            BOOST_TEST(found.log_determinant == wanted.log_determinant, close);
            BOOST_TEST(found.unexplained == wanted.unexplained, close);
            BOOST_TEST(found.missed == wanted.missed, close);
        }
    });
}

BOOST_AUTO_TEST_CASE(powers_of_a_phasor_do_not_drift)
{
    on_every_target([] {
        for (const int n : { 1, 2, 3, 7, 8, 23, 5001 }) {
            complex_vector found(n + 1, 9); // the last must stay
            complex_vector wanted = found;
            simd::fill_powers(phasor(1), std::polar(1.0, 0.37), found.data(), n);
            for (int i = 0; i < n; ++i) {
                wanted[i] = phasor(1 + 0.37 * i);
            }
            BOOST_TEST(distance(found, wanted) < 2e-6F);
        }
    });
}

BOOST_AUTO_TEST_CASE(absurd_values_are_tamed)
{
    on_every_target([] {
        complex_vector samples(11, { NAN, 1 });
        samples[0] = samples[10] = { 2, -1e20F };
        simd::copy_finite(samples.data(), samples.data(), 11);
        BOOST_TEST(simd::sum(samples.data(), 11) == gr_complex(4, 9));

        std::vector<float> llr(11, -1e30F);
        llr[1] = llr[10] = 2.5F;
        std::vector<std::int16_t> soft(11);
        simd::quantise(llr.data(), 4, 255, soft.data(), 11);
        BOOST_TEST(std::accumulate(soft.begin(), soft.end(), 0) == 20 - 9 * 255);
    });
}

BOOST_AUTO_TEST_CASE(levelled_correlation_ignores_level_and_dc)
{
    on_every_target([] {
        for (const int n : { 16, 12, 11 }) {
            complex_vector x = gaussian(n, 1);
            complex_vector earlier(n);
            complex_vector products(n);
            const gr_complex* antenna = x.data();
            float size = 0;
            simd::block_sums found{};
            simd::correlate_levelled(&antenna, 1, n, earlier.data(), &size, products.data(), found);
            const float energy = size * size;
            for (gr_complex& value : x) {
                value = gr_complex(0, 50) * value + 7.0F;
            }
            simd::correlate_levelled(&antenna, 1, n, earlier.data(), &size, products.data(), found);
            BOOST_TEST(std::abs(found.levelled - gr_complex(0, 1)) < 1e-4F);
            BOOST_TEST(std::abs(found.plain / energy - gr_complex(0, 50)) < 1e-2F);
            BOOST_TEST(std::abs(simd::sum(products.data(), n) - found.levelled) < 1e-4F);
        }
    });
}

} // namespace gr::vblast::qa
