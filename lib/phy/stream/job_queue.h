// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <thread>
#include <vector>

namespace gr::vblast {

// Runs jobs on threads of its own: the most urgent kind first, and within a kind the oldest.
class job_queue
{
public:
    enum kind : std::uint8_t { first_pass, search, refinement };

    // With `yields`, the threads give way to the program's others, such as a radio's.
    job_queue(int n_threads, bool yields) : d_n_threads(n_threads), d_yields(yields) {}
    // Waits for the jobs that have begun, and drops the rest.
    ~job_queue();

    // A job must not throw.
    void submit(kind which, std::function<void()> job);
    // For a refinement job: runs the more urgent jobs that no thread is free for.
    void run_urgent();

private:
    bool run_one(std::unique_lock<std::mutex>& lock, kind least_urgent);
    void serve();

    const std::size_t d_n_threads;
    const bool d_yields;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::array<std::deque<std::function<void()>>, 3> d_waiting;
    bool d_closing = false;
    std::vector<std::thread> d_threads; // started by the first job
};

} // namespace gr::vblast
