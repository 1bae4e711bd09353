// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/resampling_trials.h"

#include "design/maths.h"

namespace gr::fracdelay
{
namespace
{

//! From 0 to 1, and at each of the \p edges. A Farrow filter's ripples crowd at its
//! band's edge.
std::vector<double> tones_through(double band_edge, std::vector<double> edges)
{
    constexpr int inside = 32;
    constexpr int outside = 64;
    std::vector<double> tones = std::move(edges);
    for (int i = 0; i <= inside; i++)
        tones.push_back(band_edge * std::sin(pi / 2 * i / inside));
    for (int i = 1; i <= outside; i++)
        tones.push_back(band_edge + (1 - band_edge) * i / outside);
    for (double& tone : tones)
        tone = std::min(tone, 1.0);
    std::sort(tones.begin(), tones.end());
    return tones;
}

//! Doubling the rate gives a tone an image, and no filter follows the Farrow filter.
tone_trials trials_going_up(const octave_filter& main_filter)
{
    tone_trials all;
    // A sharp filter's bound falls at its stop, which a tone or its image may just miss.
    const double missed = main_filter.stop - 1e-9;
    for (const double tone :
         tones_through(main_filter.edge, { std::min(missed, 2 - missed) })) {
        const bool is_in_band = tone <= main_filter.edge;
        tone_trial trial{ {}, is_in_band * main_filter.ripple };
        for (const double source : { tone, 2 - tone }) {
            tone_trial::route route{ static_cast<int>(all.tones.size()),
                                     is_in_band && source == tone,
                                     main_filter.most_gain(source, source),
                                     {} };
            route.gains_after.fill(1);
            route.gains_after[last_image] = route.is_wanted || source >= main_filter.stop;
            trial.routes.push_back(route);
            all.tones.push_back(source / 2);
        }
        all.trials.push_back(trial);
    }
    return all;
}

//! The most gain to \p tone, after \p count halvings, from any other tone of the input.
double alias_gain(const std::vector<octave_filter>& halvings, size_t count, double tone)
{
    if (count == 0)
        return 0;
    const octave_filter& last = halvings[count - 1];
    // The earlier halvings pass the mirror tone with a gain of 1 or less.
    return std::max(last.most_gain(2 - tone, 2 - tone),
                    last.most_gain(tone, tone) *
                        alias_gain(halvings, count - 1, tone / 2));
}

//! A tone at the Farrow filter, and the range of steps over which it is of one kind.
struct tone_at_steps {
    int index;
    double lowest; //!< with \ref highest, the tones that it stands for
    double highest;
    double least_step; //!< in the Farrow filter's samples
    double most_step;

    //! \param gain of the main filter, over a range of the output's frequencies
    template <class Gain>
    tone_trial::route route(bool is_wanted, double gain_before, Gain gain) const
    {
        tone_trial::route made{ index, is_wanted, gain_before, {} };
        for (int k = -last_image; k <= last_image; k++) {
            const auto [from, to] =
                std::minmax({ std::abs(lowest + 2 * k), std::abs(highest + 2 * k) });
            made.gains_after[k + last_image] = gain(from * least_step, to * most_step);
        }
        return made;
    }
};

tone_trials trials_going_down(const resampling_plan& plan)
{
    const int halvings = static_cast<int>(plan.halvings.size());
    const double least = std::ldexp(plan.least_step, -halvings);
    const double most = std::ldexp(plan.most_step, -halvings);
    const double band = plan.main_filter.edge;
    const double stop = plan.main_filter.stop;
    double ripples = plan.main_filter.ripple;
    for (const octave_filter& each : plan.halvings)
        ripples += each.ripple;
    const auto anywhere = [&](double from, double to) {
        return plan.main_filter.most_gain(from, to);
    };

    // A tone in the transition may have an image there too.
    const auto past_stop = [&](double from, double to) {
        return anywhere(std::max(from, stop), std::max(to, stop));
    };

    tone_trials all{ tones_through(band / least, { stop / most, stop / least }), {} };
    const int last = static_cast<int>(all.tones.size()) - 1;
    for (int i = 0; i <= last; i++) {
        const double tone = all.tones[i];
        const double lowest = (tone + all.tones[std::max(i - 1, 0)]) / 2;
        const double highest = (tone + all.tones[std::min(i + 1, last)]) / 2;
        const tone_at_steps any{ i, lowest, highest, least, most };
        if (tone <= band / least)
            all.trials.push_back({ { any.route(true, 1, anywhere) }, ripples });
        if (highest > band / most && lowest < stop / least) {
            tone_trial::route route = any.route(false, 1, past_stop);
            route.gains_after[last_image] = 0;
            all.trials.push_back({ { route } });
        }
        if (tone >= stop / most) {
            const tone_at_steps stopped{ i, tone, highest, std::max(least, stop / tone),
                                         most };
            all.trials.push_back({ { stopped.route(false, 1, anywhere) } });
        }
        if (halvings > 0) {
            const tone_at_steps alias{ i, tone, tone, least, most };
            const double gain = alias_gain(plan.halvings, halvings, tone);
            all.trials.push_back({ { alias.route(false, gain, anywhere) } });
        }
    }
    return all;
}

} // namespace

tone_trials trials_of(const resampling_plan& plan)
{
    return plan.doubles_first ? trials_going_up(plan.main_filter)
                              : trials_going_down(plan);
}

} // namespace gr::fracdelay
