// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/timing_smoother.h"

#include "design/maths.h"
#include "engine/trajectory.h"
#include <algorithm>
#include <numeric>

namespace gr::fracdelay::kernel
{
namespace
{

using complex = std::complex<double>;

constexpr int shortest_half = 4; // readings

// Every decision is a log likelihood ratio, which noise alone takes past L once in e^L.
constexpr double to_find = 15;     // a clock, at any frequency and phase
constexpr double to_keep = 5;      // one that goes on as predicted
constexpr double to_overrule = 10; // a longer window
constexpr double to_refine = 1.5;  // one that has been overruled already
constexpr double to_confirm = 4;   // a clock, and spare the search for a better one
constexpr double to_polish = 50;

//! 0 up to \p from, 1 from \p to, and linear between.
float ramp(double value, double from, double to)
{
    return static_cast<float>(std::clamp((value - from) / (to - from), 0.0, 1.0));
}

} // namespace

timing_smoother::scale::scale(int half, double deviation)
    : fitter(half, deviation), hop(half / 2)
{
    for (int i = -half; i <= half; i++) {
        // The third measures a wrong frequency, with the same noise as the second.
        const float w = fitter.window(i);
        window.push_back({ w, w, w * static_cast<float>(3.5 * i / half), w * w });
    }
}

timing_smoother::timing_smoother(int half, double deviation, double variance)
    : d_neighbours(std::lround(std::clamp(1.5 * variance, 2.0, 16.0))),
      d_lead(d_neighbours + 1),
      d_deviation(deviation),
      d_variance(static_cast<float>(variance))
{
    // Each window is at least a third as long as the one before.
    const double range = 1.0 * half / shortest_half;
    const int steps =
        std::max(1, static_cast<int>(std::ceil(std::log(range) / std::log(3))));
    for (int i = 0; i <= steps; i++) {
        const auto length =
            static_cast<int>(std::lround(half * std::pow(range, -1.0 * i / steps)));
        d_scales.emplace_back(length, deviation);
        d_lead += length + length / 2;
    }
    const size_t size = 3 * static_cast<size_t>(half + d_lead + most_knots);
    d_measured.resize(size);
    d_readings.resize(size);
    for (scale& each : d_scales) {
        each.comparisons.resize(size);
        each.knots.resize(size);
    }
    start();
}

void timing_smoother::start()
{
    d_base = d_measured_count = d_read = d_next = 0;
    d_signal_end = forever;
    d_coasting = { 1, 0, d_deviation * d_deviation / 9 };
    d_has_found = false;
    for (scale& each : d_scales) {
        each.compared = 0;
        each.done = -each.hop;
    }
}

auto timing_smoother::step(int count, const source& measure) -> const knot*
{
    if (d_next + count + d_lead - d_base > static_cast<int64_t>(d_readings.size()))
        drop_old();
    d_next += count;
    extend(d_scales.size() - 1, d_next, measure);
    return &d_scales.back().knots[d_next - count - d_base];
}

void timing_smoother::drop_old()
{
    const int64_t count = d_next - d_scales[0].fitter.half() - d_neighbours - d_base;
    const auto drop = [count](auto& all) {
        std::copy(all.begin() + count, all.end(), all.begin());
    };
    drop(d_measured);
    drop(d_readings);
    for (scale& each : d_scales) {
        drop(each.comparisons);
        drop(each.knots);
    }
    d_base += count;
}

// A reading is weighted by the part of the edges' power that is not coherent around it.
// That predicts its noise, which the scatter of its neighbours measures: the first is
// steadier and the second assumes less, so each counts half.
void timing_smoother::read_until(int64_t end, const source& measure)
{
    if (const int64_t count = end + d_neighbours - d_measured_count;
        count > 0 && d_signal_end == forever) {
        const int64_t found =
            measure(&d_measured[d_measured_count - d_base], d_measured_count, count);
        d_measured_count += found;
        if (found < count)
            d_signal_end = d_measured_count;
    }
    const auto at = [this](int64_t number) {
        return d_measured.begin() +
               (std::clamp<int64_t>(number, 0, d_measured_count) - d_base);
    };
    const float share = 1.0F / static_cast<float>(2 * d_neighbours + 1);
    for (; d_read < std::min(end, d_signal_end); d_read++) {
        gr_complex mean;
        float power = 0;
        for (auto each = at(d_read - d_neighbours); each != at(d_read + d_neighbours + 1);
             ++each) {
            mean += share * each->line;
            power += share * std::norm(each->line);
        }
        const line_reading own = *at(d_read);
        const float incoherent = 1.03F - std::norm(mean);
        const float weight = own.power == 0 ? 0 : 1 / incoherent;
        const float scatter = (power - std::norm(mean)) * (2 + d_variance);
        d_readings[d_read - d_base] = { own.line, own.power, weight,
                                        weight * weight *
                                            (incoherent * d_variance + scatter) / 2 };
    }
}

void timing_smoother::extend(size_t level, int64_t end, const source& measure)
{
    for (scale& it = d_scales[level]; it.done < end; it.done += it.hop) {
        const verdict next = judge(level, it.done + it.hop, measure);
        if (it.done >= 0)
            cross_fade(level, next);
        it.last = next;
    }
}

auto timing_smoother::judge(size_t level, int64_t centre, const source& measure)
    -> verdict
{
    scale& it = d_scales[level];
    const int half = it.fitter.half();
    read_until(centre + half, measure);
    const int64_t end = std::min(centre + half, d_signal_end);
    const line_fitter::span readings{
        &d_readings[centre - d_base],
        -static_cast<int>(std::min<int64_t>(half - 1, centre)),
        static_cast<int>(std::max<int64_t>(end - centre, -half))
    };
    if (level == 0)
        return follow(readings, it);
    extend(level - 1, std::max(end, centre + 1), measure);
    compare(level, end);
    return challenge(readings, level, centre);
}

//! The longest window's clock: its fit if there is evidence for that, and else the last.
auto timing_smoother::follow(const line_fitter::span& readings, scale& longest) -> verdict
{
    d_coasting.phasor *= turn(d_coasting.frequency * longest.hop);
    line_fitter::fit found = longest.fitter.find(readings, d_coasting);
    if (found.evidence() > to_polish)
        longest.fitter.polish(readings, found);
    else
        found.noise *= std::clamp(longest.fitter.noise_ratio(found), 0.3, 2.0);
    // Noise seldom agrees with the clock so far, so less evidence will do where it does.
    const double drift =
        (found.clock.frequency - d_coasting.frequency) * longest.fitter.half();
    const bool agrees = d_has_found && std::abs(drift) < 0.25 &&
                        (found.clock.phasor * std::conj(d_coasting.phasor)).real() > 0.7;
    const bool is_real = found.evidence() > (agrees ? to_keep : to_find);
    if (!is_real && d_has_found)
        return { { d_coasting }, 1 };
    if (is_real) {
        d_has_found = true;
        d_coasting = found.clock;
        d_coasting.uncertainty *= 2; // the rate may wander
    }
    return { found, 1 };
}

void timing_smoother::compare(size_t level, int64_t end)
{
    scale& it = d_scales[level];
    for (int64_t i = it.compared - d_base; i < end - d_base; i++) {
        const gr_complex a = d_readings[i].weight * d_readings[i].line;
        const gr_complex b = d_scales[level - 1].knots[i].phasor;
        const float across = a.imag() * b.real() - a.real() * b.imag();
        it.comparisons[i] = { a.real() * b.real() + a.imag() * b.imag(), across, across,
                              d_readings[i].noise };
    }
    it.compared = end;
}

auto timing_smoother::challenge(const line_fitter::span& readings, size_t level,
                                int64_t centre) -> verdict
{
    line_fitter& fitter = d_scales[level].fitter;
    const comparison* window = &d_scales[level].window[fitter.half()];
    const comparison* values = &d_scales[level].comparisons[centre - d_base];
    comparison sums{};
    for (int i = readings.first; i < readings.end; i++)
        for (size_t k = 0; k < sums.size(); k++)
            sums[k] += window[i][k] * values[i][k];
    const auto [sum, across, tilt, noise] = sums;
    const double along = std::max(0.0F, sum);
    const knot* so_far = &d_scales[level - 1].knots[centre - d_base];
    const double tolerated = to_overrule + so_far->doubt * (to_refine - to_overrule);
    // Most windows confirm the clock, and need no search.
    if (along * along >= to_confirm * noise &&
        across * across + tilt * tilt <= tolerated / 2 * noise)
        return {};

    const line_fitter::fit found = fitter.find(readings, { 1, so_far->frequency, 0 });
    // A short window knows its own noise only roughly, which caps what it can prove.
    const double freedom = 1.5 * fitter.half() / d_variance;
    const double dissent =
        freedom *
        std::log1p(std::max(0.0, found.power - along * along) / found.noise / freedom);
    return { found, ramp(dissent, tolerated, 1.5 * tolerated) };
}

//! Writes the knots from the last window's centre to the next one's.
void timing_smoother::cross_fade(size_t level, const verdict& next)
{
    scale& it = d_scales[level];
    knot* out = &it.knots[it.done - d_base];
    const knot* so_far = level ? &d_scales[level - 1].knots[it.done - d_base] : nullptr;
    if (so_far && it.last.weight == 0 && next.weight == 0) {
        std::copy_n(so_far, it.hop, out);
        return;
    }
    const line_fitter::fit* fits[] = { &it.last.fit, &next.fit };
    const complex steps[] = { turn(fits[0]->clock.frequency),
                              turn(fits[1]->clock.frequency) };
    complex phasors[] = { fits[0]->clock.phasor,
                          fits[1]->clock.phasor *
                              turn(-fits[1]->clock.frequency * it.hop) };
    for (int i = 0; i < it.hop; i++) {
        const float part = static_cast<float>(i) / static_cast<float>(it.hop);
        const float shares[] = { (1 - part) * it.last.weight, part * next.weight };
        knot sum{};
        if (so_far) {
            const float kept = 1 - shares[0] - shares[1];
            sum = { kept * so_far[i].phasor, kept * so_far[i].frequency,
                    so_far[i].evidence, std::max(so_far[i].doubt, 1 - kept) };
        }
        float evidence = 0;
        for (int side = 0; side < 2; side++) {
            sum.phasor += shares[side] * gr_complex(phasors[side]);
            sum.frequency +=
                shares[side] * static_cast<float>(fits[side]->clock.frequency);
            evidence += shares[side] * static_cast<float>(fits[side]->evidence());
            phasors[side] *= steps[side];
        }
        const float size = std::sqrt(std::norm(sum.phasor));
        sum.phasor = size > 0 ? sum.phasor / size : 1;
        sum.evidence = std::max(sum.evidence, evidence);
        out[i] = sum;
    }
}

} // namespace gr::fracdelay::kernel
