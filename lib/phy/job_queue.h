// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <thread>
#include <vector>

namespace gr::vblast {

// Runs jobs on threads of its own, the oldest first. When they fall behind, the caller of
// submit() takes a job too, which keeps the queue short and one more core busy.
class job_queue
{
public:
    explicit job_queue(int n_threads) : d_n_threads(n_threads) {}
    // Waits for the jobs that have begun, and drops the rest.
    ~job_queue();

    std::future<void> submit(std::function<void()> job);
    // Runs a job that is waiting, if more than `spared` are.
    bool help(std::size_t spared = 0);

private:
    void serve();

    std::size_t d_n_threads;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<std::packaged_task<void()>> d_waiting;
    bool d_closing = false;
    std::vector<std::thread> d_threads; // started by the first job
};

} // namespace gr::vblast
