// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_verdict.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

// The constants were chosen on random signals with and without symbols, one at a time.
// See docs/timing-method.md.
namespace gr::fracdelay::kernel
{
namespace
{

// Log likelihood ratios.
constexpr double worth_a_look = 6;
constexpr double to_answer = 10;
constexpr double beyond_doubt = 160; // a weaker line must stand alone

// Rates as near as these are one: from frame to frame, and between lines.
constexpr double clock_wander = 0.003;
constexpr double same_rate = 0.006;

// What symbols look like. See sighting.
constexpr double least_edge = 0.28; // under this lies a harmonic, or a resampler's image
constexpr double most_peak = 2.2;
constexpr double most_rival = 0.45;

//! The same line in frames of one size: the sightings' mean, by their evidence.
struct rate_line : sighting {
    double evidence = 0;

    bool looks_like_symbols() const
    {
        return edge > least_edge && peak < most_peak && rival < most_rival;
    }
};

using rate_lines = std::vector<rate_line>;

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
    for (const sighting* each : seen) {
        const double weight = evidence_in(*each, span);
        line.evidence += each == &first ? weight : std::max(0.0, weight - luck);
        total += weight;
        for (const auto part :
             { &sighting::rate, &sighting::rival, &sighting::edge, &sighting::peak })
            line.*part += weight / total * (each->*part - line.*part);
        line.centre += weight / total * std::remainder(each->centre - line.centre, 1);
        line.frame = std::min(line.frame, each->frame);
    }
    return line;
}

//! Each sighting joins the strongest of its kind that has the same rate.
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
    return lines;
}

bool is_multiple(const rate_line& fast, const rate_line& slow)
{
    const double ratio = fast.rate / slow.rate;
    return ratio > 1.5 && std::abs(ratio / std::round(ratio) - 1) < same_rate;
}

//! Whether \p fast is only a by-product of \p slow.
bool explains(const rate_line& slow, const rate_line& fast, bool is_real)
{
    const double ratio = fast.rate / slow.rate;
    // Real BPSK also has lines at twice its carrier, and a symbol rate to either side.
    if (is_real && slow.is_far && !fast.is_far && ratio > 1.02 &&
        std::abs(fast.rate - 2 * slow.centre) < 1.5 * slow.rate &&
        slow.evidence > 0.15 * fast.evidence)
        return true;
    // Square pulses have harmonics, whose strips hold more bins, and so more evidence.
    // A biphase signal's line at its chip rate is stronger still; its band is hollow.
    constexpr double most_harmonics = 8;
    const bool is_biphase = ratio < 2.5 && slow.edge > 1.05;
    const double handicap = is_biphase ? 12 : std::min(ratio, most_harmonics) / 0.8;
    return is_multiple(fast, slow) &&
           (slow.evidence * handicap > fast.evidence ||
            (fast.edge < least_edge && ratio < most_harmonics));
}

//! Whether \p slow is only the rate of frames, as of a serial line's characters. A high
//! harmonic would lie far down the band's skirts, or have neighbours that are as strong.
bool is_framing(const rate_line& slow, const rate_line& fast, const rate_lines& lines)
{
    constexpr double shortest_frame = 4.5; // symbols
    constexpr double full_edge = 0.4;      // text has from 0.47, and harmonics up to 0.27
    constexpr double as_strong = 0.75;     // text's neighbours have up to 0.57
    return is_multiple(fast, slow) && fast.rate > shortest_frame * slow.rate &&
           fast.edge > full_edge &&
           std::none_of(lines.begin(), lines.end(), [&](const rate_line& other) {
               const double apart = std::abs(other.rate - fast.rate) / slow.rate;
               return apart > 0.5 && apart < 2.5 &&
                      other.evidence > as_strong * fast.evidence;
           });
}

//! Keyed tones and voices give many lines, which are not multiples of one rate.
bool stands_alone(const rate_line& chosen, const rate_lines& lines)
{
    return std::all_of(lines.begin(), lines.end(), [&](const rate_line& other) {
        const double ratio = other.rate / chosen.rate;
        return other.evidence < lines[0].evidence / 2 ||
               std::abs(ratio - std::round(ratio)) < std::min(0.03 * ratio, 0.06);
    });
}

} // namespace

rate_verdict judge_rate(std::vector<sighting> seen, int64_t span, bool is_real)
{
    const rate_lines lines = lines_of(std::move(seen), span);
    if (lines.empty() || lines[0].evidence < to_answer)
        return {};
    const auto first = [&](auto test) {
        const auto found = std::find_if(lines.begin(), lines.end(), test);
        return found == lines.end() ? nullptr : &*found;
    };
    const rate_line* chosen = lines.data();
    const auto explains_it = [&](auto& line) { return explains(line, *chosen, is_real); };
    const auto frames_it = [&](auto& line) {
        return explains_it(line) && is_framing(line, *chosen, lines);
    };
    // The frames' own harmonics would explain the symbols' line too.
    while (first(explains_it) && !first(frames_it))
        chosen = first(explains_it);
    // Frames of other sizes, and other strips, may show the same line better.
    const auto is_the_same = [&](const rate_line& line) {
        return std::abs(line.rate / chosen->rate - 1) < same_rate &&
               line.evidence > 0.3 * chosen->evidence;
    };
    if (!first(
            [&](auto& line) { return is_the_same(line) && line.looks_like_symbols(); }) ||
        (lines[0].evidence < beyond_doubt && !stands_alone(*chosen, lines)))
        return {};
    // Each lobe of a biphase signal looks like a band of its own.
    constexpr double furthest_lobe = 0.95; // symbol rates
    const bool may_be_lobe = std::abs(chosen->centre) < furthest_lobe * chosen->rate;
    const rate_line* at_baseband = first([&](const rate_line& line) {
        return may_be_lobe && is_the_same(line) && !line.is_far;
    });
    return { { 1 / chosen->rate,
               std::remainder((at_baseband ? at_baseband : chosen)->centre, 1),
               lines[0].evidence, true },
             chosen->frame };
}

} // namespace gr::fracdelay::kernel
