// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/design_cache.h"

#include <gnuradio/fft/fft.h>
#ifndef _WIN32
#include <pthread.h>
#endif

namespace gr::fracdelay
{
namespace
{

std::mutex cache_mutex;

#ifndef _WIN32
void before_fork()
{
    fft::planner::mutex().lock();
    cache_mutex.lock();
}

void after_fork()
{
    cache_mutex.unlock();
    fft::planner::mutex().unlock();
}

[[maybe_unused]] const int fork_handlers =
    pthread_atfork(before_fork, after_fork, after_fork);
#endif

} // namespace

std::mutex& design_cache_mutex() { return cache_mutex; }

} // namespace gr::fracdelay
