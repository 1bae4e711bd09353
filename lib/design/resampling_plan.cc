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

//! How far a step may stray past those that a plan was picked for.
constexpr double slack = 0.004;

//! Past this many taps, a half-band filter takes longer than a sharp one by FFT.
constexpr double longest_half_band = 72;

//! What the design may err by. The trials' tones lie close enough to find a peak to 2%.
double allowed(double error_db) { return 0.98 * from_db(error_db) - float_rounding; }

//! No half-band main filter is asked for less, so that its length has a bound.
double least_ripple(double error) { return error / 16; }

//! A longer sharp filter costs only look-ahead, but a smaller share gains the Farrow
//! filter little.
double sharp_ripple(double error) { return error / 6; }

//! The edges that the plans for a specification keep to, and their error.
struct target {
    explicit target(resampling_spec spec)
        : band(spec.bandwidth), stop(spec.stopband), error(allowed(spec.error_db))
    {
        // A narrower band would save little in a half-band filter, and lengthen the
        // halvings.
        const double edge = std::max({ band, 2 - stop, 0.65 });
        is_sharp = edge >= 1 ||
                   octave_filter::half_band_taps(edge, error / 3) > longest_half_band;
        if (!is_sharp)
            stop = 2 - (band = edge);
    }

    //! How far from 1 the plan near_1 is picked. It lengthens the main filter by a tenth.
    double near_range() const { return (stop - band) / (is_sharp ? 12 : 32); }

    //! That plan overlaps the next by less than the slack, if its own range is small.
    double most_near_step() const
    {
        return 1 + near_range() + std::min(slack, near_range() / 3);
    }

    double band;
    double stop;
    double error;
    bool is_sharp;
};

//! A halving that keeps the band, and folds nothing into the main filter's transition.
//! \param nyquist the least Nyquist frequency after it, over that of the output
octave_filter halving_for(double nyquist, double ripple, const octave_filter& main_filter,
                          double leak)
{
    if (!main_filter.is_half_band())
        return octave_filter::half_band(main_filter.stop / nyquist, ripple);
    const auto leaks = [&](const octave_filter& halving) {
        constexpr int points = 64;
        for (int i = 0; i <= points; i++) {
            const double alias =
                main_filter.edge + (main_filter.stop - main_filter.edge) * i / points;
            const double source = 2 - alias / nyquist;
            if (halving.most_gain(source, source) * main_filter.most_gain(alias, alias) >
                leak)
                return true;
        }
        return false;
    };
    for (double edge = main_filter.edge / nyquist;; edge += std::min(edge, 1 - edge) / 16)
        if (octave_filter halving = octave_filter::half_band(edge, ripple);
            !leaks(halving))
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
 * is designed to what they leave, and a half-band main filter grows while that makes the
 * whole better. Giving the halvings a tenth or a half instead changed the mean cost by
 * 1%.
 */
resampling_plan with_filters(resampling_plan plan, int halvings, const target& goal)
{
    // Where it works at the input's rate although that is the higher, the main filter
    // must already stop what the output would fold.
    const double stop = goal.stop / (plan.doubles_first ? plan.most_step : 1);
    const double error = goal.error;
    // With nothing left for it, the search for a Farrow filter takes 20 times as long.
    constexpr double least_for_farrow = 0.1;
    const double part = (1 - least_for_farrow) * error / (halvings > 0 ? 3 : 2);
    const auto cost = [&](const short_farrow& farrow) { return cost_of(plan, farrow); };
    std::optional<resampling_plan> best;
    double ripple = part;
    while (ripple >= least_ripple(error) && !(best && goal.is_sharp)) {
        plan.main_filter =
            goal.is_sharp ? octave_filter::sharp(goal.band, stop, sharp_ripple(error))
                          : octave_filter::half_band(2 - stop, ripple);
        plan.halvings.clear();
        for (int i = 1; i <= halvings; i++)
            plan.halvings.push_back(halving_for(std::ldexp(plan.least_step, -i),
                                                part / halvings, plan.main_filter,
                                                error - part));
        const tried_farrow tried =
            design_short_farrow(trials_of(plan), plan.doubles_first, error, cost);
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
        plan.doubles_first ? pairs + (plan.farrow.reach + 1) / 2 + plan.is_sharp()
                           : static_cast<int>(std::ceil(most_halved_step(plan) * pairs)) +
                                 plan.farrow.reach + 1;
    for (size_t i = 0; i < plan.halvings.size(); i++)
        plan.reach_of_halvings += int64_t{ plan.halvings[i].ntaps() - 1 } << i;
    plan.reach = plan.reach_of_halvings +
                 (int64_t{ plan.reach_after_halvings } << plan.halvings.size());
    return plan;
}

resampling_plan designed(int index, const target& goal)
{
    resampling_plan plan{};
    plan.doubles_first = index < 0;
    if (plan.doubles_first) {
        plan.most_step = index == near_1 ? goal.most_near_step() : 1;
        return with_filters(plan, 0, goal);
    }
    plan.least_step =
        std::max(std::exp2(1.0 * index / plans_per_octave) * (1 - slack), 1.0);
    plan.most_step = std::exp2((index + 1.0) / plans_per_octave) * (1 + slack);
    // A halving to under 1.4 times the output's rate would have to be as long as the
    // main filter.
    const int halvings = std::max(index - plans_per_octave / 2, 0) / plans_per_octave;
    plan = with_filters(plan, halvings, goal);
    for (float& coefficient : plan.farrow.coefficients)
        coefficient /= 2;
    return plan;
}

} // namespace

resampling_spec resampling_spec::checked() const
{
    require_spec(bandwidth, error_db);
    constexpr double as_typed = 1e-9; // 2 - 0.8 need not be the double nearest 1.2
    const double least = bandwidth + 1 - limits::bandwidth;
    if (!(stopband >= least - as_typed && stopband <= 2 - bandwidth + as_typed))
        refuse("stopband", stopband,
               fmt::format("from {:.6g} to {:.6g} with a bandwidth of {}", least,
                           2 - bandwidth, bandwidth));
    return *this;
}

std::shared_ptr<const resampling_plan> resampling_plan::of(double step,
                                                           resampling_spec spec)
{
    const target goal(spec);
    // Plans overlap, so a control loop that sits on a border changes nothing.
    const double octaves = std::log2(step * (1 + slack / 2));
    const int index = std::abs(step - 1) <= goal.near_range() ? near_1
                      : step < 1                              ? upwards
                                 : static_cast<int>(plans_per_octave * octaves);

    static design_cache<std::tuple<int, double, double, double>,
                        std::shared_ptr<const resampling_plan>>
        known(1000);
    return known.get({ index, goal.band, goal.stop, goal.error }, [&] {
        return std::make_shared<const resampling_plan>(with_reach(designed(index, goal)));
    });
}

int64_t resampling_plan::most_reach(double step, resampling_spec spec)
{
    // The main and the Farrow filter, then the halvings, which grow with the accuracy.
    const target goal(spec);
    const double stop = goal.stop / goal.most_near_step();
    const double taps =
        goal.is_sharp
            ? octave_filter::most_sharp_taps(goal.band, stop, sharp_ripple(goal.error))
            : octave_filter::half_band_taps(2 - stop, least_ripple(goal.error)) + 4;
    const double outputs = taps / 2 + 14 + (step < 1.9 ? 0 : 4 - 0.55 * spec.error_db);
    return std::llround(1.1 * std::max(step, 1.0) * outputs);
}

resampling_plan::weights resampling_plan::response(double time, double step) const
{
    const int ntaps = is_sharp() ? 0 : main_filter.ntaps();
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

    if (is_sharp()) {
        through_farrow(time, [&](int n, double weight) {
            add(n, doubles_first ? weight : 2 * weight);
        });
        return made;
    }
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
