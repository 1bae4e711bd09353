// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/resampling_plan.h"

#include "design/design_cache.h"
#include "design/half_band.h"
#include "design/maths.h"
#include "design/require.h"
#include <map>

namespace gr::fracdelay
{
namespace
{

constexpr int plans_per_octave = 8;
constexpr int upwards = -1;

//! A narrower band would save little in the sharp filter, and lengthen the halvings.
double band_for(double bandwidth) { return std::max(bandwidth, 0.65); }

//! How far a step may stray past those that a plan was picked for.
double slack_for(double band) { return (1 - band) / 50; }

//! Floats round too, which the finest specifications feel.
double allowed(double error_db) { return std::max(from_db(error_db) - 4e-7, 2e-8); }

//! The gain of a half-band filter, at a fraction of the lower Nyquist frequency.
double passed(const std::vector<float>& midpoints, double frequency)
{
    const std::complex<double> step = turn(frequency / 2);
    std::complex<double> sum = 0;
    for (const double tap : midpoints)
        sum = sum * step + tap;
    return std::abs(1 + (sum *
                         turn(-frequency * static_cast<double>(midpoints.size() - 1) / 4))
                            .real()) /
           2;
}

resampling_plan going_up(double band, double error)
{
    const std::vector<float> sharp = midpoint_taps(band, 0.5 * error);
    // Doubling leaves tones up to 2 - band, as far as the sharp filter lets them through.
    const auto weight = [&](double tone, double image) {
        // Outside the band a tone and its mirror image may come out as they like.
        const bool is_free = tone > band && image > band && image < 2 - band + 1e-9;
        return is_free ? 0 : tone > band ? passed(sharp, tone) : 1;
    };
    return { 0,
             1,
             {},
             design_short_farrow({ true, band, 2 - band, weight }, 0.5 * error),
             sharp };
}

//! A halving that keeps the band, and folds nothing from past 2 - band into the sharp
//! filter's transition. Frequencies are fractions of the last Nyquist frequency.
//! \param least, most the range of the Nyquist frequency that it leaves
std::vector<float> halving_for(double least, double most, double band, double ripple,
                               const std::vector<float>& sharp, double error)
{
    const auto leaks = [&](const std::vector<float>& taps) {
        constexpr int points = 64;
        for (int i = 0; i <= points; i++) {
            const double alias = band + (2 - 2 * band) * i / points;
            const double nyquist = std::max(least, (alias + 2 - band) / 2);
            if (nyquist <= most &&
                passed(taps, 2 - alias / nyquist) * passed(sharp, alias) > 0.7 * error)
                return true;
        }
        return false;
    };
    for (double edge = band / least;; edge += std::min(edge, 1 - edge) / 16)
        if (std::vector<float> taps = midpoint_taps(edge, ripple); !leaks(taps))
            return taps;
}

//! Interpolates to twice the output's rate, and leaves to \p sharp all that it will stop.
//! \param least, most the range of the step, in the samples that the bridge reads
short_farrow bridge_for(double least, double most, double band, bool splits,
                        const std::vector<float>& sharp, double error)
{
    const double passband = band / least;
    // The design's tones lie up to 0.1 apart, so a narrow transition needs more room.
    const double margin = std::max(0.03, 0.12 - (1 - band) / 2);
    const auto weight = [&](double tone, double image) {
        const double at = (image + margin) * most;
        // Near a whole step, the images of a tone that was not stopped fall together.
        if (at >= 4 - band)
            return splits && tone > passband ? 2.0 : 1.0;
        // With midpoints, a high tone has an image below it.
        if (splits && image != tone && at < 2)
            return passed(sharp, (image - 0.1) * least);
        // What is left of a tone in the transition matters only inside the band.
        const bool is_free = tone > passband && tone * most < 2 - band;
        return !is_free && at > 2 + band ? passed(sharp, at) : 0.0;
    };
    return design_short_farrow({ splits, passband, 1.0 + splits, weight }, error);
}

resampling_plan going_down(int index, double band, double error)
{
    const double slack = slack_for(band);
    const int octave = index / plans_per_octave;
    resampling_plan plan{ std::exp2(1.0 * index / plans_per_octave) * (1 - slack),
                          std::min(std::exp2((index + 1.0) / plans_per_octave) *
                                       (1 + slack),
                                   std::ldexp(2, octave)),
                          {},
                          {},
                          {} };
    // Where the rate goes a little up, the input's first image comes closer.
    plan.sharp = midpoint_taps(index == 0 ? band + 2 * slack : band, 0.6 * error);

    // A halving to just over the output's rate would have to be sharper still, so there
    // the bridge takes the odd samples for its midpoints instead.
    const bool splits = octave > 0 && index % plans_per_octave < plans_per_octave / 2;
    // A halving errs half as much as its midpoints. The early ones are short anyway.
    for (int i = 1; i <= octave - splits; i++)
        plan.halvings.push_back(halving_for(
            std::ldexp(plan.least_step, -i), std::ldexp(plan.most_step, -i), band,
            error * (i == octave ? 0.3 : 0.2 / octave), plan.sharp, error));

    const double share = plan.halvings.empty() ? 0.65 : splits ? 0.55 : 0.45;
    plan.bridge = bridge_for(std::ldexp(plan.least_step, -octave),
                             std::ldexp(plan.most_step, -octave), band, splits,
                             plan.sharp, share * error);
    return plan;
}

} // namespace

std::shared_ptr<const resampling_plan> resampling_plan::of(double step, double bandwidth,
                                                           double error_db)
{
    require_spec(bandwidth, error_db);
    const double band = band_for(bandwidth);
    // Plans overlap, so a control loop that sits on a border changes nothing.
    const int index = std::max(
        upwards, static_cast<int>(std::floor(
                     plans_per_octave * std::log2(step * (1 + slack_for(band) / 2)))));

    static design_cache<std::tuple<int, double, double>,
                        std::shared_ptr<const resampling_plan>>
        known(1000);
    return known.get({ index, band, error_db }, [&] {
        return std::make_shared<const resampling_plan>(
            index == upwards ? going_up(band, allowed(error_db))
                             : going_down(index, band, allowed(error_db)));
    });
}

int64_t resampling_plan::most_reach(double step, double bandwidth, double error_db)
{
    // The sharp filter and the bridge; then the halvings, which grow with the accuracy.
    const double band = band_for(bandwidth);
    const auto sharp =
        static_cast<double>(
            midpoint_taps(band + 2 * slack_for(band), 0.3 * allowed(error_db)).size()) /
        2;
    const double outputs = sharp + 14 + (step < 1.9 ? 0 : 4 - 0.55 * error_db);
    return std::llround(1.1 * std::max(step, 1.0) * outputs);
}

int64_t resampling_plan::reach() const
{
    const auto pairs = static_cast<int64_t>(sharp.size() / 2);
    if (goes_up())
        return pairs + bridge.reach();
    int64_t inputs = std::llround(std::ceil(most_step * static_cast<double>(pairs))) +
                     (int64_t{ bridge.reach() + 1 } << (halvings.size() + splits()));
    for (size_t i = 0; i < halvings.size(); i++)
        inputs += static_cast<int64_t>(halvings[i].size() - 1) << i;
    return inputs;
}

std::map<int, double> resampling_plan::response(double time, double step) const
{
    std::map<int, double> weights;
    const auto ntaps = static_cast<int>(sharp.size());
    const auto add_midpoint = [&](int after, double weight) {
        if (splits())
            weights[2 * after + 1] += weight;
        for (int i = 0; goes_up() && i < ntaps; i++)
            weights[after + 1 - ntaps / 2 + i] += weight * sharp[i];
    };
    const auto add_bridge = [&](double at, double gain) {
        at /= spacing();
        const auto sample = static_cast<int>(std::floor(at + 1e-9));
        for (int pair = 0; pair < bridge.pairs; pair++) {
            const double later = gain * bridge.later_tap(pair, at - sample - 0.5);
            const double earlier = gain * bridge.later_tap(pair, sample + 0.5 - at);
            const int k = bridge.has_midpoints ? pair / 2 : pair;
            if (bridge.has_midpoints && pair % 2 == 0) {
                add_midpoint(sample - k, earlier);
                add_midpoint(sample + k, later);
            } else {
                weights[spacing() * (sample - k)] += earlier;
                weights[spacing() * (sample + k + 1)] += later;
            }
        }
    };
    add_bridge(time, goes_up() ? 1 : 0.5);
    for (int i = 0; !goes_up() && i < ntaps; i++)
        add_bridge(time + (i - (ntaps - 1) / 2.0) * step, 0.5 * sharp[i]);
    return weights;
}

} // namespace gr::fracdelay
