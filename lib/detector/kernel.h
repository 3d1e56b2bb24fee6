// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The boundary between plain C++ and the code that is compiled per instruction set.

#include "plan.h"
#include "read_ahead.h"

#include <string>
#include <vector>

namespace gr::vblast {

// A run of carriers of one symbol, and the memory that holds their factors.
struct tile {
    std::ptrdiff_t symbol;
    int first_carrier;
    int n_carriers;
    std::byte* factors;
    std::byte* orders; // for step N1-a to borrow and to leave; all zero is the fixed order
    read_ahead* ahead;
};

struct kernel {
    int lanes;
    int tile_carriers;         // at most
    std::size_t factor_bytes;  // for `lanes` carriers
    std::size_t order_bytes;   // likewise
    std::size_t scratch_bytes; // for each thread

    // Steps N1-a to N1-c, N2 and N3. `noise_var` can be read a whole vector past its end.
    void (*factor)(const plan&,
                   const tile&,
                   const channel_view&,
                   const float* noise_var,
                   const channel_report&,
                   std::byte* scratch);

    // Steps N1-d and N4 to N7.
    void (*detect)(const plan&,
                   const tile&,
                   const view<const std::complex<float>>& y,
                   const detector_output&,
                   std::byte* scratch);
    // The same with a decoder's LLRs as priors.
    void (*detect_with_prior)(const plan&,
                              const tile&,
                              const view<const std::complex<float>>& y,
                              const view<const float>& prior,
                              const detector_output&,
                              std::byte* scratch);

    // If the plan folds: prepares a tile's factors for the next, which gives only decisions.
    void (*fold)(const plan&, const tile&);
    void (*detect_folded)(const plan&,
                          const tile&,
                          const view<const std::complex<float>>& y,
                          const detector_output&);

    // Null, or a faster way to `factor` and `detect` that leaves no factors for another symbol.
    void (*detect_single_use)(const plan&,
                              const tile&,
                              const channel_view&,
                              const float* noise_var,
                              const view<const std::complex<float>>& y,
                              const detector_output&,
                              const channel_report&);
};

struct target {
    std::string name;
    kernel (*kernel_for)(const plan&);
};

// Those that are compiled in and that this machine can run, fastest first.
std::vector<target> runnable_targets();

} // namespace gr::vblast
