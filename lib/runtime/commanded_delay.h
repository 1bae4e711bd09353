// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/require.h"
#include "engine/trajectory.h"
#include "runtime/command_queue.h"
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
        const std::lock_guard lock(this->d_mutex);
        return d_path.delay().to_double();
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
        this->prefer_calls_of(8192);
        this->listen("delay", [this](const pmt::pmt_t& message) { receive(message, 0); });
    }

    void set(double delay, double ramp)
    {
        const std::lock_guard lock(this->d_mutex);
        submit({ 0, delay, ramp });
    }

    //! Lets the block change the times of some outputs; returns how many it has seen to.
    virtual int64_t modulate(kernel::times&, gr_vector_const_void_star&,
                             int64_t /*first*/, int64_t count)
    {
        return count;
    }

    void begin_stream() override { d_commands.clear(); }

private:
    int write(int noutput_items, gr_vector_const_void_star& inputs,
              gr_vector_void_star& outputs) final
    {
        const int total = this->ready(noutput_items);
        for (int64_t done = 0, count = 0; done < total; done += count) {
            const int64_t now = this->produced() + done;
            const int64_t until_next = run_due(now);
            kernel::times when = d_path.times_from(now - d_latency);
            count =
                modulate(when, inputs, done,
                         std::min({ total - done, until_next, d_path.straight_for() }));
            this->render(d_filter, outputs, done, count, when);
            d_path.advance(count);
        }
        return total;
    }

    void notice(const tag_t& tag) final
    {
        if (d_tag_key && pmt::eq(tag.key, d_tag_key))
            receive(tag.value, static_cast<int64_t>(tag.offset));
    }

    void receive(const pmt::pmt_t& message, int64_t earliest)
    {
        auto wish = parse_command(message,
                                  { { "delay", &command::delay },
                                    { "ramp", &command::ramp },
                                    { "rate", &command::rate } },
                                  this->d_log);
        if (!wish)
            return;
        wish->offset = std::max(this->own_item(wish->offset), earliest);
        submit(*wish);
    }

    void submit(command wish)
    {
        warner& log = this->d_log;
        if (!d_glides && (wish.ramp.value_or(0) != 0 || wish.rate.value_or(0) != 0)) {
            log.warn("ignored ramp and rate: a sinc delay can only jump; the Farrow "
                     "delay glides");
            wish.ramp = wish.rate = 0;
        }
        const double fastest = limits::delay_range;
        if (wish.delay &&
            !(wish.delay = log.clamp("delay", *wish.delay, min_delay(), max_delay())))
            return;
        wish.ramp = log.clamp("ramp", wish.ramp.value_or(0), 0, 0x1p53);
        wish.rate = log.clamp("rate", wish.rate.value_or(0), -fastest, fastest);
        d_commands.push(wish, this->produced(), log);
        run_due(this->produced());
    }

    int64_t run_due(int64_t now)
    {
        return d_commands.run_due(now, [this](const command& wish) {
            d_path.steer(wish.delay, std::llround(wish.ramp.value_or(0)),
                         wish.rate.value_or(0));
        });
    }

    Kernel d_filter;
    const delay_settings d_settings;
    const int d_latency;
    const bool d_glides;
    const pmt::pmt_t d_tag_key;
    kernel::trajectory d_path;
    command_queue d_commands;
};

} // namespace gr::fracdelay
