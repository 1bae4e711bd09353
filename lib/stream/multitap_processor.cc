// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/multitap_processor.h"

namespace gr::fracdelay::streaming
{
namespace
{

delay_move move_of(const paths_command& request)
{
    delay_move move{ {}, request.ramp.value_or(0) };
    for (const std::complex<double> delay : request.delays.value_or(gain_list{}))
        move.delays.push_back(delay.real());
    return move;
}

} // namespace

template <class T>
multitap_processor<T>::multitap_processor(warner& log, const multitap_settings& settings)
    : d_log(log),
      d_separate(settings.separate),
      d_schedule(log, settings.delays, settings.range,
                 { settings.design.ntaps(), settings.design.latency() }),
      d_sum(settings.delays.size(), settings.design, settings.carrier),
      d_gains(settings.gains),
      d_runs(settings.delays.size())
{
}

template <class T>
std::vector<double> multitap_processor<T>::delays() const
{
    std::vector<double> all(d_schedule.npaths());
    for (size_t i = 0; i < all.size(); i++)
        all[i] = d_schedule.delay(i).to_double();
    return all;
}

template <class T>
gain_list multitap_processor<T>::gains() const
{
    gain_list all(d_gains.size());
    for (size_t i = 0; i < all.size(); i++)
        all[i] = gain_of(i);
    return all;
}

template <class T>
std::complex<double> multitap_processor<T>::gain_of(size_t path) const
{
    return d_fade_left ? d_gains[path] - static_cast<double>(d_fade_left) * d_slopes[path]
                       : d_gains[path];
}

template <class T>
void multitap_processor<T>::begin(const extent& in, bool)
{
    d_schedule.begin(in);
    fade_if_due();
}

template <class T>
run multitap_processor<T>::make(input<T>& in, const outputs& out, int64_t most)
{
    const run planned = d_schedule.plan(d_fade_left ? std::min(most, d_fade_left) : most);
    if (planned.count == 0)
        return planned;
    d_shares_input = in.signals.size() == 1;
    d_run_item = d_schedule.item();
    d_tagged = path_of_tags();
    for (size_t i = 0; i < d_runs.size(); i++)
        d_runs[i] = { d_schedule.delay(i), position{ 1 } - d_schedule.times_of(i).step,
                      gain_of(i), d_fade_left ? d_slopes[i] : 0 };

    const bool sums_echoes = d_shares_input && !d_separate;
    const int64_t count = sums_echoes ? until_overtaken(planned.count) : planned.count;
    if (sums_echoes)
        d_sum.evaluate(out.next<T>(0), count, in.signals[0], d_run_item, d_runs);
    for (size_t i = 0; !sums_echoes && i < d_runs.size(); i++)
        d_sum.evaluate(out.next<T>(d_separate ? i : 0), count,
                       in.signals[d_shares_input ? 0 : i], d_run_item, d_runs[i], i,
                       !d_separate && i > 0);
    d_fade_left -= std::min(count, d_fade_left);
    const run made = d_schedule.advance(planned, count);
    fade_if_due();
    return made;
}

template <class T>
timing multitap_processor<T>::timing_of(int port) const
{
    const kernel::path_run& path = d_runs[d_separate ? port : d_tagged];
    return { { position{ d_run_item } - path.delay, position{ 1 } - path.rate },
             d_schedule.times_of(d_separate ? port : path_of_tags()).start,
             { 1, 1 },
             d_schedule.lead_in() };
}

//! Of input 0's paths, that with the least delay; in a tie, with the least next.
template <class T>
size_t multitap_processor<T>::path_of_tags() const
{
    const auto order = [this](size_t path) {
        const times when = d_schedule.times_of(path);
        return std::pair(when.start, when.step);
    };
    size_t earliest = 0;
    for (size_t i = 1; d_shares_input && i < d_schedule.npaths(); i++)
        if (order(earliest) < order(i))
            earliest = i;
    return earliest;
}

//! For how many of \p count outputs the earliest path stays the earliest.
template <class T>
int64_t multitap_processor<T>::until_overtaken(int64_t count) const
{
    for (const kernel::path_run& other : d_runs) {
        const double closing = (d_runs[d_tagged].rate - other.rate).to_double();
        const double gap = (other.delay - d_runs[d_tagged].delay).to_double();
        if (gap < closing * static_cast<double>(count - 1))
            count = static_cast<int64_t>(gap / closing) + 1;
    }
    return count;
}

template <class T>
bool multitap_processor<T>::is_usable(const std::optional<gain_list>& values,
                                      bool are_gains)
{
    const auto is_sound = [&](std::complex<double> value) {
        return are_gains ? is_possible_gain<T>(value)
                         : value.imag() == 0 && !std::isnan(value.real());
    };
    if (!values || (values->size() == d_runs.size() &&
                    std::all_of(values->begin(), values->end(), is_sound)))
        return true;
    d_log.warn("ignored a command: {} must be {} finite {}numbers, one for each path",
               are_gains ? "gains" : "delays", d_runs.size(),
               are_gains && kernel::is_complex<T> ? "" : "real ");
    return false;
}

template <class T>
void multitap_processor<T>::prepare(paths_command& request)
{
    if (!is_usable(request.delays, false) || !is_usable(request.gains, true) ||
        !d_schedule.admits(move_of(request)))
        request = {};
    for (const double delay : move_of(request).delays)
        d_schedule.foresee(d_schedule.range().clamped(delay));
}

template <class T>
void multitap_processor<T>::obey(const paths_command& request)
{
    if (request.delays && !d_schedule.steer(move_of(request)))
        return;
    if (request.gains)
        d_waiting = request;
    fade_if_due();
}

template <class T>
void multitap_processor<T>::fade_if_due()
{
    if (!d_waiting.gains || (d_waiting.delays && d_schedule.is_waiting()))
        return;
    d_slopes = gains();
    d_gains = *d_waiting.gains;
    d_fade_left = std::llround(d_waiting.ramp.value_or(0));
    for (size_t i = 0; d_fade_left > 0 && i < d_slopes.size(); i++)
        d_slopes[i] = (d_gains[i] - d_slopes[i]) / static_cast<double>(d_fade_left);
    d_waiting = {};
}

template <class T>
int64_t multitap_processor<T>::count_outputs(const input<T>&, int64_t length,
                                             command_queue<paths_command>& pending)
{
    return d_schedule.count_outputs(
        length, pending, [](delay_schedule& copy, const paths_command& request) {
            if (request.delays)
                copy.steer(move_of(request));
        });
}

template class multitap_processor<float>;
template class multitap_processor<std::complex<float>>;

} // namespace gr::fracdelay::streaming
