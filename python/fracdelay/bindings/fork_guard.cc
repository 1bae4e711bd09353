// SPDX-License-Identifier: GPL-3.0-or-later
#include "fork_guard.h"

#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>
#ifndef _WIN32
#include <pthread.h>
#endif

namespace gr::fracdelay
{
namespace
{

// A shared mutex would not do, as a child cannot unlock one.
std::mutex turnstile;
std::atomic<int> guards = 0;

#ifndef _WIN32
void wait_for_guards()
{
    turnstile.lock();
    while (guards > 0)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

void open_turnstile() { turnstile.unlock(); }

// Registered after the library's fork handlers, so it runs before they take their locks.
[[maybe_unused]] const int guard_handlers =
    pthread_atfork(wait_for_guards, open_turnstile, open_turnstile);
#endif

} // namespace

fork_guard::fork_guard()
{
    const std::lock_guard lock(turnstile);
    guards++;
}

fork_guard::~fork_guard() { guards--; }

} // namespace gr::fracdelay
