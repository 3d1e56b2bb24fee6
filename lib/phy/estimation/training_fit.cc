// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/estimation/training_fit.h"

namespace gr::vblast {

training_fit::training_fit(const training_field& field, int n_rx)
    : d_solver(field.solver()), d_transform(field.bands()), d_antennas(n_rx)
{
}

void training_fit::solve(const gr_complex* received, parts& result) const
{
    const std::size_t n = d_solver.fft_len();
    result.taps.resize(d_solver.n_tx() * n);
    result.residual.resize(d_solver.n_symbols() * n);
    result.coefficients.resize(d_transform.bands().n_coefficients());
    d_solver.solve(received, result.taps.data());
    d_solver.find_residual(received, result.taps.data(), result.residual.data());
}

void training_fit::fit(const gr_complex* received)
{
    d_taps.clear();
    for (parts& antenna : d_antennas) {
        solve(received, antenna);
        received += antenna.residual.size();
        d_taps.push_back(antenna.taps.data());
    }
    d_transform.centre_on(d_taps);
    for (parts& antenna : d_antennas) {
        d_transform.analyse(antenna.taps.data(), antenna.coefficients.data());
    }
}

void training_fit::split(const gr_complex* received, parts& result)
{
    solve(received, result);
    d_transform.analyse(result.taps.data(), result.coefficients.data());
}

} // namespace gr::vblast
