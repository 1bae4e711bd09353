// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/carrier.h"
#include "engine/delay_profile.h"
#include "stream/processor.h"
#include <cstdint>
#include <deque>

namespace gr::fracdelay::streaming
{

struct profile_settings {
    double samp_rate; //!< Hz
    kernel::delay_profile profile;
    std::optional<double> start_time; //!< seconds
    double carrier_freq;              //!< Hz
    interpolator design;
};

//! Delays by a table of times and delays.
template <class T>
class profile_processor final : public processor<T>
{
public:
    //! \throws std::invalid_argument
    profile_processor(warner& log, profile_settings settings)
        : d_log(log),
          d_samp_rate(settings.samp_rate),
          d_profile(std::move(settings.profile)),
          d_start_time(settings.start_time),
          d_carrier(kernel::is_complex<T>
                        ? require_finite("carrier_freq", settings.carrier_freq) /
                              d_samp_rate
                        : 0,
                    HUGE_VAL),
          d_filter(settings.design)
    {
        require_finite("start_time", d_start_time.value_or(0));
        if (!kernel::is_complex<T> && settings.carrier_freq != 0)
            refuse("carrier_freq", settings.carrier_freq,
                   "0 for real samples; profile_delay_cc applies one");
    }

    //! The delay of the next output, in seconds.
    double delay() const { return d_profile.at(time_now()).delay / d_samp_rate; }

    //! Says that \p item, which is still to come, has the time seconds + fraction.
    void anchor(int64_t item, double seconds, double fraction)
    {
        if (is_dated(seconds) == is_dated(d_profile.origin()))
            return d_anchors.push_back(
                { item, (seconds - d_profile.origin()) + fraction });
        // Such a clock tells only how much time has passed since its first tag.
        if (!d_other_clock) {
            d_other_clock = { seconds, time_at(item, d_anchors.back()) - fraction };
            if (d_start_time.value_or(0) != 0)
                warn_of(seconds + fraction, "going on from start_time");
        }
        const auto [first_seconds, first_time] = *d_other_clock;
        d_anchors.push_back({ item, (seconds - first_seconds) + fraction + first_time });
    }

    void begin(const extent&, bool new_run) override
    {
        d_anchors = { { 0, new_run ? first_time() : time_now() } };
        d_other_clock.reset();
        d_item = 0;
        d_outside = false;
    }

    reach reads() const override
    {
        const int64_t behind =
            position::from(d_profile.max_delay()).ceil() + d_filter.ntaps();
        const int64_t ahead =
            d_filter.latency() - position::from(d_profile.min_delay()).whole;
        return { d_item, std::max<int64_t>(behind, 0), std::max<int64_t>(ahead, 0) };
    }

    run make(input<T>& in, const outputs& out, int64_t most) override
    {
        int64_t count = in.ready(d_item, reads().ahead, most);
        if (count == 0)
            return { 0, in.ended };
        drop_old_anchors();
        const auto stretch = d_profile.at(time_now());
        if (stretch.outside && !d_outside)
            warn_of(d_profile.origin() + time_now(), "holding the nearest delay");
        d_outside = stretch.outside;

        count = std::min(count, stretch.count);
        if (d_anchors.size() > 1)
            count = std::min(count, d_anchors[1].item - d_item);
        const position delay = position::from(stretch.delay);
        const position rate = position::from(stretch.slope);
        d_last_run = { position{ d_item } - delay, position{ 1 } - rate };
        d_filter.evaluate(out.next<T>(0), count, in.signals[0], d_last_run);
        d_carrier.apply(out.next<T>(0), count, delay, rate);
        d_item += count;
        drop_old_anchors();
        return { count };
    }

    timing timing_of(int) const override
    {
        return { d_last_run,
                 position{ d_item } - position::from(d_profile.at(time_now()).delay) };
    }

private:
    //! An item whose time is known, in seconds since the profile's origin.
    struct known_time {
        int64_t item;
        double time;
    };

    //! UNIX time passed this in 1973, and no clock that counts from zero runs as long.
    static bool is_dated(double seconds) { return seconds >= 1e8; }

    //! If only one of the table and start_time is dated, the other's 0 is at its start.
    double first_time() const
    {
        const double start = d_start_time.value_or(0);
        const double origin = d_profile.origin();
        return (is_dated(start) && !is_dated(origin) ? 0 : start) -
               (is_dated(origin) && !is_dated(start) ? 0 : origin);
    }

    void drop_old_anchors()
    {
        while (d_anchors.size() > 1 && d_anchors[1].item <= d_item)
            d_anchors.pop_front();
    }

    double time_at(int64_t item, known_time from) const
    {
        return from.time + static_cast<double>(item - from.item) / d_samp_rate;
    }

    double time_now() const { return time_at(d_item, d_anchors[0]); }

    void warn_of(double time, const char* outcome)
    {
        const double origin = d_profile.origin();
        d_log.warn("the stream's time is {:.6f} s, but the profile runs from {:.6f} to "
                   "{:.6f} s; {}. The time comes from start_time or an rx_time tag",
                   time, origin, origin + d_profile.duration(), outcome);
    }

    warner& d_log;
    const double d_samp_rate;
    const kernel::delay_profile d_profile;
    const std::optional<double> d_start_time;
    const kernel::carrier<T> d_carrier;
    kernel::farrow<T> d_filter;
    std::deque<known_time> d_anchors; // the one in force, then those to come
    //! For a clock that is dated where the table is not, or the reverse: a whole second
    //! of it, and the profile's time then.
    std::optional<std::pair<double, double>> d_other_clock;
    int64_t d_item = 0;
    times d_last_run;
    bool d_outside = false;
};

} // namespace gr::fracdelay::streaming
