// SPDX-License-Identifier: GPL-3.0-or-later
#include "phy/stream/job_queue.h"

#include <pthread.h>
#include <unistd.h>

namespace gr::vblast {

job_queue::~job_queue()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    for (std::thread& thread : d_threads) {
        thread.join();
    }
}

void job_queue::submit(kind which, std::function<void()> job)
{
    {
        const std::lock_guard lock(d_mutex);
        while (d_threads.size() < d_n_threads && !d_closing) {
            d_threads.emplace_back([this] { serve(); });
        }
        d_waiting.at(which).push_back(std::move(job));
    }
    d_changed.notify_one();
}

bool job_queue::run_one(std::unique_lock<std::mutex>& lock, kind least_urgent)
{
    for (int which = 0; which <= least_urgent && !d_closing; ++which) {
        if (auto& waiting = d_waiting.at(which); !waiting.empty()) {
            const std::function<void()> job = std::move(waiting.front());
            waiting.pop_front();
            lock.unlock();
            job();
            lock.lock();
            return true;
        }
    }
    return false;
}

void job_queue::run_urgent()
{
    std::unique_lock lock(d_mutex);
    while (run_one(lock, search)) {
    }
}

void job_queue::serve()
{
#ifdef __linux__ // where each thread has a niceness of its own
    pthread_setname_np(pthread_self(), "vblast_worker");
    constexpr int niceness = 5; // a third of a usual thread's share of a busy core
    [[maybe_unused]] const int now = nice(d_yields ? niceness : 0);
#endif
    std::unique_lock lock(d_mutex);
    while (!d_closing) {
        if (!run_one(lock, refinement)) {
            d_changed.wait(lock);
        }
    }
}

} // namespace gr::vblast
