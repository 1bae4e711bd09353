// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_lines.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

namespace gr::fracdelay::kernel
{
namespace
{

constexpr double worth_a_look = 6;     // evidence
constexpr double clock_wander = 0.003; // of the rate, from frame to frame

//! What a frame adds, if two frames of all hold a line of ten times chance's power.
double evidence_in(const sighting& seen, int64_t span)
{
    const double frames = std::max(4.0, std::ldexp(span, 1 - seen.bits) + 1);
    const double odds = 0.9 * seen.power - std::log(5 * frames);
    return std::max(odds, 0.0) + std::log1p(std::exp(-std::abs(odds)));
}

//! \param seen one for each frame, the strongest first
rate_line join(const std::vector<const sighting*>& seen, int64_t span)
{
    const sighting& first = *seen[0];
    // The wider the tolerance in bins, the more often chance seems to agree.
    const double luck =
        std::log(std::max(1.0, std::ldexp(clock_wander * first.rate, first.bits))) / 2;
    rate_line line{ first, -2 };
    double total = 0;
    double scatter = 0;
    for (const sighting* each : seen) {
        const double weight = evidence_in(*each, span);
        line.evidence += each == &first ? weight : std::max(0.0, weight - luck);
        total += weight;
        for (const auto part :
             { &sighting::rate, &sighting::rival, &sighting::edge, &sighting::peak })
            line.*part += weight / total * (each->*part - line.*part);
        line.centre += weight / total * std::remainder(each->centre - line.centre, 1);
        line.frame = std::min(line.frame, each->frame);
        const double later = static_cast<double>(each->frame) - line.time;
        line.time += weight / total * later;
        scatter += weight * (1 - weight / total) * later * later;
    }
    constexpr double spread_of_hann = 0.14; // of a frame's size, by its power
    line.spread =
        std::hypot(std::sqrt(scatter / total), std::ldexp(spread_of_hann, first.bits));
    return line;
}

//! Long frames blur a line's time, so it takes that of shorter ones that show it well.
void sharpen_times(rate_lines& lines)
{
    for (rate_line& line : lines)
        for (const rate_line& other : lines)
            if (other.evidence > line.evidence / 2 && other.spread < line.spread &&
                is_same(other.rate, line.rate))
                std::tie(line.time, line.spread) = std::tie(other.time, other.spread);
}

} // namespace

// Each sighting joins the strongest of its kind that has the same rate.
rate_lines lines_of(std::vector<sighting> seen, int64_t span)
{
    std::stable_sort(seen.begin(), seen.end(),
                     [](auto& a, auto& b) { return a.power > b.power; });
    using key = std::tuple<int, bool, bool, double>;
    std::map<key, std::vector<const sighting*>> groups;
    for (const sighting& each : seen) {
        const auto at = [&](double rate) {
            return key{ each.bits, each.is_wide, each.is_far, rate };
        };
        const double reach =
            std::max(std::ldexp(1, -each.bits), clock_wander * each.rate);
        const auto nearest = groups.lower_bound(at(each.rate - reach));
        const bool joins =
            nearest != groups.end() && nearest->first < at(each.rate + reach);
        auto& group = joins ? nearest->second : groups[at(each.rate)];
        if (std::none_of(group.begin(), group.end(),
                         [&](auto* other) { return other->frame == each.frame; }))
            group.push_back(&each);
    }
    rate_lines lines;
    for (const auto& group : groups)
        if (const rate_line line = join(group.second, span); line.evidence > worth_a_look)
            lines.push_back(line);
    std::stable_sort(lines.begin(), lines.end(),
                     [](auto& a, auto& b) { return a.evidence > b.evidence; });
    sharpen_times(lines);
    return lines;
}

} // namespace gr::fracdelay::kernel
