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

double fraction_of(position cycles) { return position{ 0, cycles.fraction }.to_double(); }

} // namespace

template <class T>
aligner_processor<T>::aligner_processor(warner& log, const aligner_settings& settings)
    : comparer(log, settings),
      d_log(log),
      d_correct_phase(settings.correct_phase),
      d_correct_gain(settings.correct_gain),
      d_range(settings.max_lag + 1),
      d_channels(settings.nchannels,
                 { kernel::channel_tracker(settings.window), { 0, -d_range, d_range } }),
      d_filter(kernel::interpolator_for(settings.max_freq, settings.bandwidth))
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
void aligner_processor<T>::preset(int channel, const delay_estimate& known, double start)
{
    const kernel::warp line = kernel::warp::of(known).about(-start);
    if (channel == 0 || !has(channel) || !known.valid || !(known.gain > 0) ||
        !std::isfinite(line.lag + line.cycles) || std::abs(line.slope) > 0.5)
        return d_log.warn("ignored a preset for channel {}: it takes a valid estimate, "
                          "and a channel from 1 to {}",
                          channel, d_channels.size() - 1);
    d_channels[channel].coasting = line;
    steer(d_channels[channel], line, known.gain, 0);
}

template <class T>
void aligner_processor<T>::begin(const extent&, bool)
{
    comparer.begin();
    d_item = 0;
    hold();
}

template <class T>
reach aligner_processor<T>::reads() const
{
    const int range = comparer.settings.max_lag + 1;
    return { d_item, std::max(range, comparer.settings.frame) + d_filter.ntaps(),
             range + d_filter.latency() };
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
    d_filter.evaluate(out, count, x, it.last_run);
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
    steer(it, it.tracker.line().about(comparer.settings.frame), it.tracker.gain(),
          jumps ? 0 : comparer.settings.window / 8);
    return outcome != verdict::jumped && !(outcome == verdict::turned && d_correct_phase);
}

//! Ramps the correction onto \p line, centred on the next output, over \p ramp items.
template <class T>
void aligner_processor<T>::steer(correction& it, kernel::warp line, double gain, int ramp)
{
    line = line.about(line.centre + ramp);
    it.path.steer(-std::clamp(line.lag, -d_range, d_range), ramp,
                  -worthwhile(line.slope));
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
