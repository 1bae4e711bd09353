// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/resampler_processor.h"

namespace gr::fracdelay::streaming
{
namespace
{

//! An impossible rate is clamped to within this factor of the constructor's rate.
constexpr double wild_rate_swing = 2;

//! History is kept for this multiple of the step, so that few rate changes run out of it.
constexpr double step_in_hand = 4;

//! Outputs stay this many steps behind the input. The stream's last output is thus still
//! unwritten when its last tags come, and so is the output that an end tag belongs on.
constexpr double steps_for_tags = 1.5;

} // namespace

template <class T>
resampler_processor<T>::resampler_processor(warner& log,
                                            const resampler_settings& settings)
    : d_log(log),
      d_built(settings.rates),
      d_carries_tags(settings.carries_tags),
      d_rates(settings.rates)
{
    while (static_cast<int>(d_filters.size()) < settings.nchannels)
        d_filters.emplace_back(d_rates, settings.bandwidth, settings.error_db,
                               settings.bare);
    make_room_for(filter().step().to_double());
}

template <class T>
void resampler_processor<T>::make_room_for(double step)
{
    if (step <= d_longest_step)
        return;
    d_longest_step = std::min(step * step_in_hand, limits::rate_ratio);
    d_reach = filter().most_reach(d_longest_step) +
              std::llround(steps_for_tags * d_longest_step) + 4;
}

template <class T>
void resampler_processor<T>::begin(const extent&, bool)
{
    d_has_begun = false;
    d_time = {};
    d_counted_tail.reset();
    for (kernel::resampler<T>& each : d_filters)
        each.restart();
}

template <class T>
reach resampler_processor<T>::reads() const
{
    return { d_time.whole, d_reach, d_reach, filter().step().to_double() };
}

//! With tails, outputs start at the earliest multiple of the step whose filter reaches
//! the first sample.
template <class T>
times resampler_processor<T>::next_times(const extent& in) const
{
    const position step = filter().step();
    if (d_has_begun || !in.tails)
        return { d_time, step };
    const int64_t lead_in =
        times{ {}, step }.first_reaching({ filter_reach() }, forever) - 1;
    return { position{} - step * lead_in, step };
}

template <class T>
run resampler_processor<T>::plan(const extent& in, int64_t most) const
{
    const times when = next_times(in);
    if (!in.ended) {
        int64_t wait = filter_reach();
        if (d_carries_tags)
            wait = std::max(
                wait, position::from(steps_for_tags * when.step.to_double()).ceil());
        return { when.first_reaching({ in.end - wait }, most) };
    }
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
    if (in.kept_from > 0 && d_time.whole - filter_reach() < in.kept_from)
        d_log.warn(
            "the filter for the rates {} to {} reaches samples that were not "
            "kept, and they read as zero; a command with an offset gives it notice",
            d_rates.in, d_rates.out);
    for (size_t i = 0; i < d_filters.size(); i++)
        d_filters[i].evaluate(out.next<T>(i), planned.count, in.signals[i], d_last_run);
    d_time = d_last_run[planned.count];
    d_has_begun = true;
    return planned;
}

//! The rates after a command.
template <class T>
kernel::rates resampler_processor<T>::changed(kernel::rates now, rate_command request,
                                              warner& log) const
{
    const auto after = [&] {
        return kernel::rates{ request.in_rate.value_or(now.in),
                              request.out_rate.value_or(now.out) };
    };
    if (after().are_possible())
        return after();

    const auto tame = [&](const char* name, std::optional<double>& rate, double built) {
        if (rate)
            rate =
                log.clamp(name, *rate, built / wild_rate_swing, built * wild_rate_swing,
                          "the ratio must stay from 1/1024 to 1024");
    };
    tame("out_rate", request.out_rate, d_built.out);
    tame("in_rate", request.in_rate, d_built.in);
    kernel::rates result = after();
    const double other = request.out_rate ? result.in : result.out;
    double& yielding = request.out_rate ? result.out : result.in;
    yielding =
        std::clamp(yielding, other / limits::rate_ratio, other * limits::rate_ratio);
    if (!(result == after()))
        log.warn("the rates' ratio must be from 1/{0} to {0}; using {1} to {2}",
                 limits::rate_ratio, result.in, result.out);
    return result;
}

template <class T>
void resampler_processor<T>::prepare(rate_command& request)
{
    warner silence([](const std::string&) {}); // obey() will give the warnings
    const kernel::rates coming = changed(d_rates, request, silence);
    make_room_for(coming.in / coming.out);
}

template <class T>
void resampler_processor<T>::obey(const rate_command& request)
{
    d_rates = changed(d_rates, request, d_log);
    for (kernel::resampler<T>& each : d_filters)
        each.set_rates(d_rates);
    make_room_for(d_rates.in / d_rates.out);
}

template <class T>
int64_t resampler_processor<T>::count_outputs(const input<T>& in, int64_t length,
                                              command_queue<rate_command>& pending)
{
    d_counted_tail = in.tails ? filter_reach() : 0;
    const position end{ length + *d_counted_tail };
    const int64_t count = outputs_until(pending, pending.now(), next_times(in).start,
                                        [&](position) { return end; });
    pending.hold_until(pending.now() + count);
    return count;
}

template <class T>
int64_t
resampler_processor<T>::outputs_until(const command_queue<rate_command>& pending,
                                      int64_t item, position time,
                                      const std::function<position(position)>& end)
{
    kernel::rates future = d_rates;
    times when{ time, filter().step() };
    const auto make = [&](int64_t most) {
        const int64_t count = when.first_reaching(end(when.step), most);
        when = when.after(count);
        return run{ count, count < most };
    };
    return pending.rehearse(item, make, [&](const rate_command& request) {
        future = changed(future, request, d_log);
        when.step = future.step();
    });
}

template class resampler_processor<float>;
template class resampler_processor<std::complex<float>>;

} // namespace gr::fracdelay::streaming
