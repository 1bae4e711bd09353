// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/profile_delay.h>

#include "design/require.h"
#include "engine/delay_profile.h"
#include "engine/rotate.h"
#include "runtime/stream_block.h"
#include <gnuradio/fracdelay/farrow_kernel.h>

namespace gr::fracdelay
{
namespace
{

using kernel::position;

template <class T>
class profile_delay_impl final : public stream_block<T, profile_delay<T>>
{
public:
    profile_delay_impl(double samp_rate, kernel::delay_profile profile, double start_time,
                       double carrier_freq, const interpolator& design)
        : sync_block(typed_name<T>("profile_delay"), ports<T>(), ports<T>()),
          d_samp_rate(samp_rate),
          d_profile(std::move(profile)),
          d_start{ 0, require_finite("start_time", start_time) - d_profile.origin() },
          d_carrier(require_finite("carrier_freq", carrier_freq) / samp_rate),
          d_engine(design),
          d_anchors{ d_start }
    {
        if (!kernel::is_complex<T> && carrier_freq != 0)
            refuse("carrier_freq", carrier_freq,
                   "0 for real samples; profile_delay_cc applies one");
        this->set_reach(d_engine, d_profile.min_delay(), d_profile.max_delay());
    }

    double delay() const override
    {
        return this->guarded([this] {
            return d_profile.at(time_of(this->produced())).delay / d_samp_rate;
        });
    }

    int lookahead() const override { return static_cast<int>(this->ahead()); }

private:
    //! An item whose time is known, in seconds since the profile's origin.
    struct anchor {
        int64_t item;
        double time;
    };

    int64_t write(int64_t most) override
    {
        const int64_t now = this->produced();
        int64_t count = this->ready(most, now);
        if (count == 0)
            return 0;
        while (d_anchors.size() > 1 && d_anchors[1].item <= now)
            d_anchors.pop_front();
        const auto line = d_profile.at(time_of(now));
        if (line.outside && !d_outside)
            warn_outside(time_of(now));
        d_outside = line.outside;

        count = std::min(count, line.count);
        if (d_anchors.size() > 1)
            count = std::min(count, d_anchors[1].item - now);
        this->render(d_engine, count,
                     { position{ now } - position::from(line.delay),
                       position{ 1 } - position::from(line.slope) });
        if constexpr (kernel::is_complex<T>) {
            if (d_carrier != 0)
                kernel::rotate(this->output(0), count, -d_carrier * line.delay,
                               -d_carrier * line.slope);
        }
        return count;
    }

    void begin_stream() override
    {
        d_anchors = { d_start };
        d_outside = false;
    }

    void notice(const tag_t& tag) override
    {
        if (const auto time = this->d_radio.time_in(tag))
            d_anchors.push_back(
                { static_cast<int64_t>(tag.offset),
                  (static_cast<double>(time->seconds) - d_profile.origin()) +
                      time->fraction });
    }

    double time_of(int64_t item) const
    {
        return d_anchors[0].time +
               static_cast<double>(item - d_anchors[0].item) / d_samp_rate;
    }

    void warn_outside(double time)
    {
        const double origin = d_profile.origin();
        this->d_log.warn("the stream's time is {:.6f} s, but the profile runs from "
                         "{:.6f} to {:.6f} s; holding the nearest delay. The time comes "
                         "from start_time or an rx_time tag",
                         origin + time, origin, origin + d_profile.duration());
    }

    const double d_samp_rate;
    const kernel::delay_profile d_profile;
    const anchor d_start;
    const double d_carrier; // cycles per sample
    kernel::farrow<T> d_engine;
    std::deque<anchor> d_anchors; // the one in force, then those to come
    bool d_outside = false;
};

} // namespace

template <class T>
auto profile_delay<T>::make(double samp_rate, std::vector<double> times,
                            std::vector<double> delays, double start_time,
                            double carrier_freq, const interpolator& design) -> sptr
{
    return gnuradio::make_block_sptr<profile_delay_impl<T>>(
        samp_rate, kernel::delay_profile(samp_rate, std::move(times), std::move(delays)),
        start_time, carrier_freq, design);
}

template class profile_delay<float>;
template class profile_delay<gr_complex>;

} // namespace gr::fracdelay
