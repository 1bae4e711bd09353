// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/farrow_resampler.h>

#include "engine/resampler.h"
#include "runtime/command_queue.h"
#include "runtime/stream_block.h"

namespace gr::fracdelay
{
namespace
{

using kernel::position;
using kernel::rates;
using kernel::times;

constexpr double rate_swing = 2; // how far each rate may move, either way

//! The rates after a command. Where their ratio would pass its limit, the new one yields.
rates changed(rates now, const command& wish)
{
    const auto near = [](double rate, double other) {
        return std::clamp(rate, other / limits::rate_ratio, other * limits::rate_ratio);
    };
    if (wish.out_rate)
        return { wish.in_rate.value_or(now.in),
                 near(*wish.out_rate, wish.in_rate.value_or(now.in)) };
    return { near(wish.in_rate.value_or(now.in), now.out), now.out };
}

template <class T>
class farrow_resampler_impl final : public stream_block<T, farrow_resampler<T>>
{
public:
    farrow_resampler_impl(rates initial, double bandwidth, double error_db,
                          const std::optional<interpolator>& design,
                          const std::string& length_key)
        : block(typed_name<T>("farrow_resampler"), ports<T>(), ports<T>()),
          d_built(initial),
          d_rates(initial),
          d_resampler(initial, bandwidth, error_db, design),
          d_length_key(length_key.empty() ? pmt::pmt_t() : pmt::mp(length_key))
    {
        const double longest_step =
            std::min(pace() * rate_swing * rate_swing, limits::rate_ratio);
        const int64_t reach =
            d_resampler.ntaps(longest_step * 1.03) / 2 + std::llround(longest_step) + 4;
        this->set_reach(reach, reach);
        this->set_relative_rate(1 / pace());
        this->listen("rate", [this](const pmt::pmt_t& message) {
            if (const auto wish = parse_command(message,
                                                { { "out_rate", &command::out_rate },
                                                  { "in_rate", &command::in_rate } },
                                                this->d_log))
                submit(*wish);
        });
    }

    void set_in_rate(double hz) override { set(&command::in_rate, hz); }
    void set_out_rate(double hz) override { set(&command::out_rate, hz); }
    double in_rate() const override { return current().in; }
    double out_rate() const override { return current().out; }

private:
    int write(int noutput_items, gr_vector_const_void_star&,
              gr_vector_void_star& outputs) override
    {
        const position end{ this->signal().end };
        int64_t done = 0;
        while (done < noutput_items) {
            const int64_t until_next = run_due(this->produced() + done);
            const times when{ d_time, d_resampler.step() };
            // Staying a step behind the input keeps the last output back for the last
            // tags.
            const int64_t wait =
                std::max<int64_t>(d_resampler.latency() + 1, when.step.ceil());
            const int64_t count =
                when.first_reaching(this->ended() ? end : end - position{ wait },
                                    std::min(noutput_items - done, until_next));
            if (count == 0)
                break;
            announce_rate(done);
            this->render(d_resampler, outputs, done, count, when);
            done += count;
            d_time = when[count];
            if (when.first_reaching(end, count + 1) == count)
                this->flush_tags(done - 1, when[count - 1]);
        }
        return static_cast<int>(done);
    }

    void begin_stream() override
    {
        d_time = {};
        d_commands.clear();
        d_packets_until = 0;
        d_tagged_rates.clear();
        d_tag_scale = 1;
        d_announced_out_rate = 0;
    }

    int64_t cursor() const override { return d_time.whole; }
    double pace() const override { return d_resampler.step().to_double(); }

    rates current() const
    {
        const std::lock_guard lock(this->d_mutex);
        return d_rates;
    }

    void set(std::optional<double> command::*field, double hz)
    {
        const std::lock_guard lock(this->d_mutex);
        command wish;
        wish.*field = hz;
        submit(wish);
    }

    void submit(command wish)
    {
        const auto limit = [this](const char* name, std::optional<double>& rate,
                                  double built) {
            if (rate)
                rate = this->d_log.clamp(name, *rate, built / rate_swing,
                                         built * rate_swing);
        };
        limit("in_rate", wish.in_rate, d_built.in);
        limit("out_rate", wish.out_rate, d_built.out);
        wish.offset = std::max(this->own_item(wish.offset), d_packets_until);
        d_commands.push(wish, this->produced(), this->d_log);
        run_due(this->produced());
    }

    int64_t run_due(int64_t now)
    {
        return d_commands.run_due(now, [this](const command& wish) {
            d_rates = changed(d_rates, wish);
            if (wish.in_rate.value_or(d_rates.in) != d_rates.in ||
                wish.out_rate.value_or(d_rates.out) != d_rates.out)
                this->d_log.warn(
                    "the rates' ratio must be from 1/{0} to {0}; using {1} to {2}",
                    limits::rate_ratio, d_rates.in, d_rates.out);
            d_resampler.set_rates(d_rates);
        });
    }

    // in_rate may be in any unit, so a radio's own word on its rate is better. An rx_time
    // needs the one on its own item, which may come after it.
    void notice(const tag_t& tag) override
    {
        if (!pmt::eq(tag.key, d_rx_rate))
            return;
        if (const double rate = to_number(tag.value).value_or(0);
            std::isnormal(rate) && rate > 0)
            d_tagged_rates.emplace_back(tag.offset, rate);
    }

    void retag(tag_t& tag, int64_t item, position time) override
    {
        const auto sample = static_cast<int64_t>(tag.offset);
        for (; !d_tagged_rates.empty() && d_tagged_rates[0].first <= sample;
             d_tagged_rates.pop_front())
            d_tag_scale = d_tagged_rates[0].second / d_rates.in;
        if (!tag.value)
            return;
        if (pmt::eq(tag.key, d_rx_rate))
            tag.value = rescaled_rate(tag.value);
        else if (pmt::eq(tag.key, d_rx_time))
            tag.value = later_time(tag.value, (time - position{ sample }).to_double());
        else if (d_length_key && pmt::eq(tag.key, d_length_key))
            tag.value = rescaled_length(tag.value, sample, item, time);
    }

    pmt::pmt_t rescaled_rate(const pmt::pmt_t& value)
    {
        const auto rate = to_number(value);
        if (!rate)
            return unchanged(value, "rx_rate", "a number");
        d_announced_out_rate = d_rates.out;
        return pmt::from_double(*rate / d_rates.in * d_rates.out);
    }

    //! In a stream that has an rx_rate, a new output rate gets a new tag.
    void announce_rate(int64_t index)
    {
        if (d_announced_out_rate == 0 || d_announced_out_rate == d_rates.out)
            return;
        d_announced_out_rate = d_rates.out;
        tag_t tag;
        tag.key = d_rx_rate;
        tag.value = pmt::from_double(d_tag_scale * d_rates.out);
        tag.srcid = this->alias_pmt();
        this->emit(tag, index);
    }

    pmt::pmt_t later_time(const pmt::pmt_t& value, double samples)
    {
        const auto time = to_radio_time(value);
        if (!time)
            return unchanged(value, "rx_time", "a tuple of seconds and their fraction");
        const double fraction = time->fraction + samples / (d_tag_scale * d_rates.in);
        // Seconds are unsigned: a time before 0 keeps a negative fraction.
        const auto seconds = static_cast<double>(time->seconds);
        const double carry = std::clamp(std::floor(fraction), -seconds, 0x1p53);
        return pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(seconds + carry)),
                               pmt::from_double(fraction - carry));
    }

    //! The outputs from \p item to where a tag at the packet's end will come out.
    pmt::pmt_t rescaled_length(const pmt::pmt_t& value, int64_t sample, int64_t item,
                               position time)
    {
        const double length = to_number(value).value_or(-1);
        if (length < 0 || length > limits::delay_range)
            return unchanged(value, "length", "a count of items, up to 2^26");

        const int64_t packet_end = sample + std::llround(length);
        rates future = d_rates;
        times when{ time, d_resampler.step() };
        int64_t end = item;
        const auto& pending = d_commands.pending();
        for (auto next = pending.begin();; ++next) {
            const int64_t unchanged_for =
                next == pending.end() ? kernel::forever : next->first - end;
            const int64_t count = when.first_reaching(
                tag_mover::nearest_from(packet_end, when.step), unchanged_for);
            end += count;
            if (count < unchanged_for)
                break;
            future = changed(future, next->second);
            when = { when[count], future.step() };
        }
        d_packets_until = std::max(d_packets_until, end + 1);
        return pmt::is_uint64(value) ? pmt::from_uint64(end - item)
                                     : pmt::from_long(end - item);
    }

    pmt::pmt_t unchanged(const pmt::pmt_t& value, const char* name, const char* expected)
    {
        this->d_log.warn("passed on a {} tag as it came: it must be {}, but is {}", name,
                         expected, describe(value));
        return value;
    }

    const rates d_built;
    rates d_rates;
    kernel::resampler<T> d_resampler;
    position d_time; // of the next output
    command_queue d_commands;

    const pmt::pmt_t d_rx_rate = pmt::mp("rx_rate");
    const pmt::pmt_t d_rx_time = pmt::mp("rx_time");
    const pmt::pmt_t d_length_key;
    int64_t d_packets_until = 0; // a change before this item would falsify a length tag
    std::deque<std::pair<int64_t, double>> d_tagged_rates; // by input item
    double d_tag_scale = 1; // an rx_rate over the rate that it stands for
    double d_announced_out_rate = 0;
};

} // namespace

template <class T>
auto farrow_resampler<T>::make(double in_rate, double out_rate, double bandwidth,
                               double error_db, const std::optional<interpolator>& design,
                               const std::string& length_key) -> sptr
{
    return gnuradio::make_block_sptr<farrow_resampler_impl<T>>(
        rates{ in_rate, out_rate }, bandwidth, error_db, design, length_key);
}

template class farrow_resampler<float>;
template class farrow_resampler<gr_complex>;

} // namespace gr::fracdelay
