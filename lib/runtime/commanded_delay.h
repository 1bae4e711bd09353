// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/require.h"
#include "runtime/stream_block.h"
#include <cstdint>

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
                    const std::string& tag_key, const std::optional<bursts>& marks,
                    bool glides)
        : d_filter(std::move(filter)),
          d_settings(settings),
          d_latency(settings.causal ? d_filter.latency() : 0),
          d_glides(glides),
          d_tag_key(optional_key(tag_key)),
          d_path(settings.delay, settings.low, settings.high)
    {
        this->take_bursts(marks);
        this->d_radio.assume(marks ? marks->samp_rate : 0);
        this->set_reach(d_filter, settings.low + d_latency, settings.high + d_latency);
        this->d_link.prefer_buffers_of(16384);
        this->listen("delay", { { "delay", &command::delay },
                                { "ramp", &command::ramp },
                                { "rate", &command::rate } });
    }

    //! Lets the block change the times of the outputs for input \p item on, which is
    //! outside the signal in a burst's tails. Returns for how many of \p count it has.
    virtual int64_t modulate(kernel::times&, int64_t /*item*/, int64_t count)
    {
        return count;
    }

    //! Lets the block replace a commanded delay, which is in range, with one it can give.
    virtual double allowed(double delay) { return delay; }

    //! Follows each run of outputs.
    virtual void rendered() {}

    Kernel& filter() { return d_filter; }

    int64_t cursor() const final { return this->produced() - d_lead.value_or(0); }

    void begin_stream() override
    {
        d_lead.reset();
        d_promise = {};
    }

private:
    struct packet {
        int64_t length = -1;
        int64_t end = 0; //!< as an input item
    };

    int64_t write(int64_t most) final
    {
        const int64_t length = this->signal().end;
        if (!this->ended() && length <= this->ahead())
            return 0;
        const int64_t item = this->produced() - lead();
        kernel::times when = d_path.times_from(item - d_latency);
        const int64_t until_end =
            this->ended() ? items_left(when, item, length) : kernel::forever;
        int64_t count = std::min({ most, until_end, d_path.straight_for() });
        if (item < length || !this->ended())
            count = item < 0 ? std::min(count, -item) : this->ready(count, item);
        if (count == 0 || (count = modulate(when, item, count)) == 0)
            return 0;

        this->render(d_filter, count, when);
        rendered();
        d_path.advance(count);
        if (!when.delays)
            this->expect(d_path.times_from(item + count - d_latency).start);
        if (this->burst() && count == until_end)
            end_burst(when, item, count);
        return count;
    }

    //! Outputs before the one for the burst's first item. Settled when first asked for.
    int64_t lead()
    {
        if (!d_lead) {
            const int64_t whole = this->has_control()
                                      ? std::llround(std::floor(min_delay()))
                                      : d_path.delay().whole;
            d_lead = this->tails()
                         ? std::max<int64_t>(d_filter.latency() - d_latency - whole, 0)
                         : 0;
        }
        return *d_lead;
    }

    //! The outputs from \p item, along \p when, until a signal of \p length has gone by.
    int64_t items_of_signal(const kernel::times& when, int64_t item, int64_t length) const
    {
        if (!this->tails())
            return length - item;
        const int64_t gone = length + d_filter.ntaps() - 1 - d_filter.latency();
        if (this->has_control())
            return std::max<int64_t>(length, gone + d_latency +
                                                 std::llround(std::floor(max_delay()))) -
                   item;
        const auto past_last = kernel::position{ gone - 1 } +
                               kernel::position::from(2 * kernel::time_tolerance);
        return std::max(length - item, when.first_reaching(past_last, kernel::forever));
    }

    //! The same, but a length that has gone out in a tag is kept to.
    int64_t items_left(const kernel::times& when, int64_t item, int64_t length) const
    {
        if (length == d_promise.length)
            return d_promise.end - item;
        // A jump may pass the end of a burst, whose last tags still need an output.
        return std::max<int64_t>(items_of_signal(when, item, length),
                                 this->burst() ? 1 : 0);
    }

    void end_burst(const kernel::times& when, int64_t item, int64_t count)
    {
        if (items_of_signal(when, item, this->signal().end) > count)
            this->d_log.warn(
                "cut the tail of the burst at item {}: its delay grew after its "
                "length tag had gone out",
                this->burst()->first_item());
        this->finish(count - 1, when[count - 1]);
    }

    int64_t promise(int64_t length) final
    {
        kernel::trajectory path = d_path;
        int64_t item = -lead();
        const auto run = [&](int64_t most) {
            const int64_t from = item;
            for (int64_t count = 1; count > 0; item += count) {
                count = std::min(
                    { most - (item - from), path.straight_for(),
                      items_of_signal(path.times_from(item - d_latency), item, length) });
                path.advance(count);
            }
            return item - from;
        };
        const int64_t outputs =
            this->rehearse(0, run, [&](const command& wish) { steer(path, wish); });
        d_promise = { length, item };
        return outputs;
    }

    void notice(const tag_t& tag) final
    {
        if (this->tails() && tag.offset == 0)
            this->d_radio.notice(tag);
        if (d_tag_key && tag.key == d_tag_key)
            this->receive(tag.value,
                          tag.offset ? static_cast<int64_t>(tag.offset) + lead() : 0);
    }

    // A burst's time is that of its first output.
    void retag(tag_t& tag, int64_t item, kernel::position) final
    {
        if (this->tails() && tag.offset == 0 && item == 0)
            this->d_radio.retag(tag, { -lead() }, { 1, 1 }, true);
    }

    void obey(const command& wish) final
    {
        steer(d_path, wish);
        this->expect(
            d_path.times_from(this->produced() - d_lead.value_or(0) - d_latency).start);
    }

    void steer(kernel::trajectory& path, const command& wish)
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
        if (target)
            target = allowed(*target);
        const double fastest = limits::delay_range;
        path.steer(target, std::llround(log.clamp("ramp", ramp, 0, 0x1p53).value_or(0)),
                   log.clamp("rate", rate, -fastest, fastest).value_or(0));
    }

    Kernel d_filter;
    const delay_settings d_settings;
    const int d_latency;
    const bool d_glides;
    const pmt::pmt_t d_tag_key;
    kernel::trajectory d_path;
    std::optional<int64_t> d_lead;
    packet d_promise;
};

} // namespace gr::fracdelay
