// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses a kernel, owns its memory and deals strips of carriers out to the threads.

#include "arguments.h"
#include "kernel.h"
#include "worker_pool.h"

#include <gnuradio/vblast/detector.h>

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <utility>

namespace gr::vblast {
namespace {

// A thread takes a strip of carriers at a time, which is a whole number of tiles.
constexpr int strip_carriers = 128;

// Threads keep their memory this far apart, out of reach of one another's prefetching.
constexpr std::size_t page_bytes = 4096;

// A call's arrays up to this size are likely to be in the second-level cache, where reading ahead
// costs more than it saves.
constexpr std::size_t cached_bytes = 3 << 19;

constexpr channel_report no_report;

const std::vector<target>& targets()
{
    static const std::vector<target> all = runnable_targets();
    return all;
}

const target& chosen_target()
{
    const char* wanted = std::getenv("VBLAST_ISA");
    if (wanted == nullptr || *wanted == '\0') {
        return targets().front();
    }
    std::string names;
    for (const auto& candidate : targets()) {
        if (candidate.name == wanted) {
            return candidate;
        }
        names += (names.empty() ? "" : ", ") + candidate.name;
    }
    refuse("VBLAST_ISA is '", wanted, "'; this machine has ", names);
}

// Vector-aligned memory that only grows.
class arena
{
public:
    std::byte* reserve(std::size_t bytes)
    {
        if (bytes > d_bytes) {
            auto larger = hwy::AllocateAligned<std::byte>(bytes);
            if (!larger) {
                throw std::bad_alloc();
            }
            d_memory = std::move(larger);
            d_bytes = bytes;
        }
        return d_memory.get();
    }

private:
    hwy::AlignedFreeUniquePtr<std::byte[]> d_memory;
    std::size_t d_bytes = 0;
};

// What each thread has to itself.
struct workspace {
    std::byte* factors; // of one tile
    std::byte* order;   // of one group
    std::byte* scratch;
};

} // namespace

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const auto& candidate : targets()) {
        names.push_back(candidate.name);
    }
    return names;
}

std::string instruction_set() { return chosen_target().name; }

class detector::impl
{
public:
    explicit impl(const detector_settings& settings) { configure(settings); }

    const plan& current() const { return *d_plan; }
    bool has_channel() const { return d_kept != nullptr; }

    void configure(const detector_settings& settings)
    {
        plan next(settings, d_alphabets);
        if (d_plan && next.threads != d_plan->threads) {
            d_pool.reset();
        }
        if (d_plan && next.n_carriers != d_plan->n_carriers) {
            d_noise_var.clear();
        }
        d_plan.emplace(std::move(next));
        d_kernel = d_target.kernel_for(*d_plan);
        d_noise_var.resize(d_plan->n_carriers + d_kernel.lanes);
        d_kept = nullptr;
        d_orders = nullptr;
    }

    void set_noise_var(const std::vector<float>& noise_var)
    {
        const std::size_t n_carriers = d_plan->n_carriers;
        if (noise_var.size() != 1 && noise_var.size() != n_carriers) {
            refuse("noise_var has ", noise_var.size(), " values; it must have 1 or ", n_carriers,
                   ", one per carrier");
        }
        for (const float value : noise_var) {
            require_range("noise_var", value, 0.0F, std::numeric_limits<float>::max());
        }
        const auto rest = std::copy(noise_var.begin(), noise_var.end(), d_noise_var.begin());
        std::fill(rest, d_noise_var.end(), noise_var.back());
        d_kept = nullptr;
    }

    void set_channel(const channel_view& channel, const channel_report& report)
    {
        d_kept = d_kept_arena.reserve(n_groups(d_plan->n_carriers) * d_kernel.factor_bytes);
        d_has_detected = d_has_folded = false;
        share(1, [&](std::ptrdiff_t, tile t, const workspace& own) {
            t.factors = kept_factors(t);
            t.ahead->clear();
            look_at_taps(channel, following(t, 0, 1, 1));
            d_kernel.factor(*d_plan, t, channel, d_noise_var.data(), report, own.scratch);
        });
    }

    // With no channel, the kept factors serve.
    void detect(const channel_view* channel,
                const view<const std::complex<float>>& y,
                std::ptrdiff_t n_symbols,
                const detector_output& output,
                const channel_report& report,
                const view<const float>& prior)
    {
        if (prior && !d_plan->soft) {
            refuse("a prior is given, but soft is off");
        }
        if (output.llr && !d_plan->soft) {
            refuse("an llr output is given, but soft is off");
        }
        if (channel == nullptr && !has_channel()) {
            throw std::logic_error("detect needs a channel: call set_channel first");
        }
        const std::ptrdiff_t first_folded = prepare_folding(channel, n_symbols, output);
        const std::ptrdiff_t run = symbols_per_run(channel, n_symbols);
        const bool is_single_use = channel != nullptr && d_kernel.detect_single_use != nullptr &&
                                   (channel->symbol_stride != 0 || n_symbols == 1);
        const bool is_large =
            n_symbols * d_plan->n_carriers * vector_bytes(channel, output) > cached_bytes;
        const std::ptrdiff_t n_runs = run == 1 ? n_symbols : (n_symbols + run - 1) / run;
        share(n_runs, [&](std::ptrdiff_t index, tile t, const workspace& own) {
            t.factors = channel != nullptr ? own.factors : kept_factors(t);
            const std::ptrdiff_t first = index * run;
            const std::ptrdiff_t end = std::min(first + run, n_symbols);
            for (t.symbol = first; t.symbol < end; ++t.symbol) {
                const bool is_new =
                    channel != nullptr && (t.symbol == 0 || channel->symbol_stride != 0);
                const tile next = following(t, first, end, n_symbols);
                t.ahead->clear();
                if (is_large) {
                    look_at_vectors(t, next, y, output, is_new ? report : no_report);
                }
                if (channel != nullptr && (t.symbol + 1 == end || channel->symbol_stride != 0)) {
                    look_at_taps(*channel, next);
                }
                if (is_single_use) {
                    d_kernel.detect_single_use(*d_plan, t, *channel, d_noise_var.data(), y, output,
                                               report);
                    continue;
                }
                if (is_new || (channel != nullptr && t.symbol == first)) {
                    d_kernel.factor(*d_plan, t, *channel, d_noise_var.data(),
                                    is_new ? report : no_report, own.scratch);
                }
                if (channel != nullptr && t.symbol == std::max(first, first_folded)) {
                    d_kernel.fold(*d_plan, t);
                }
                if (t.symbol >= first_folded) {
                    d_kernel.detect_folded(*d_plan, t, y, output);
                } else if (prior) {
                    d_kernel.detect_with_prior(*d_plan, t, y, prior, output, own.scratch);
                } else {
                    d_kernel.detect(*d_plan, t, y, output, own.scratch);
                }
            }
        });
    }

private:
    int n_strips() const { return (d_plan->n_carriers + strip_carriers - 1) / strip_carriers; }
    std::size_t n_groups(int n_carriers) const
    {
        return (n_carriers + d_kernel.lanes - 1) / d_kernel.lanes;
    }

    std::byte* kept_factors(const tile& t) const
    {
        return d_kept + n_groups(t.first_carrier) * d_kernel.factor_bytes;
    }

    // An estimate is folded once it serves a second symbol, however the symbols come in calls.
    // Returns that symbol, or n_symbols.
    std::ptrdiff_t prepare_folding(const channel_view* channel,
                                   std::ptrdiff_t n_symbols,
                                   const detector_output& output)
    {
        const bool can_fold = d_plan->folds && !output.estimates;
        if (channel != nullptr) {
            return can_fold && channel->symbol_stride == 0 ? 1 : n_symbols;
        }
        const std::ptrdiff_t first = !can_fold ? n_symbols : d_has_detected ? 0 : 1;
        d_has_detected = d_has_detected || n_symbols > 0;
        if (first < n_symbols && !std::exchange(d_has_folded, true)) {
            share(1, [&](std::ptrdiff_t, tile t, const workspace&) {
                t.factors = kept_factors(t);
                d_kernel.fold(*d_plan, t);
            });
        }
        return first;
    }

    // How many symbols one thread takes a tile through. A held channel is factored once,
    // unless there are too few strips to keep the threads busy.
    std::ptrdiff_t symbols_per_run(const channel_view* channel, std::ptrdiff_t n_symbols) const
    {
        const bool in_sequence = channel != nullptr && d_plan->start == order_source::previous;
        if (n_symbols == 1 || (channel != nullptr && channel->symbol_stride != 0 && !in_sequence)) {
            return 1;
        }
        const int n_runs = n_strips() < 2 * d_plan->threads && !in_sequence ? d_plan->threads : 1;
        return std::max<std::ptrdiff_t>(1, (n_symbols + n_runs - 1) / n_runs);
    }

    // Of the caller's memory, for each received vector.
    std::size_t vector_bytes(const channel_view* channel, const detector_output& output) const
    {
        const plan& p = *d_plan;
        const int n_taps = channel != nullptr && channel->symbol_stride != 0 ? p.n_rx * p.n_tx : 0;
        const int words = (output.indices ? 1 : 0) + (output.symbols ? 2 : 0) +
                          (output.estimates ? 2 : 0) + (output.llr ? p.cells.n_bits : 0);
        return sizeof(float) * (2 * (n_taps + p.n_rx) + words * p.n_tx);
    }

    // Reads ahead what a tile writes, and the received vectors of the next.
    void look_at_vectors(const tile& t,
                         const tile& next,
                         const view<const std::complex<float>>& y,
                         const detector_output& output,
                         const channel_report& report) const
    {
        const plan& p = *d_plan;
        const auto add = [](const auto& v, const tile& of, int n_antennas, int depth = 1) {
            of.ahead->add(v, of.symbol, of.first_carrier, of.n_carriers, n_antennas, depth);
        };
        add(report.sinr, t, p.n_tx);
        add(report.order, t, p.n_tx);
        add(output.estimates, t, p.n_tx);
        add(output.symbols, t, p.n_tx);
        add(output.indices, t, p.n_tx);
        add(output.llr, t, p.n_tx, p.cells.n_bits);
        if (next.n_carriers > 0) {
            add(y, next, p.n_rx);
        }
    }

    // Packed matrices are read across the grain, which the processor does not foresee.
    void look_at_taps(const channel_view& channel, const tile& t) const
    {
        if (t.n_carriers > 0 &&
            channel.carrier_stride == std::ptrdiff_t{ d_plan->n_rx } * d_plan->n_tx) {
            t.ahead->add(channel.data + t.symbol * channel.symbol_stride +
                             t.first_carrier * channel.carrier_stride,
                         t.n_carriers * channel.carrier_stride);
        }
    }

    // What comes after `t` in the run of symbols from `first` to `end`. At the end of the call
    // it has no carriers.
    tile following(tile t, std::ptrdiff_t first, std::ptrdiff_t end, std::ptrdiff_t n_symbols) const
    {
        if (++t.symbol < end) {
            return t;
        }
        t.first_carrier += t.n_carriers;
        if (t.first_carrier < d_plan->n_carriers) {
            t.symbol = first;
        } else {
            t.first_carrier = 0;
        }
        const int left = t.symbol < n_symbols ? d_plan->n_carriers - t.first_carrier : 0;
        t.n_carriers = std::min(d_kernel.tile_carriers, left);
        return t;
    }

    template <class Job>
    void take_strip(std::ptrdiff_t run, int strip, const workspace& own, const Job& job) const
    {
        read_ahead ahead;
        const int first = strip * strip_carriers;
        const int end = std::min(first + strip_carriers, d_plan->n_carriers);
        if (d_plan->start == order_source::adjacent) {
            std::memset(own.order, 0, d_kernel.order_bytes);
        }
        for (int carrier = first; carrier < end; carrier += d_kernel.tile_carriers) {
            std::byte* orders = d_orders != nullptr
                                    ? d_orders + n_groups(carrier) * d_kernel.order_bytes
                                    : own.order;
            job(run,
                { 0, carrier, std::min(d_kernel.tile_carriers, end - carrier), nullptr, orders,
                  &ahead },
                own);
        }
    }

    // Calls job(run, tile, workspace) for each tile of each of `n_runs` runs of symbols.
    template <class Job>
    void share(std::ptrdiff_t n_runs, const Job& job)
    {
        if (d_plan->start == order_source::previous && d_orders == nullptr) {
            const std::size_t bytes = n_groups(d_plan->n_carriers) * d_kernel.order_bytes;
            d_orders = d_order_arena.reserve(bytes);
            std::memset(d_orders, 0, bytes);
        }
        const std::size_t tile_bytes =
            n_groups(std::min(d_kernel.tile_carriers, d_plan->n_carriers)) * d_kernel.factor_bytes;
        const std::size_t thread_bytes =
            tile_bytes + d_kernel.order_bytes + d_kernel.scratch_bytes + page_bytes;
        std::byte* memory = d_thread_arena.reserve(thread_bytes * d_plan->threads);
        const auto workspace_of = [&](int worker) {
            std::byte* own = memory + worker * thread_bytes;
            return workspace{ own, own + tile_bytes, own + tile_bytes + d_kernel.order_bytes };
        };

        const std::ptrdiff_t n_jobs = n_runs * n_strips();
        if (d_plan->threads == 1 || n_jobs <= 1) {
            for (std::ptrdiff_t run = 0; run < n_runs; ++run) {
                for (int strip = 0; strip < n_strips(); ++strip) {
                    take_strip(run, strip, workspace_of(0), job);
                }
            }
            return;
        }
        if (!d_pool) {
            d_pool.emplace(d_plan->threads);
        }
        std::atomic<std::ptrdiff_t> next{ 0 };
        const auto take_jobs = [&](int worker) {
            for (std::ptrdiff_t index = next++; index < n_jobs; index = next++) {
                take_strip(index / n_strips(), static_cast<int>(index % n_strips()),
                           workspace_of(worker), job);
            }
        };
        d_pool->run(std::ref(take_jobs));
    }

    const target& d_target = chosen_target();
    alphabet_cache d_alphabets;
    std::optional<plan> d_plan; // empty only during construction
    kernel d_kernel{};
    std::vector<float> d_noise_var; // per carrier, and padded for the last vector
    std::byte* d_kept = nullptr;
    bool d_has_detected = false; // with the kept factors
    bool d_has_folded = false;
    std::byte* d_orders = nullptr; // of the previous estimate
    arena d_kept_arena;
    arena d_order_arena;
    arena d_thread_arena;
    std::optional<worker_pool> d_pool;
};

detector::detector(const detector_settings& settings) : d_impl(std::make_unique<impl>(settings)) {}

detector::~detector() = default;

void detector::configure(const detector_settings& settings) { d_impl->configure(settings); }

const detector_settings& detector::settings() const { return d_impl->current(); }

int detector::bits_per_point() const { return d_impl->current().cells.n_bits; }

int detector::bits_per_point(int tx) const
{
    require_range("tx", tx, 0, settings().n_tx - 1);
    return d_impl->current().streams.bits[tx];
}

void detector::set_noise_var(const std::vector<float>& noise_var)
{
    d_impl->set_noise_var(noise_var);
}

void detector::set_channel(const channel_view& channel, const channel_report& report)
{
    d_impl->set_channel(channel, report);
}

bool detector::has_channel() const { return d_impl->has_channel(); }

void detector::detect(const view<const std::complex<float>>& y,
                      std::ptrdiff_t n_symbols,
                      const detector_output& output,
                      const view<const float>& prior)
{
    d_impl->detect(nullptr, y, n_symbols, output, no_report, prior);
}

void detector::detect(const channel_view& channel,
                      const view<const std::complex<float>>& y,
                      std::ptrdiff_t n_symbols,
                      const detector_output& output,
                      const channel_report& report,
                      const view<const float>& prior)
{
    d_impl->detect(&channel, y, n_symbols, output, report, prior);
}

} // namespace gr::vblast
