// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/driver.h"
#include <cstdint>
#include <cstdio>

namespace gr::fracdelay::arrays
{

constexpr double longest_delay = limits::delay_range;

inline double checked_delay(std::string_view name, double delay)
{
    return require_range(name, delay, -longest_delay, longest_delay);
}

//! A driver with no tags and no bursts.
template <class Processor>
struct array_driver : streaming::driver<Processor> {
    using sample = typename Processor::sample;

    template <class... Arguments>
    explicit array_driver(const Arguments&... arguments)
        : array_driver::driver(
              [](const std::string& text) {
                  std::fprintf(stderr, "fracdelay: warning: %s\n", text.c_str());
              },
              {}, arguments...)
    {
    }

    //! Writes all the outputs that can be made, and returns how many.
    int64_t fill(void* const* ports, size_t nports)
    {
        streaming::outputs all{ ports, nports, kernel::forever };
        while (this->make(all).count > 0) {
        }
        return all.written;
    }

    int64_t fill(void* out) { return fill(&out, 1); }

    //! Runs a whole signal through.
    void transform(sample* out, const sample* x, int64_t count)
    {
        this->borrow({ x, 0, count }, count);
        fill(out);
    }
};

} // namespace gr::fracdelay::arrays
