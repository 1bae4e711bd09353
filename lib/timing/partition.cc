// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/partition.h"

#include "design/maths.h"
#include "timing/line_fitter.h"
#include <algorithm>
#include <utility>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! The data themselves make this much of a clean signal's edges incoherent. It also keeps
//! a frequency between two of the table's from looking like a change.
constexpr float self_noise = 0.05;

// Penalties, in log likelihood. A segment's is about the log of the cells in a packet,
// plus what fitting a level gains by chance. A clock's is what fitting its phase and
// frequency gains by chance.
constexpr double price_of_segment = 9;
constexpr double price_of_clock = 5;

//! Of two starts whose ages are within this factor, only the better is kept.
constexpr double alike_in_age = 1.6;

// A cut seldom lies where the level holds within this factor, so one is tried there only
// every few cells. That saves two thirds of the work.
constexpr double steady_level = 1.6;
constexpr int longest_stretch = 4;

//! Keeps the logarithm of silence finite.
constexpr double least_level = 1e-37;

constexpr double log_of_2 = 0.6931471805599453;

float incoherent_part(float coherence_squared)
{
    return 1 - (1 - self_noise) * std::min(coherence_squared, 1.0F);
}

} // namespace

float evidence_of(float coherence_squared, float looks)
{
    return -looks * std::log(incoherent_part(coherence_squared));
}

float coherence_for(float evidence, float looks)
{
    return -std::expm1(-evidence / looks) / (1 - self_noise);
}

partition::partition(int longest, double deviation, double looks, double level_looks)
    : d_longest(longest / cell),
      d_looks(static_cast<float>(looks)),
      d_level_looks(level_looks),
      d_period(2 * d_longest * cell)
{
    const auto last =
        static_cast<int>(std::lround(std::min(deviation, most_frequency) * d_period));
    d_frequencies = (2 * last + loops::group) / loops::group * loops::group;
    d_turned.resize(2 * d_frequencies);
    d_table.resize(d_turned.size() * d_period);
    for (int i = 0; i < d_period; i++) {
        for (int k = 0; k <= 2 * last; k++) {
            const std::complex<double> back = turn(-1.0 * (k - last) * i / d_period);
            d_table[i * d_turned.size() + k] = static_cast<float>(back.real());
            d_table[i * d_turned.size() + d_frequencies + k] =
                static_cast<float>(back.imag());
        }
    }
}

void partition::start()
{
    d_count = 0;
    d_cells = 0;
    d_score = 0;
    d_stretch = 0;
    d_firsts.clear();
}

void partition::begin_candidate()
{
    if (d_count == d_candidates.size())
        d_candidates.emplace_back();
    candidate& fresh = d_candidates[d_count++];
    fresh.first = d_cells;
    fresh.before = d_score - price_of_segment;
    fresh.level = 0;
    fresh.sums.resize(d_turned.size());
    std::fill(fresh.sums.begin(), fresh.sums.end(), 0);
    std::fill(d_turned.begin(), d_turned.end(), 0);
    d_stretch_level = 0;
}

void partition::add_cell(const line_reading* readings)
{
    static_assert(cell == 2);
    const double level = least_level + readings[0].level + readings[1].level;
    const double alike = level * d_stretch; // the stretch's sum, were it at this level
    if (d_stretch == longest_stretch || alike > steady_level * d_stretch_level ||
        d_stretch_level > steady_level * alike)
        end_stretch();
    if (d_stretch == 0)
        begin_candidate();
    const float weights[] = { readings[0].line.real(), readings[0].line.imag(),
                              readings[1].line.real(), readings[1].line.imag() };
    loops::add_rows(d_turned.data(), &d_table[end() % d_period * d_turned.size()],
                    weights, d_frequencies);
    d_stretch_level += level;
    d_stretch++;
    d_cells++;
}

//! Scores each start, as a segment may end here.
void partition::end_stretch()
{
    if (d_stretch == 0)
        return;
    // Logarithms are most of the work, so all are taken at once.
    d_logs.assign((2 * d_count / loops::group + 1) * loops::group, 1);
    for (size_t i = 0; i < d_count; i++) {
        candidate& each = d_candidates[i];
        const float share = 1 / static_cast<float>(age_of(each) * cell);
        const float peak =
            age_of(each) > d_longest
                ? 0
                : loops::add_and_peak(each.sums.data(), d_turned.data(), d_frequencies);
        each.level += d_stretch_level;
        d_logs[2 * i] = static_cast<float>(each.level * share);
        d_logs[2 * i + 1] = incoherent_part(peak * share * share);
    }
    volk_32f_log2_32f(d_logs.data(), d_logs.data(), d_logs.size());

    const candidate* best = d_candidates.data();
    for (size_t i = 0; i < d_count; i++) {
        candidate& each = d_candidates[i];
        const auto count = static_cast<double>(age_of(each) * cell);
        // A segment with no clock may be so long that a float's error would matter.
        const double log_level = age_of(each) > d_longest ? std::log(each.level / count)
                                                          : log_of_2 * d_logs[2 * i];
        const double evidence = -d_looks * count * log_of_2 * d_logs[2 * i + 1];
        each.score = each.before - d_level_looks * count * log_level +
                     std::max(0.0, evidence - price_of_clock);
        best = each.score > best->score ? &each : best;
    }
    d_score = best->score;
    d_firsts.insert(d_firsts.end(), std::exchange(d_stretch, 0), best->first);
    thin_out();
}

// Of the starts that are too old to have a clock, one is enough.
void partition::thin_out()
{
    for (size_t i = d_count - 1; i > 0; i--) {
        const int64_t older = age_of(d_candidates[i - 1]);
        const int64_t younger = age_of(d_candidates[i]);
        const bool are_alike =
            younger > d_longest ||
            (older <= d_longest &&
             static_cast<double>(older) <= alike_in_age * static_cast<double>(younger));
        if (!are_alike)
            continue;
        const size_t worse =
            d_candidates[i].score > d_candidates[i - 1].score ? i - 1 : i;
        std::rotate(d_candidates.begin() + worse, d_candidates.begin() + worse + 1,
                    d_candidates.begin() + d_count--);
    }
}

void partition::best(int64_t from, std::vector<segment>& segments)
{
    end_stretch();
    from = std::max<int64_t>(from, 0) / cell;
    while (d_cells - static_cast<int64_t>(d_firsts.size()) < from && !d_firsts.empty())
        d_firsts.pop_front();
    segments.clear();
    for (int64_t end = d_cells; end > from; end = segments.back().first / cell)
        segments.push_back(
            { *(d_firsts.end() - 1 - (d_cells - end)) * cell, end * cell });
    std::reverse(segments.begin(), segments.end());
}

} // namespace gr::fracdelay::kernel
