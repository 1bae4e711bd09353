// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/resampler_processor.h"

namespace gr::fracdelay::streaming
{
namespace
{

//! The reach allows for this multiple of the step, so that a nudge does not lengthen it.
constexpr double step_in_hand = 4;

//! Outputs stay this many steps behind the input. The stream's last output is thus still
//! unwritten when its last tags come, and so is the output that an end tag belongs on.
constexpr double steps_for_tags = 1.5;

} // namespace

void commanded_rates::obey(const rate_command& request, warner& log)
{
    const auto changed = [&](kernel::rates from) {
        return kernel::rates{ request.in_rate.value_or(from.in),
                              request.out_rate.value_or(from.out) };
    };
    asked = changed(asked);
    if (!asked.are_possible() && changed(running).are_possible())
        asked = changed(running);
    if (asked.are_possible())
        running = asked;
    else
        log.warn(
            "ignored the rates {0} to {1}: they must be above 0, and their ratio from "
            "1/{2} to {2}",
            asked.in, asked.out, limits::rate_ratio);
}

template <class T>
resampler_processor<T>::resampler_processor(warner& log,
                                            const resampler_settings& settings)
    : d_log(log), d_carries_tags(settings.carries_tags), d_rates{ settings.rates }
{
    while (static_cast<int>(d_filters.size()) < settings.nchannels)
        d_filters.emplace_back(rates(), settings.spec, settings.bare);
    make_room_for(filter().step().to_double());
    d_most_reach = reach_at(limits::rate_ratio);
}

template <class T>
int64_t resampler_processor<T>::reach_at(double step) const
{
    return filter().most_reach(step) + std::llround(steps_for_tags * step) + 4;
}

template <class T>
void resampler_processor<T>::make_room_for(double step)
{
    if (step <= d_longest_step)
        return;
    d_longest_step = std::min(step * step_in_hand, limits::rate_ratio);
    d_reach = reach_at(d_longest_step);
}

template <class T>
void resampler_processor<T>::begin(const extent&, bool)
{
    d_has_begun = false;
    d_counted_tail.reset();
    skip_to({});
}

template <class T>
void resampler_processor<T>::skip_to(position time)
{
    d_time = time;
    for (kernel::resampler<T>& each : d_filters)
        each.restart();
}

template <class T>
reach resampler_processor<T>::reads() const
{
    reach now{ d_time.whole, d_reach, d_reach, filter().step().to_double() };
    now.past = d_most_reach - d_reach;
    return now;
}

//! With tails, outputs start at the earliest multiple of the step whose filter reaches
//! the first sample.
template <class T>
times resampler_processor<T>::next_times(const extent& in) const
{
    const position step = filter().step();
    if (d_has_begun || !in.leads_in)
        return { d_time, step };
    const int64_t lead_in =
        times{ {}, step }.first_reaching({ filter_reach() }, forever) - 1;
    return { position{} - step * lead_in, step };
}

template <class T>
int64_t resampler_processor<T>::lookahead() const
{
    const double for_tags =
        d_carries_tags ? steps_for_tags * filter().step().to_double() : 0;
    return std::max(filter_reach(), position::from(for_tags).ceil());
}

template <class T>
run resampler_processor<T>::plan(const extent& in, int64_t most) const
{
    const times when = next_times(in);
    if (!in.ended)
        return { when.first_reaching({ in.end - lookahead() }, most) };
    // After a change to a shorter filter the end may be past already, but a burst's last
    // tags still need an output.
    const int64_t tail = in.tails ? d_counted_tail.value_or(filter_reach()) : 0;
    const int64_t left =
        std::max<int64_t>(when.first_reaching({ in.end + tail }, most + 1), in.is_burst);
    return { std::min(left, most), left <= most };
}

template <class T>
run resampler_processor<T>::make(input<T>& in, const outputs& out, int64_t most)
{
    const run planned = plan(in, most);
    if (planned.count == 0)
        return planned;
    d_last_run = next_times(in);
    for (size_t i = 0; i < d_filters.size(); i++)
        d_filters[i].evaluate(out.next<T>(i), planned.count, in.signals[i], d_last_run);
    d_time = d_last_run[planned.count];
    d_has_begun = true;
    return planned;
}

template <class T>
void resampler_processor<T>::obey(const rate_command& request)
{
    d_rates.obey(request, d_log);
    for (kernel::resampler<T>& each : d_filters)
        each.set_rates(rates());
    make_room_for(rates().in / rates().out);
}

template <class T>
int64_t resampler_processor<T>::count_outputs(const input<T>& in, int64_t length,
                                              command_queue<rate_command>& pending)
{
    d_counted_tail = in.tails ? filter_reach() : 0;
    const position end{ length + *d_counted_tail };
    const int64_t count =
        outputs_until(pending, pending.now(), next_times(in).start, end);
    pending.hold_until(pending.now() + count);
    return count;
}

template <class T>
int64_t resampler_processor<T>::outputs_until(const command_queue<rate_command>& pending,
                                              int64_t item, position time, position end)
{
    commanded_rates future = d_rates;
    times when{ time, filter().step() };
    const auto make = [&](int64_t most) {
        const int64_t count = when.first_reaching(end, most);
        when = when.after(count);
        return run{ count, count < most };
    };
    return pending.rehearse(item, make, [&](const rate_command& request) {
        future.obey(request, d_log);
        when.step = future.running.step();
    });
}

template class resampler_processor<float>;
template class resampler_processor<std::complex<float>>;

} // namespace gr::fracdelay::streaming
