// SPDX-License-Identifier: GPL-3.0-or-later
#include "worker_pool.h"

namespace gr::vblast {

worker_pool::worker_pool(int n_workers)
{
    try {
        for (int worker = 1; worker < n_workers; ++worker) {
            d_threads.emplace_back(&worker_pool::serve, this, worker);
        }
    } catch (...) {
        stop();
        throw;
    }
}

worker_pool::~worker_pool() { stop(); }

void worker_pool::stop()
{
    {
        const std::lock_guard lock(d_mutex);
        d_stopping = true;
    }
    d_started.notify_all();
    for (auto& thread : d_threads) {
        thread.join();
    }
}

void worker_pool::run(const std::function<void(int)>& task)
{
    std::unique_lock lock(d_mutex);
    d_task = &task;
    d_busy = d_threads.size();
    ++d_round;
    lock.unlock();
    d_started.notify_all();
    task(0);
    lock.lock();
    d_finished.wait(lock, [this] { return d_busy == 0; });
}

void worker_pool::serve(int worker)
{
    std::unique_lock lock(d_mutex);
    for (std::uint64_t served = 0;; ++served) {
        d_started.wait(lock, [&] { return d_stopping || d_round != served; });
        if (d_stopping) {
            return;
        }
        lock.unlock();
        (*d_task)(worker);
        lock.lock();
        if (--d_busy == 0) {
            d_finished.notify_one();
        }
    }
}

} // namespace gr::vblast
