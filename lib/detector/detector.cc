// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses a kernel, owns its memory and deals tiles of carriers out to the threads.

#include "arguments.h"
#include "kernel.h"
#include "worker_pool.h"

#include <gnuradio/vblast/detector.h>

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <limits>

namespace gr::vblast {
namespace {

// Small enough that a tile's factors stay in cache from one symbol to the next.
constexpr int tile_carriers = 128;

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
    explicit impl(const detector_settings& settings) : d_plan(settings) { adopt_plan(); }

    const plan& current() const { return d_plan; }
    bool has_channel() const { return d_kept != nullptr; }

    void configure(const detector_settings& settings)
    {
        plan next(settings);
        if (next.threads != d_plan.threads) {
            d_pool.reset();
        }
        if (next.n_carriers != d_plan.n_carriers) {
            d_noise_var.clear();
        }
        d_plan = std::move(next);
        adopt_plan();
    }

    void set_noise_var(const std::vector<float>& noise_var)
    {
        const std::size_t n_carriers = d_plan.n_carriers;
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
        d_kept = d_kept_arena.reserve(factor_bytes(d_plan.n_carriers));
        share(n_tiles(), [&](std::ptrdiff_t index, std::byte*, std::byte* scratch) {
            d_kernel.factor(d_plan, kept_tile(index), channel, d_noise_var.data(), report, scratch);
        });
    }

    // With no channel, the kept factors serve.
    void detect(const channel_view* channel,
                const view<const std::complex<float>>& y,
                std::ptrdiff_t n_symbols,
                const detector_output& output,
                const channel_report& report)
    {
        if (output.llr && !d_plan.soft) {
            refuse("an llr output is given, but soft is off");
        }
        if (channel == nullptr && !has_channel()) {
            throw std::logic_error("detect needs a channel: call set_channel first");
        }
        const std::ptrdiff_t run = symbols_per_run(channel, n_symbols);
        const std::ptrdiff_t n_runs = (n_symbols + run - 1) / run;
        const channel_report no_report;
        share(n_runs * n_tiles(),
              [&](std::ptrdiff_t index, std::byte* factors, std::byte* scratch) {
                  tile t = channel != nullptr ? tile_at(index % n_tiles(), factors)
                                              : kept_tile(index % n_tiles());
                  t.symbol = index / n_tiles() * run;
                  if (channel != nullptr) {
                      const bool is_new = t.symbol == 0 || channel->symbol_stride != 0;
                      d_kernel.factor(d_plan, t, *channel, d_noise_var.data(),
                                      is_new ? report : no_report, scratch);
                  }
                  const std::ptrdiff_t end = std::min(t.symbol + run, n_symbols);
                  for (; t.symbol < end; ++t.symbol) {
                      d_kernel.detect(d_plan, t, y, output);
                  }
              });
    }

private:
    void adopt_plan()
    {
        d_kernel = d_target.kernel_for(d_plan);
        d_noise_var.resize(d_plan.n_carriers + d_kernel.lanes);
        d_kept = nullptr;
    }

    int n_tiles() const { return (d_plan.n_carriers + tile_carriers - 1) / tile_carriers; }

    std::size_t factor_bytes(int n_carriers) const
    {
        return (n_carriers + d_kernel.lanes - 1) / d_kernel.lanes * d_kernel.factor_bytes;
    }

    tile tile_at(std::ptrdiff_t index, std::byte* factors) const
    {
        const int first = static_cast<int>(index) * tile_carriers;
        return { 0, first, std::min(tile_carriers, d_plan.n_carriers - first), factors };
    }

    tile kept_tile(std::ptrdiff_t index) const
    {
        return tile_at(index, d_kept + index * factor_bytes(tile_carriers));
    }

    // How many symbols one thread takes a tile through. A held channel is factored once,
    // unless there are too few tiles to keep the threads busy.
    std::ptrdiff_t symbols_per_run(const channel_view* channel, std::ptrdiff_t n_symbols) const
    {
        if (channel != nullptr && channel->symbol_stride != 0) {
            return 1;
        }
        const int n_runs = n_tiles() < 2 * d_plan.threads ? d_plan.threads : 1;
        return std::max<std::ptrdiff_t>(1, (n_symbols + n_runs - 1) / n_runs);
    }

    // Calls job(index, memory for a tile's factors, scratch) for each index below n_jobs.
    template <class Job>
    void share(std::ptrdiff_t n_jobs, const Job& job)
    {
        const std::size_t tile_bytes = factor_bytes(std::min(tile_carriers, d_plan.n_carriers));
        const std::size_t thread_bytes = tile_bytes + d_kernel.scratch_bytes;
        std::byte* memory = d_thread_arena.reserve(thread_bytes * d_plan.threads);
        if (d_plan.threads == 1 || n_jobs == 1) {
            for (std::ptrdiff_t index = 0; index < n_jobs; ++index) {
                job(index, memory, memory + tile_bytes);
            }
            return;
        }
        if (!d_pool) {
            d_pool.emplace(d_plan.threads);
        }
        std::atomic<std::ptrdiff_t> next{ 0 };
        const auto take_jobs = [&](int worker) {
            std::byte* own = memory + worker * thread_bytes;
            for (std::ptrdiff_t index = next++; index < n_jobs; index = next++) {
                job(index, own, own + tile_bytes);
            }
        };
        d_pool->run(std::ref(take_jobs));
    }

    const target& d_target = chosen_target();
    plan d_plan;
    kernel d_kernel{};
    std::vector<float> d_noise_var; // per carrier, and padded for the last vector
    std::byte* d_kept = nullptr;
    arena d_kept_arena;
    arena d_thread_arena;
    std::optional<worker_pool> d_pool;
};

detector::detector(const detector_settings& settings) : d_impl(std::make_unique<impl>(settings)) {}

detector::~detector() = default;

void detector::configure(const detector_settings& settings) { d_impl->configure(settings); }

const detector_settings& detector::settings() const { return d_impl->current(); }

int detector::bits_per_point() const { return d_impl->current().cells.n_bits; }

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
                      const detector_output& output)
{
    d_impl->detect(nullptr, y, n_symbols, output, {});
}

void detector::detect(const channel_view& channel,
                      const view<const std::complex<float>>& y,
                      std::ptrdiff_t n_symbols,
                      const detector_output& output,
                      const channel_report& report)
{
    d_impl->detect(&channel, y, n_symbols, output, report);
}

} // namespace gr::vblast
