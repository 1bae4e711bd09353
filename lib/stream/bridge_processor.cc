// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/bridge_processor.h"

#include "design/maths.h"

namespace gr::fracdelay::streaming
{
namespace
{

//! Seconds. A raised cosine of this length spreads a tone by only some 200 Hz.
constexpr double fade_time = 5e-3;

//! The longest backlog that is told from a file, in seconds, and the samples that it may
//! take beyond those that any bridge needs: 64 MB if they are complex.
constexpr double longest_backlog = 10;
constexpr double backlog_samples = 0x1p23;

//! Seconds of input.
double checked_capacity(const bridge_settings& settings)
{
    const double seconds = clocks::bridge_controller::least_capacity_for(
        require_range("latency", settings.latency, 0.0, limits::bridge_latency));
    const double rate = settings.resampler.rates.checked().in;
    const double fastest = limits::delay_range / seconds / settings.resampler.nchannels;
    if (rate > fastest)
        refuse("in_rate", rate,
               fmt::format(
                   "at most {:.0f}, as {} s of each channel must fit in 2^26 samples",
                   fastest, seconds));
    return std::max(seconds,
                    std::min(longest_backlog + settings.latency,
                             backlog_samples / rate / settings.resampler.nchannels));
}

clocks::bridge_controller::listener warnings_to(warner& log,
                                                const bridge_settings& settings,
                                                std::function<void()> status_due)
{
    return {
        [&log, asked = settings.latency](double raised) {
            log.warn("latency (Latency) is {:.4g} s, which is too short for the way that "
                     "the source delivers and the sink takes; raised it to {:.3f} s",
                     asked, raised);
        },
        [&log, rates = settings.resampler.rates](double source, double sink) {
            log.warn("the source runs {:.4f} times as fast against the sink as in_rate "
                     "and out_rate say, which is more than crystals differ: it delivers "
                     "about {:.5g} Hz, and the sink takes about {:.5g} Hz. Check in_rate "
                     "and out_rate (Input Rate, Output Rate), which are {} and {}",
                     source / sink, source * rates.in, sink * rates.out, rates.in,
                     rates.out);
        },
        [&log] {
            log.warn("the Audio Sink drops samples and never waits, so its clock cannot "
                     "be followed. Set its OK to Block (ok_to_block) to Yes");
        },
        std::move(status_due)
    };
}

} // namespace

template <class T>
bridge_processor<T>::bridge_processor(warner& log, const bridge_settings& settings,
                                      std::function<void()> status_due)
    : d_nominal(settings.resampler.rates),
      d_capacity(checked_capacity(settings)),
      d_resampler(log, settings.resampler),
      d_fade_length(std::llround(std::ceil(fade_time * d_nominal.out))),
      d_controller({ settings.latency,
                     static_cast<double>(d_fade_length + 2) / d_nominal.out +
                         static_cast<double>(d_resampler.filter_reach()) / d_nominal.in,
                     d_capacity },
                   warnings_to(log, settings, std::move(status_due)))
{
    // Design now whichever filters the steering may need.
    for (const double speed : { 0.988, 1.012 })
        resampling_plan::of(speed * d_nominal.in / d_nominal.out,
                            settings.resampler.spec);
}

template <class T>
void bridge_processor<T>::connect(clocks::neighbours around,
                                  std::optional<size_t> followed)
{
    for (clocks::sink_info& sink : around.sinks)
        sink.period /= d_nominal.out;
    d_poll.taken.resize(around.sinks.size());
    if (followed && d_controller.has_clocks())
        d_controller.reconnect(around, *followed);
    else
        d_controller.connect(around);
}

template <class T>
void bridge_processor<T>::begin(const extent& in, bool new_run)
{
    d_resampler.obey({ d_nominal.in, {} });
    d_resampler.begin(in, new_run);
    d_controller.restart();
    d_orders = {};
    d_made = 0;
    d_has_locked = false;
    d_level = d_fade_length;
}

template <class T>
void bridge_processor<T>::poll(double time, const extent& in, int64_t unread,
                               const std::vector<clocks::progress>& progress)
{
    const position next = d_resampler.timing_of(0).next;
    const auto made = static_cast<double>(d_made);
    d_poll.time = time;
    d_poll.arrived = static_cast<double>(in.end + unread) / d_nominal.in;
    d_poll.position = next.to_double() / d_nominal.in;
    d_poll.made = made / d_nominal.out;
    for (size_t i = 0; i < progress.size(); i++)
        d_poll.taken[i] = { (made + progress[i].at_least) / d_nominal.out,
                            (made + progress[i].at_most) / d_nominal.out };
    d_poll.is_silent = d_level == 0;

    const double speed = std::exchange(d_orders, d_controller.see(d_poll)).speed;
    if (d_orders.speed != speed)
        d_resampler.obey({ d_nominal.in * d_orders.speed, {} });
    if (d_orders.mutes && d_made == 0)
        d_level = 0;  // nothing has been heard that would have to fade
    if (d_level == 0) // also forgets the zeros that the end of a call was played out with
        d_resampler.skip_to(std::max(
            next, position::from(std::max(d_orders.skip_to, 0.0) * d_nominal.in)));
}

template <class T>
int64_t bridge_processor<T>::outputs_for(const extent& in) const
{
    if (in.ended)
        return d_resampler.outputs_for(in);
    const double allowed =
        std::ceil(d_orders.limit * d_nominal.out) - static_cast<double>(d_made);
    const auto most = static_cast<int64_t>(std::clamp<double>(allowed, 0, INT32_MAX));
    if (is_muting(in))
        return d_level > 0 ? std::min(most, d_level) : most;
    return std::clamp<int64_t>(
        d_resampler.outputs_for(in) - d_orders.keeps_fade * d_fade_length, 0, most);
}

template <class T>
reach bridge_processor<T>::reads() const
{
    reach now = d_resampler.reads();
    now.pace = d_nominal.in / d_nominal.out;
    now.early = std::llround(std::ceil(d_capacity * d_nominal.in));
    now.past = 0; // the rate is only nudged
    return now;
}

template <class T>
run bridge_processor<T>::make(input<T>& in, const outputs& out, int64_t most)
{
    if (!in.ended)
        most = std::min(most, outputs_for(in));
    if (most == 0)
        return {};
    const bool mutes = is_muting(in);
    // Before a pause, the look-ahead is played out too, as at the end of a stream.
    const bool has_ended = in.ended;
    in.ended |= mutes && d_resampler.outputs_for(in) <= 2 * d_fade_length;
    const int64_t left = mutes && in.ended ? d_resampler.outputs_for(in) : 0;
    if (mutes && in.ended)
        d_level = std::min(d_level, left);
    d_was_silence = mutes && d_level == 0;
    const bool first_locks =
        d_controller.is_locked() && !std::exchange(d_has_locked, true);
    d_retells_time = !d_was_silence && (d_level == 0 || first_locks);

    run made{ most };
    if (d_was_silence) {
        for (size_t port = 0; port < out.nports; port++)
            std::fill_n(out.next<T>(port), most, T{});
    } else if (left > d_level) {
        made = d_resampler.make(in, out, std::min(most, left - d_level));
        fade(out, made.count, 0);
    } else {
        made = d_resampler.make(in, out, most);
        fade(out, made.count, mutes ? -1 : 1);
    }
    in.ended = has_ended;
    made.last &= has_ended;
    d_made += made.count;
    return made;
}

template <class T>
void bridge_processor<T>::fade(const outputs& out, int64_t count, int direction)
{
    for (int64_t i = 0; i < count && d_level + direction <= d_fade_length; i++) {
        d_level += direction;
        const auto gain = static_cast<float>(
            hann(1 - static_cast<double>(d_level) / static_cast<double>(d_fade_length)));
        for (size_t port = 0; port < out.nports; port++)
            out.next<T>(port)[i] *= gain;
    }
}

//! Keeps tags off inserted silence, and reports the nominal rates, not the steered ones.
template <class T>
timing bridge_processor<T>::timing_of(int port) const
{
    timing now = d_resampler.timing_of(port);
    now.rates = d_nominal;
    now.has_jumped = d_retells_time;
    if (d_was_silence) {
        now.next = { -forever };
        now.last_run = { now.next, {} };
    }
    return now;
}

template class bridge_processor<float>;
template class bridge_processor<std::complex<float>>;

} // namespace gr::fracdelay::streaming
