// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/aligner_processor.h"

#include "engine/rotate.h"
#include <volk/volk.h>

namespace gr::fracdelay::streaming
{
namespace
{

//! Samples a window. A slower drift is not followed, since a steady delay is cheaper to
//! apply and errs by only -70 dB.
constexpr double negligible_drift = 2e-4;

//! Cycles per sample. A smaller offset moves too little past the band's edge to matter.
constexpr double negligible_offset = 2.5e-4;

double fraction_of(position cycles) { return position{ 0, cycles.fraction }.to_double(); }

} // namespace

template <class T>
aligner_processor<T>::aligner_processor(warner& log, const aligner_settings& settings)
    : comparer(log, settings),
      d_log(log),
      d_correct_phase(settings.correct_phase),
      d_correct_gain(settings.correct_gain),
      d_most_lag(settings.max_lag + 1),
      d_most_lead(d_most_lag),
      d_channels(settings.nchannels, { kernel::channel_tracker(settings.window) }),
      d_filter(kernel::interpolator_for(0, settings.bandwidth)),
      d_wide_filter(kernel::interpolator_for(kernel::widest_offset<T>(settings.max_freq),
                                             settings.bandwidth))
{
}

template <class T>
double aligner_processor<T>::delay(int channel) const
{
    return has(channel) ? 0 - d_channels[channel].path.delay().to_double()
                        : delay_estimate::unknown;
}

template <class T>
double aligner_processor<T>::freq(int channel) const
{
    return has(channel) ? d_channels[channel].coasting.estimate(1, 1).freq
                        : delay_estimate::unknown;
}

template <class T>
delay_estimate aligner_processor<T>::estimate(int channel) const
{
    if (channel == 0)
        return kernel::warp{}.estimate(1, 1);
    if (!has(channel) || !d_channels[channel].is_known)
        return {};
    const correction& it = d_channels[channel];
    const kernel::warp now{ 0, delay(channel), worthwhile(it.coasting.slope),
                            fraction_of(it.cycles.delay()),
                            d_correct_phase ? it.coasting.rate : 0 };
    // About the channel's own item 0, so that the centre need not be saved.
    delay_estimate result =
        now.about(-now.lag / (1 + now.slope)).estimate(1 / it.gain, it.coherence);
    result.centre = 0;
    return result;
}

template <class T>
void aligner_processor<T>::preset(int channel, const delay_estimate& known, double start)
{
    const kernel::warp line = kernel::warp::of(known).about(-start);
    if (channel == 0 || !has(channel) || !known.valid || !(known.gain > 0) ||
        !std::isfinite(line.lag + line.cycles) || std::abs(line.slope) > 0.5)
        return d_log.warn("ignored a preset for channel {}: it takes a valid estimate, "
                          "and a channel from 1 to {}",
                          channel, d_channels.size() - 1);
    const bool lacks_past =
        d_item > d_most_lead && line.lag < -static_cast<double>(d_most_lead);
    if (lacks_past || !make_room(line.lag))
        return d_log.warn(
            "ignored a preset for channel {}: the samples for a delay of {} "
            "are not kept",
            channel, line.lag);
    correction& it = d_channels[channel];
    it.coasting = line;
    it.coherence = known.coherence;
    steer(it, line, known.gain, 0);
    follow(channel);
}

template <class T>
void aligner_processor<T>::begin(const extent& in, bool)
{
    d_in = &in;
    comparer.begin();
    d_item = 0;
    hold();
}

template <class T>
reach aligner_processor<T>::reads() const
{
    return { d_item, d_most_lead + comparer.settings.frame + d_wide_filter.ntaps(),
             d_most_lag + d_wide_filter.latency() };
}

template <class T>
run aligner_processor<T>::make(input<T>& in, const outputs& out, int64_t most)
{
    int64_t count =
        in.ready(d_item, reads().ahead, std::min(most, comparer.frame_end() - d_item));
    if (count == 0)
        return { 0, in.ended };
    for (const correction& each : d_channels)
        count = std::min({ count, each.path.straight_for(), each.cycles.straight_for() });
    for (size_t i = 0; i < d_channels.size(); i++)
        correct(d_channels[i], out.next<T>(i), count, in.signals[i]);
    d_item += count;

    if (d_item == comparer.frame_end()) {
        if (!d_frozen)
            comparer.measure(
                in,
                [this](int channel) { return d_channels[channel].tracker.expected(); },
                [this](int channel, const kernel::measurement& found) {
                    return accept(d_channels[channel], found);
                });
        comparer.next_frame();
        for (int channel = 1; has(channel); channel++)
            follow(channel);
    }
    return { count };
}

template <class T>
timing aligner_processor<T>::timing_of(int port) const
{
    return { d_channels[port].last_run, d_channels[port].path.times_from(d_item).start };
}

template <class T>
void aligner_processor<T>::correct(correction& it, T* out, int64_t count,
                                   const kernel::signal_view<T>& x)
{
    it.last_run = it.path.times_from(d_item);
    const bool is_off = std::abs(it.coasting.rate) > negligible_offset;
    (is_off ? d_wide_filter : d_filter).evaluate(out, count, x, it.last_run);
    it.path.advance(count);
    // times_from(0) negates the trajectory, which gives the phase that undoes it.
    const times back = it.cycles.times_from(0);
    it.cycles.advance(count);
    const double cycles = fraction_of(back.start);
    const double rate = (back.step - position{ 1 }).to_double();
    if (cycles == 0 && rate == 0 && it.gain == 1)
        return;
    if constexpr (kernel::is_complex<T>)
        kernel::rotate(out, count, cycles, rate, it.gain);
    else
        volk_32f_s32f_multiply_32f(
            out, out, static_cast<float>(std::copysign(it.gain, turn(cycles).real())),
            count);
}

//! Steers for the next frame, as the measured one has already been output. Returns
//! whether the channel is locked.
template <class T>
bool aligner_processor<T>::accept(correction& it, const kernel::measurement& found)
{
    using verdict = kernel::channel_tracker::verdict;
    const verdict outcome = it.tracker.update(found);
    if (outcome == verdict::unusable) {
        coast(it);
        return false;
    }
    const bool jumps = outcome == verdict::starts || outcome == verdict::jumped;
    it.coasting = it.tracker.coasting();
    it.coherence = found.coherence;
    steer(it, it.tracker.line().about(comparer.settings.frame), it.tracker.gain(),
          jumps ? 0 : comparer.settings.window / 8);
    return outcome != verdict::jumped && !(outcome == verdict::turned && d_correct_phase);
}

//! Ramps the correction onto \p line, centred on the next output, over \p ramp items.
template <class T>
void aligner_processor<T>::steer(correction& it, kernel::warp line, double gain, int ramp)
{
    line = line.about(line.centre + ramp);
    it.path.steer(-std::clamp(line.lag, -limits::delay_range, limits::delay_range), ramp,
                  -worthwhile(line.slope));
    it.is_known = true;
    it.gain = d_correct_gain ? 1 / gain : 1;
    if (!d_correct_phase)
        return;
    const double now = fraction_of(it.cycles.delay());
    const double unsteered = now + line.rate * ramp;
    it.cycles = { now, -most_cycles, most_cycles };
    it.cycles.steer(unsteered + std::remainder(line.cycles - unsteered, 1),
                    kernel::is_complex<T> ? ramp : 0, line.rate);
}

template <class T>
double aligner_processor<T>::worthwhile(double slope) const
{
    return std::abs(slope * comparer.settings.window) > negligible_drift ? slope : 0;
}

template <class T>
void aligner_processor<T>::coast(correction& it)
{
    it.path.steer({}, 0, -worthwhile(it.coasting.slope));
    it.cycles.steer({}, 0, d_correct_phase ? it.coasting.rate : 0);
}

//! Once a channel's delay may pass max_lag within a frame, the search goes along with it.
template <class T>
void aligner_processor<T>::follow(int channel)
{
    correction& it = d_channels[channel];
    const comparison_settings& settings = comparer.settings;
    const double lag = delay(channel);
    const double pace =
        std::max(std::abs(it.coasting.slope), std::abs(it.path.rate().to_double()));
    const double travel = 2 * pace * settings.frame;
    const bool is_inside = std::abs(lag) + travel < settings.max_lag + 0.5;
    comparer.search_about(channel, is_inside ? 0 : std::llround(lag));
    const double range = settings.max_lag + travel;
    if (is_inside || (make_room(lag + range) && make_room(lag - range)))
        return;
    d_log.warn("channel {} has drifted further than the delay lines can grow, so its "
               "search begins again about a delay of 0",
               channel);
    it = { kernel::channel_tracker(settings.window) };
    comparer.search_about(channel, 0);
}

//! The lines grow by an eighth more than is needed, so that they seldom have to.
template <class T>
bool aligner_processor<T>::make_room(double lag)
{
    int64_t& most = lag > 0 ? d_most_lag : d_most_lead;
    if (std::abs(lag) + 1 <= static_cast<double>(most))
        return true;
    if (std::abs(lag) > limits::delay_range)
        return false;
    const int64_t before = std::exchange(most, std::llround(1.125 * std::abs(lag)) + 2);
    if (d_in->make_room(reads()))
        return true;
    most = before;
    return false;
}

template <class T>
void aligner_processor<T>::hold()
{
    for (correction& each : d_channels) {
        each.tracker.update({});
        coast(each);
    }
}

template <class T>
void aligner_processor<T>::obey(const freeze_command& request)
{
    d_frozen = request.frozen.value_or(d_frozen);
    if (d_frozen)
        hold();
}

template class aligner_processor<float>;
template class aligner_processor<std::complex<float>>;

} // namespace gr::fracdelay::streaming
