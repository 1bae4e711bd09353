// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/require.h"
#include "runtime/stream_block.h"

namespace gr::fracdelay
{

//! A delay and its range, with the defaults filled in and checked.
struct delay_settings {
    delay_settings(double delay, std::optional<double> min_delay,
                   std::optional<double> max_delay, bool causal)
        : delay(require_range("delay", delay, causal ? 0 : -limits::delay_range,
                              limits::delay_range)),
          low(min_delay.value_or(causal ? 0 : std::min(delay, 0.0) - 16)),
          high(max_delay.value_or(std::max(delay, 0.0) + 4096)),
          causal(causal)
    {
        require_range("min_delay", low, causal ? 0 : -limits::delay_range,
                      limits::delay_range);
        require_range("max_delay", high, low, limits::delay_range + std::min(low, 0.0));
        require_range("delay", delay, low, high);
    }

    double delay;
    double low;
    double high;
    bool causal;
};

//! A delay block that obeys setters, messages and tags: all but the choice of filter.
template <class T, class Interface, class Kernel>
class commanded_delay : public stream_block<T, Interface>
{
public:
    double delay() const final
    {
        return this->guarded([this] { return d_path.delay().to_double(); });
    }
    double min_delay() const final { return d_settings.low; }
    double max_delay() const final { return d_settings.high; }
    int latency() const final { return d_latency; }
    int lookahead() const final { return static_cast<int>(this->ahead()); }

protected:
    commanded_delay(Kernel filter, const delay_settings& settings,
                    const std::string& tag_key, bool glides)
        : d_filter(std::move(filter)),
          d_settings(settings),
          d_latency(settings.causal ? d_filter.latency() : 0),
          d_glides(glides),
          d_tag_key(tag_key.empty() ? pmt::pmt_t() : pmt::mp(tag_key)),
          d_path(settings.delay, settings.low, settings.high)
    {
        this->set_reach(d_filter, settings.low + d_latency, settings.high + d_latency);
        this->d_link.prefer_buffers_of(16384);
        this->listen("delay", { { "delay", &command::delay },
                                { "ramp", &command::ramp },
                                { "rate", &command::rate } });
    }

    //! Lets the block change the times of some outputs; returns how many it has seen to.
    virtual int64_t modulate(kernel::times&, int64_t count) { return count; }

private:
    int64_t write(int64_t most) final
    {
        int64_t count = this->ready(std::min(most, d_path.straight_for()));
        if (count == 0)
            return 0;
        kernel::times when = d_path.times_from(this->produced() - d_latency);
        count = modulate(when, count);
        this->render(d_filter, count, when);
        d_path.advance(count);
        return count;
    }

    void notice(const tag_t& tag) final
    {
        if (d_tag_key && tag.key == d_tag_key)
            this->receive(tag.value, static_cast<int64_t>(tag.offset));
    }

    void obey(const command& wish) final
    {
        warner& log = this->d_log;
        double ramp = wish.ramp.value_or(0);
        double rate = wish.rate.value_or(0);
        if (!d_glides && (ramp != 0 || rate != 0)) {
            log.warn("ignored ramp and rate: a sinc delay can only jump; the Farrow "
                     "delay glides");
            ramp = rate = 0;
        }
        std::optional<double> target = wish.delay;
        if (target && !(target = log.clamp("delay", *target, min_delay(), max_delay())))
            return;
        const double fastest = limits::delay_range;
        d_path.steer(target, std::llround(log.clamp("ramp", ramp, 0, 0x1p53).value_or(0)),
                     log.clamp("rate", rate, -fastest, fastest).value_or(0));
    }

    Kernel d_filter;
    const delay_settings d_settings;
    const int d_latency;
    const bool d_glides;
    const pmt::pmt_t d_tag_key;
    kernel::trajectory d_path;
};

} // namespace gr::fracdelay
