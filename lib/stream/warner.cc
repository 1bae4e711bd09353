// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/warner.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::fracdelay::streaming
{

std::optional<double> warner::clamp(const char* name, double value, double low,
                                    double high, std::string_view advice)
{
    if (std::isnan(value)) {
        warn("ignored {} nan: it must be a number from {} to {}", name, low, high);
        return {};
    }
    const double clamped = std::clamp(value, low, high);
    if (clamped != value)
        warn("{} {} is outside {} to {}; using {}{}{}", name, value, low, high, clamped,
             advice.empty() ? "" : ": ", advice);
    return clamped;
}

bool warner::is_due(const char* kind)
{
    history& past = d_kinds[kind];
    const auto now = std::chrono::steady_clock::now();
    if (now < past.quiet_until) {
        past.skipped++;
        return false;
    }
    past.quiet_until = now + std::chrono::seconds(1);
    return true;
}

void warner::log(const char* kind, const std::string& text)
{
    if (const uint64_t skipped = std::exchange(d_kinds[kind].skipped, 0))
        d_say(fmt::format("{} (and {} more like it)", text, skipped));
    else
        d_say(text);
}

} // namespace gr::fracdelay::streaming
