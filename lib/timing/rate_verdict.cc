// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_verdict.h"

#include "timing/symbols_line.h"
#include <algorithm>
#include <cmath>

// The constants were chosen on random signals with and without symbols, one at a time.
// See docs/timing-method.md.
namespace gr::fracdelay::kernel
{
namespace
{

// Log likelihood ratios.
constexpr double to_answer = 10;
constexpr double beyond_doubt = 160; // a weaker line must stand alone

bool looks_like_symbols(const rate_line& line, const rate_lines& lines)
{
    // Harmonics and a resampler's images have weak edges. So has the band around one tone
    // of wide FSK, but its line has a strong harmonic of its own.
    const bool is_keyed_tone = line.is_far && first_of(lines, [&](auto& other) {
                                   return is_same(other.rate, 2 * line.rate) &&
                                          other.evidence > 0.3 * line.evidence;
                               });
    const double least_edge = is_keyed_tone ? 0.1 : 0.28;
    constexpr double most_peak = 2.2;
    constexpr double most_rival = 0.45;
    return line.edge > least_edge && line.peak < most_peak && line.rival < most_rival;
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

//! Another sender's lines come at another time.
rate_lines seen_with(const rate_line& top, const rate_lines& all)
{
    constexpr double most_apart = 1.3; // spreads
    rate_lines lines;
    std::copy_if(all.begin(), all.end(), std::back_inserter(lines), [&](auto& line) {
        return std::abs(line.time - top.time) < most_apart * (line.spread + top.spread);
    });
    return lines;
}

} // namespace

rate_verdict judge_rate(std::vector<sighting> seen, int64_t span, bool is_real,
                        std::optional<double> about)
{
    const rate_lines all = lines_of(std::move(seen), span);
    const rate_line* top = first_of(
        all, [&](auto& line) { return !about || is_same(line.rate, 1 / *about); });
    if (!top || (!about && top->evidence < to_answer))
        return {};
    const rate_lines lines = seen_with(*top, all);
    const rate_line* chosen = symbols_line(*top, lines, is_real);
    if (!chosen ||
        (!about && top->evidence < beyond_doubt && !stands_alone(*chosen, all)))
        return {};
    // Frames of other sizes, and other strips, may show the same line better.
    const auto is_the_same = [&](const rate_line& line) {
        return is_same(line.rate, chosen->rate) && line.evidence > 0.3 * chosen->evidence;
    };
    if (!first_of(lines, [&](auto& line) {
            return is_the_same(line) && looks_like_symbols(line, lines);
        }))
        return {};
    // Each lobe of a biphase signal looks like a band of its own.
    constexpr double furthest_lobe = 0.95; // symbol rates
    const bool may_be_lobe = std::abs(chosen->centre) < furthest_lobe * chosen->rate;
    const rate_line* at_baseband = first_of(lines, [&](const rate_line& line) {
        return may_be_lobe && is_the_same(line) && !line.is_far;
    });
    return { { 1 / chosen->rate,
               std::remainder((at_baseband ? at_baseband : chosen)->centre, 1),
               top->evidence, true },
             chosen->frame,
             std::llround(chosen->time + 2 * chosen->spread) };
}

} // namespace gr::fracdelay::kernel
