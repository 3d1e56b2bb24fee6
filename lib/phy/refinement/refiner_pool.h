// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "phy/object_pool.h"
#include "phy/refinement/frame_refiner.h"

#include <condition_variable>

namespace gr::vblast {

// Lends refiners to the frames in hand, within a budget of memory that they all share.
class refiner_pool
{
public:
    // A frame that needs more than this by itself gets one pass.
    static constexpr std::size_t most_bytes = std::size_t{ 1 } << 30;

    explicit refiner_pool(int n_rx)
        : d_refiners([n_rx] { return std::make_unique<frame_refiner>(n_rx); })
    {
    }

    // Waits until `n_bytes` are free.
    class loan
    {
    public:
        loan(refiner_pool& pool, std::size_t n_bytes)
            : d_pool(pool), d_n_bytes(n_bytes), d_refiner(pool.d_refiners.borrow())
        {
            std::unique_lock lock(pool.d_mutex);
            pool.d_freed.wait(lock, [&] { return pool.d_n_bytes + n_bytes <= most_bytes; });
            pool.d_n_bytes += n_bytes;
        }
        loan(const loan&) = delete;
        loan& operator=(const loan&) = delete;
        ~loan()
        {
            if (d_n_bytes > most_idle_bytes) {
                d_pool.d_refiners.discard(std::move(d_refiner));
            }
            const std::lock_guard lock(d_pool.d_mutex);
            d_pool.d_n_bytes -= d_n_bytes;
            d_pool.d_freed.notify_all();
        }

        frame_refiner* operator->() { return d_refiner.get(); }

    private:
        refiner_pool& d_pool;
        std::size_t d_n_bytes;
        object_pool<frame_refiner>::loan d_refiner;
    };

private:
    // A refiner keeps its buffers for the next frame, unless they are larger than this.
    static constexpr std::size_t most_idle_bytes = 64 << 20;

    object_pool<frame_refiner> d_refiners;
    std::mutex d_mutex;
    std::condition_variable d_freed;
    std::size_t d_n_bytes = 0;
};

} // namespace gr::vblast
