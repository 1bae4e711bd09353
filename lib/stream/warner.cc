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
        warn_of(name, "ignored {} nan: it must be a number from {} to {}", name, low,
                high);
        return {};
    }
    const double clamped = std::clamp(value, low, high);
    if (clamped != value)
        warn_of(name, "{} {} is outside {} to {}; using {}{}{}", name, value, low, high,
                clamped, advice.empty() ? "" : ": ", advice);
    return clamped;
}

bool warner::is_due(kind which)
{
    history& past = d_kinds[which];
    const auto now = std::chrono::steady_clock::now();
    if (now < past.quiet_until) {
        past.skipped++;
        return false;
    }
    past.quiet_until = now + std::chrono::seconds(1);
    return true;
}

void warner::log(kind which, const std::string& text)
{
    if (const uint64_t skipped = std::exchange(d_kinds[which].skipped, 0))
        d_say(fmt::format("{} (and {} more like it)", text, skipped));
    else
        d_say(text);
}

} // namespace gr::fracdelay::streaming
