// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/fracdelay/limits.h>
#include <spdlog/fmt/fmt.h>
#include <stdexcept>
#include <string_view>

// Argument checks. Every refusal names the parameter, the value and what is allowed.
namespace gr::fracdelay
{

template <class Value>
[[noreturn]] void refuse(std::string_view name, const Value& value,
                         std::string_view allowed)
{
    throw std::invalid_argument(
        fmt::format("{} is {}, but must be {}", name, value, allowed));
}

template <class Number>
Number require_range(std::string_view name, Number value, double low, double high)
{
    if (!(value >= low && value <= high))
        refuse(name, value, fmt::format("from {} to {}", low, high));
    return value;
}

inline double require_finite(std::string_view name, double value)
{
    if (!std::isfinite(value))
        refuse(name, value, "finite");
    return value;
}

inline double require_positive(std::string_view name, double value)
{
    if (!(value > 0 && std::isfinite(value)))
        refuse(name, value, "finite and above 0");
    return value;
}

inline void require_bandwidth(double bandwidth, double widest = limits::bandwidth)
{
    if (!(bandwidth > 0 && bandwidth <= widest))
        refuse("bandwidth", bandwidth,
               fmt::format("above 0 and at most {} of Nyquist", widest));
}

inline void require_spec(double bandwidth, double error_db)
{
    const auto nearest = [&] {
        return fmt::format("; the nearest that can be met is bandwidth {}, error_db {}",
                           std::fmin(bandwidth, limits::bandwidth),
                           std::fmax(error_db, limits::error_db));
    };
    if (bandwidth > limits::bandwidth)
        refuse("bandwidth", bandwidth,
               fmt::format("at most {}", limits::bandwidth) + nearest());
    require_bandwidth(bandwidth);
    if (!(error_db >= limits::error_db && error_db < 0))
        refuse("error_db", error_db,
               fmt::format("from {} to below 0{}", limits::error_db,
                           error_db < 0 ? nearest() : ""));
}

} // namespace gr::fracdelay
