// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::vblast {

// Threads that stay alive between calls, since a call may last only microseconds.
class worker_pool
{
public:
    explicit worker_pool(int n_workers);
    ~worker_pool();
    worker_pool(const worker_pool&) = delete;
    worker_pool& operator=(const worker_pool&) = delete;

    // Calls task(worker) on every worker, the caller being worker 0, and waits for all.
    // The task must not throw.
    void run(const std::function<void(int)>& task);

private:
    void serve(int worker);
    void stop();

    std::mutex d_mutex;
    std::condition_variable d_started;
    std::condition_variable d_finished;
    const std::function<void(int)>* d_task = nullptr;
    std::uint64_t d_round = 0;
    std::size_t d_busy = 0;
    bool d_stopping = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::vblast
