// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/carrier.h"
#include "hardware/core_kernel.h"
#include "stream/delay_input.h"
#include <cstdint>
#include <gnuradio/fracdelay/sinc_kernel.h>

namespace gr::fracdelay::streaming
{

struct delay_command {
    std::optional<double> delay{};
    std::optional<double> ramp{};    //!< outputs over which to glide to that delay
    std::optional<double> rate{};    //!< the delay's change per output from then on
    std::optional<double> channel{}; //!< that an estimator measured
};

struct delay_settings {
    //! \throws std::invalid_argument
    static delay_settings checked(double delay, std::optional<double> min_delay,
                                  std::optional<double> max_delay, bool causal,
                                  double carrier = 0)
    {
        return { delay, delay_range::around(delay, delay, min_delay, max_delay, causal),
                 causal, carrier };
    }

    double delay;
    delay_range range;
    bool causal = false;
    double carrier = 0; //!< cycles per sample
};

//! Delays each channel by one commanded delay, through a sinc, a Farrow filter or a model
//! of a hardware core.
template <class T, class Kernel>
class delay_processor final : public processor<T, delay_command>
{
public:
    //! \param design the kernel's arguments
    template <class... Design>
    delay_processor(warner& log, const delay_settings& settings, const Design&... design)
        : d_log(log),
          d_filter(design...),
          d_carrier(settings.carrier),
          d_schedule(log, { settings.delay }, settings.range,
                     { d_filter.ntaps(), d_filter.latency(), settings.causal }),
          d_input(log)
    {
    }

    delay_schedule& schedule() { return d_schedule; }
    const delay_schedule& schedule() const { return d_schedule; }

    //! How many outputs \p in allows now. Not valid for a burst.
    int64_t outputs_for(const extent& in) const
    {
        return in.ready(d_schedule.item(), reads().ahead, forever);
    }

    void begin(const extent& in, bool) override
    {
        d_schedule.begin(in);
        d_input.begin();
    }

    reach reads() const override { return d_schedule.reads(); }

    run make(input<T>& in, const outputs& out, int64_t most) override
    {
        run planned = d_schedule.plan(most);
        if (in.has_control && planned.count > 0) {
            d_input.make_room(d_schedule, in);
            planned = d_schedule.plan(most);
        }
        int64_t count = planned.count;
        d_last_run = in.has_control && count > 0 ? d_input.apply(d_schedule, in, count)
                                                 : d_schedule.times_of(0);
        for (size_t i = 0; i < in.signals.size() && count > 0; i++) {
            T* y = out.next<T>(i);
            d_filter.evaluate(y, count, in.signals[i], d_last_run);
            if (d_last_run.delays)
                d_carrier.apply(y, count, d_last_run.delays);
            else
                d_carrier.apply(y, count, d_schedule.delay(0),
                                position{ 1 } - d_last_run.step);
        }
        if constexpr (is_core) {
            if (d_filter.has_clipped())
                d_log.warn("clipped the input: the core takes values from -1 to 1");
        }
        return d_schedule.advance(planned, count);
    }

    timing timing_of(int) const override
    {
        const double added = std::clamp<double>(
            d_input.last_added(), -limits::delay_range, limits::delay_range);
        return { d_last_run,
                 d_schedule.times_of(0).start - position::from(added),
                 { 1, 1 },
                 d_schedule.lead_in() };
    }

    void prepare(delay_command& request) override
    {
        d_schedule.foresee(request.delay.value_or(NAN));
    }
    void obey(const delay_command& request) override { steer(d_schedule, request); }

    int64_t count_outputs(const input<T>&, int64_t length,
                          command_queue<delay_command>& pending) override
    {
        return d_schedule.count_outputs(
            length, pending, [this](delay_schedule& copy, const delay_command& request) {
                steer(copy, request);
            });
    }

private:
    static constexpr bool is_core = std::is_same_v<Kernel, hardware::core_kernel<T>>;

    void steer(delay_schedule& schedule, const delay_command& request)
    {
        if (request.channel > d_lowest_channel)
            return d_log.warn(
                "ignored an estimate of channel {}: one delay cannot follow "
                "several, and this one follows channel {}",
                *request.channel, d_lowest_channel);
        d_lowest_channel = request.channel.value_or(d_lowest_channel);
        delay_move move{ {}, request.ramp.value_or(0), request.rate.value_or(0) };
        if (request.delay)
            move.delays = { *request.delay };
        if (only_jumps() && (move.ramp != 0 || move.rate != 0))
            return d_log.warn("ignored a command with a ramp or a rate: a sinc delay can "
                              "only jump; the Farrow delay glides");
        if constexpr (is_core) {
            for (double& delay : move.delays) {
                if (!d_filter.delays.has_fraction_of(delay))
                    return d_log.warn("ignored delay {}: a sinc core's fraction is built "
                                      "in, so it moves only by whole samples",
                                      delay);
                const double asked = delay;
                delay = d_filter.delays.within_ram(asked);
                if (delay < asked)
                    d_log.warn("a delay of {} is past the core's max_delay, and stops at "
                               "{}, as in the core",
                               asked, delay);
            }
        }
        schedule.steer(std::move(move));
    }

    bool only_jumps() const
    {
        if constexpr (is_core)
            return d_filter.delays.fraction.has_value();
        return std::is_same_v<Kernel, kernel::sinc<T>>;
    }

    warner& d_log;
    Kernel d_filter;
    kernel::carrier<T> d_carrier;
    delay_schedule d_schedule;
    delay_input d_input;
    times d_last_run;
    double d_lowest_channel = HUGE_VAL; // of those that commands have named
};

} // namespace gr::fracdelay::streaming
