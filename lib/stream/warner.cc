// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/warner.h"

#include <utility>

namespace gr::fracdelay::streaming
{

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
