// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/farrow_resampler.h>

#include "engine/resampler.h"
#include "runtime/radio_tags.h"
#include "runtime/stream_block.h"

namespace gr::fracdelay
{
namespace
{

using kernel::position;
using kernel::rates;
using kernel::times;

constexpr double rate_swing = 2; // how far each rate may move, either way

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
        this->listen("rate", { { "out_rate", &command::out_rate },
                               { "in_rate", &command::in_rate } });
    }

    void set_in_rate(double hz) override { this->set(&command::in_rate, hz); }
    void set_out_rate(double hz) override { this->set(&command::out_rate, hz); }
    double in_rate() const override
    {
        return this->guarded([this] { return d_rates.in; });
    }
    double out_rate() const override
    {
        return this->guarded([this] { return d_rates.out; });
    }

private:
    int64_t write(int64_t most) override
    {
        const position end{ this->signal().end };
        const times when{ d_time, d_resampler.step() };
        // Staying a step behind the input keeps the last output back for the last tags.
        const int64_t wait =
            std::max<int64_t>(d_resampler.latency() + 1, when.step.ceil());
        const int64_t count =
            when.first_reaching(this->ended() ? end : end - position{ wait }, most);
        if (count == 0)
            return 0;
        if (auto tag = d_radio.news(d_rates)) {
            tag->srcid = this->alias_pmt();
            this->emit(*tag, 0);
        }
        this->render(d_resampler, count, when);
        d_time = when[count];
        if (when.first_reaching(end, count + 1) == count)
            this->flush_tags(count - 1, when[count - 1]);
        return count;
    }

    void begin_stream() override
    {
        d_time = {};
        d_radio = radio_tags(this->d_log);
    }

    int64_t cursor() const override { return d_time.whole; }
    double pace() const override { return d_resampler.step().to_double(); }

    void obey(const command& wish) override
    {
        d_rates = changed(d_rates, wish);
        d_resampler.set_rates(d_rates);
    }

    //! The rates after a command. Where their ratio would pass its limit, the new one
    //! yields.
    rates changed(rates now, const command& wish)
    {
        const auto limit = [this](const char* name, std::optional<double> rate,
                                  double built) {
            return rate ? this->d_log.clamp(name, *rate, built / rate_swing,
                                            built * rate_swing)
                        : rate;
        };
        const auto out = limit("out_rate", wish.out_rate, d_built.out);
        const rates wanted{ limit("in_rate", wish.in_rate, d_built.in).value_or(now.in),
                            out.value_or(now.out) };
        now = wanted;
        const double other = out ? now.in : now.out;
        double& yielding = out ? now.out : now.in;
        yielding =
            std::clamp(yielding, other / limits::rate_ratio, other * limits::rate_ratio);
        if (!(now == wanted))
            this->d_log.warn(
                "the rates' ratio must be from 1/{0} to {0}; using {1} to {2}",
                limits::rate_ratio, now.in, now.out);
        return now;
    }

    void notice(const tag_t& tag) override { d_radio.notice(tag); }

    void retag(tag_t& tag, int64_t item, position time) override
    {
        d_radio.retag(tag, time, d_rates);
        if (d_length_key && tag.key == d_length_key)
            tag.value =
                rescaled_length(tag.value, static_cast<int64_t>(tag.offset), item, time);
    }

    //! The outputs from \p item to where a tag at the packet's end will come out.
    pmt::pmt_t rescaled_length(const pmt::pmt_t& value, int64_t sample, int64_t item,
                               position time)
    {
        const double length = to_number(value).value_or(-1);
        if (length < 0 || length > limits::delay_range) {
            this->d_log.warn("passed on a length tag as it came: it must be a count of "
                             "items, up to 2^26, but is {}",
                             describe(value));
            return value;
        }

        const int64_t packet_end = sample + std::llround(length);
        rates future = d_rates;
        times when{ time, d_resampler.step() };
        int64_t end = item;
        const auto& pending = this->d_commands.pending();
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
        this->d_commands.hold_until(end + 1); // a change before would falsify this tag
        return pmt::is_uint64(value) ? pmt::from_uint64(end - item)
                                     : pmt::from_long(end - item);
    }

    const rates d_built;
    rates d_rates;
    kernel::resampler<T> d_resampler;
    position d_time; // of the next output
    radio_tags d_radio{ this->d_log };
    const pmt::pmt_t d_length_key;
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
