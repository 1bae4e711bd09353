// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/resampling_plan.h"

#include "design/design_cache.h"
#include "design/maths.h"
#include "design/require.h"
#include "design/resampling_trials.h"
#include <optional>

namespace gr::fracdelay
{
namespace
{

// Plans are numbered by their steps: plan i >= 0 starts at 2^(i / plans_per_octave).
constexpr int plans_per_octave = 8;
constexpr int near_1 = -1; // for steps on either side of 1
constexpr int upwards = -2;

//! A narrower band would save little in the main filter, and lengthen the halvings.
double band_for(double bandwidth) { return std::max(bandwidth, 0.65); }

//! How far a step may stray past those that a plan was picked for.
double slack_for(double band) { return (1 - band) / 50; }

//! How far from 1 the plan near_1 is picked. It lengthens the main filter by a tenth.
double near_range(double band) { return (1 - band) / 16; }

//! What the design may err by. The trials' tones lie close enough to find a peak to 2%.
double allowed(double error_db) { return 0.98 * from_db(error_db) - float_rounding; }

//! No main filter is asked for less, so that its length has a bound.
double least_ripple(double error) { return error / 16; }

//! The edge of the main filter. Where it works at the input's rate although that is the
//! higher, it must already stop an image that the output would fold into the band.
double edge_for(double band, double most_step) { return 2 - (2 - band) / most_step; }

//! A halving that keeps the band, and folds nothing into the main filter's transition.
//! \param nyquist the least Nyquist frequency after it, over that of the output
half_band halving_for(double nyquist, double ripple, const half_band& main_filter,
                      double leak)
{
    const auto leaks = [&](const half_band& halving) {
        constexpr int points = 64;
        for (int i = 0; i <= points; i++) {
            const double alias =
                main_filter.edge + (2 - 2 * main_filter.edge) * i / points;
            const double source = 2 - alias / nyquist;
            if (halving.most_gain(source, source) * main_filter.most_gain(alias, alias) >
                leak)
                return true;
        }
        return false;
    };
    for (double edge = main_filter.edge / nyquist;; edge += std::min(edge, 1 - edge) / 16)
        if (half_band halving = half_band::shortest(edge, ripple); !leaks(halving))
            return halving;
}

double most_halved_step(const resampling_plan& plan)
{
    return std::ldexp(plan.most_step, -static_cast<int>(plan.halvings.size()));
}

//! Operations for each sample of the lower rate, after the halvings.
double cost_of(const resampling_plan& plan, const short_farrow& farrow)
{
    // The branches share one addition for each pair of samples around the centre.
    const int bank =
        (farrow.branches - farrow.keeps_samples) * (farrow.reach + 1) + farrow.reach;
    const int chain = 2 * farrow.branches;
    // Going up, each link of the chain takes a shuffle, which counts as two more.
    if (plan.doubles_first)
        return plan.main_filter.ntaps() + 2 * bank + 3 * chain;
    return plan.main_filter.ntaps() + most_halved_step(plan) * (bank + 2 * chain);
}

//! A plan that meets the error beats one that does not. Of two that do, the cheaper wins.
bool is_better(const resampling_plan& plan, const resampling_plan& other, double error)
{
    if (std::max(plan.worst_error, other.worst_error) > error)
        return plan.worst_error < other.worst_error;
    return cost_of(plan, plan.farrow) < cost_of(other, other.farrow);
}

/*!
 * \brief Gives a plan its filters.
 *
 * A tone in the band meets the halvings' ripple, the main filter's, and the main filter's
 * again as an image. At first, those may take equal parts of the error. The Farrow filter
 * is designed to what they leave, and the main filter grows while that makes the whole
 * better. Giving the halvings a tenth or a half instead changed the mean cost by 1%.
 */
resampling_plan with_filters(resampling_plan plan, int halvings, double band,
                             double error)
{
    const double edge = plan.doubles_first ? edge_for(band, plan.most_step) : band;
    // With nothing left for it, the search for a Farrow filter takes 20 times as long.
    constexpr double least_for_farrow = 0.1;
    const double part = (1 - least_for_farrow) * error / (halvings > 0 ? 3 : 2);
    const auto cost = [&](const short_farrow& farrow) { return cost_of(plan, farrow); };
    std::optional<resampling_plan> best;
    double ripple = part;
    while (ripple >= least_ripple(error)) {
        plan.main_filter = half_band::shortest(edge, ripple);
        plan.halvings.clear();
        for (int i = 1; i <= halvings; i++)
            plan.halvings.push_back(halving_for(std::ldexp(plan.least_step, -i),
                                                part / halvings, plan.main_filter,
                                                error - part));
        const tried_farrow tried =
            design_short_farrow(trials_of(plan, band), plan.doubles_first, error, cost);
        plan.farrow = tried.filter;
        plan.worst_error = tried.worst_error;
        if (best && !is_better(plan, *best, error))
            break;
        best = plan;
        ripple = std::min(ripple / 2, std::nextafter(plan.main_filter.ripple, 0));
    }
    return *best;
}

resampling_plan with_reach(resampling_plan plan)
{
    const int pairs = plan.main_filter.ntaps() / 2;
    plan.reach_after_halvings =
        plan.doubles_first ? pairs + (plan.farrow.reach + 1) / 2
                           : static_cast<int>(std::ceil(most_halved_step(plan) * pairs)) +
                                 plan.farrow.reach + 1;
    plan.reach = int64_t{ plan.reach_after_halvings } << plan.halvings.size();
    for (size_t i = 0; i < plan.halvings.size(); i++)
        plan.reach += int64_t{ plan.halvings[i].ntaps() - 1 } << i;
    return plan;
}

resampling_plan designed(int index, double band, double error)
{
    resampling_plan plan{};
    const double slack = slack_for(band);
    plan.doubles_first = index < 0;
    if (plan.doubles_first) {
        plan.most_step = index == near_1 ? 1 + near_range(band) + slack : 1;
        return with_filters(plan, 0, band, error);
    }
    plan.least_step =
        std::max(std::exp2(1.0 * index / plans_per_octave) * (1 - slack), 1.0);
    plan.most_step = std::exp2((index + 1.0) / plans_per_octave) * (1 + slack);
    // A halving to under 1.4 times the output's rate would have to be as long as the
    // main filter.
    const int halvings = std::max(index - plans_per_octave / 2, 0) / plans_per_octave;
    plan = with_filters(plan, halvings, band, error);
    for (float& coefficient : plan.farrow.coefficients)
        coefficient /= 2;
    return plan;
}

} // namespace

std::shared_ptr<const resampling_plan> resampling_plan::of(double step, double bandwidth,
                                                           double error_db)
{
    require_spec(bandwidth, error_db);
    const double band = band_for(bandwidth);
    // Plans overlap, so a control loop that sits on a border changes nothing.
    const double octaves = std::log2(step * (1 + slack_for(band) / 2));
    const int index = std::abs(step - 1) <= near_range(band) ? near_1
                      : step < 1                             ? upwards
                                 : static_cast<int>(plans_per_octave * octaves);

    static design_cache<std::tuple<int, double, double>,
                        std::shared_ptr<const resampling_plan>>
        known(1000);
    return known.get({ index, band, error_db }, [&] {
        return std::make_shared<const resampling_plan>(
            with_reach(designed(index, band, allowed(error_db))));
    });
}

int64_t resampling_plan::most_reach(double step, double bandwidth, double error_db)
{
    // The main and the Farrow filter, then the halvings, which grow with the accuracy.
    const double band = band_for(bandwidth);
    const double edge = edge_for(band, 1 + near_range(band) + slack_for(band));
    const int pairs =
        half_band::shortest(edge, least_ripple(allowed(error_db))).ntaps() / 2;
    const double outputs = pairs + 14 + (step < 1.9 ? 0 : 4 - 0.55 * error_db);
    return std::llround(1.1 * std::max(step, 1.0) * outputs);
}

resampling_plan::weights resampling_plan::response(double time, double step) const
{
    const int ntaps = main_filter.ntaps();
    const int side = static_cast<int>(std::max(step, 1.0) * ntaps / 2) + farrow.reach + 3;
    weights made{ static_cast<int>(time) - side, std::vector<double>(2 * side + 1) };
    const auto add = [&](int sample, double weight) {
        made.values[sample - made.first] += weight;
    };
    const auto through_farrow = [&](double at, auto use) {
        const auto before = static_cast<int>(std::floor(at));
        for (int n = before - farrow.reach; n <= before + 1 + farrow.reach; n++)
            use(n, farrow.tap(at - n));
    };

    if (doubles_first) {
        through_farrow(2 * time, [&](int n, double weight) {
            if (n % 2 == 0)
                return add(n / 2, weight);
            for (int i = 0; i < ntaps; i++)
                add((n + 1 - ntaps) / 2 + i, weight * main_filter.taps[i]);
        });
        return made;
    }
    through_farrow(time, add);
    for (int i = 0; i < ntaps; i++)
        through_farrow(time + (i - (ntaps - 1) / 2.0) * step, [&](int n, double weight) {
            add(n, weight * main_filter.taps[i]);
        });
    return made;
}

} // namespace gr::fracdelay
