// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/farrow_resampler.h>

#include "design/require.h"
#include "engine/resampler.h"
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
                          const std::string& length_key,
                          const std::optional<bursts>& marks)
        : block(typed_name<T>("farrow_resampler"), ports<T>(), ports<T>()),
          d_built(initial),
          d_rates(initial),
          d_resampler(initial, bandwidth, error_db, design),
          d_length_key(optional_key(length_key))
    {
        if (marks && d_length_key && length_key != marks->length_key)
            refuse("length_key", length_key, "empty with bursts, which have their own");
        this->take_bursts(marks);
        // A samp_rate that is one of the rates shows them to be in Hz.
        const double hz = marks ? marks->samp_rate : 0;
        this->d_radio.assume(hz == 0 || hz == initial.out ? 1 : hz / initial.in);

        const double longest_step =
            std::min(pace() * rate_swing * rate_swing, limits::rate_ratio);
        const int64_t reach =
            d_resampler.most_reach(longest_step) + std::llround(1.5 * longest_step) + 4;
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
        const times when = next_times();
        // Staying behind the input keeps the last output back for the last tags, and the
        // one before a boundary for its end tag.
        const int64_t wait =
            std::max<int64_t>(d_resampler.latency() + 1, std::ceil(1.5 * pace()));
        const int64_t length = this->signal().end;
        const position end{ this->ended() ? end_of(length) : length - wait };
        const int64_t count = when.first_reaching(end, most);
        if (count == 0)
            return 0;
        if (const pmt::pmt_t rate = this->d_radio.news(d_rates))
            this->emit(this->d_radio.rx_rate, rate);
        this->render(d_resampler, count, when);
        d_time = when[count];
        if (this->ended() && when.first_reaching(end, count + 1) == count)
            this->finish(count - 1, when[count - 1]);
        return count;
    }

    times next_times() const
    {
        const position step = d_resampler.step();
        if (this->produced() > 0 || !this->tails())
            return { d_time, step };
        const int64_t lead = times{ {}, step }.first_reaching(
                                 { d_resampler.latency() + 1 }, kernel::forever) -
                             1;
        return { position{} - step * lead, step };
    }

    //! The time at which a signal of \p length has gone by. A new filter may put that
    //! off, unless a length tag has told it.
    int64_t end_of(int64_t length)
    {
        if (this->tails() && (this->produced() == 0 || !this->burst()->has_length_tag()))
            d_tail = std::max<int64_t>(d_tail, d_resampler.latency() + 1);
        return length + d_tail;
    }

    int64_t promise(int64_t length) override
    {
        return outputs_until(0, next_times().start,
                             [&](position) { return position{ end_of(length) }; });
    }

    void begin_stream() override
    {
        d_time = {};
        d_tail = 0;
        d_resampler.restart();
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

    void notice(const tag_t& tag) override { this->d_radio.notice(tag); }

    void retag(tag_t& tag, int64_t item, position time) override
    {
        this->d_radio.retag(tag, time, d_rates, this->burst().has_value());
        if (!d_length_key || tag.key != d_length_key || this->burst())
            return;
        const double length = to_number(tag.value).value_or(-1);
        if (length < 0 || length > limits::delay_range)
            return this->d_log.warn(
                "passed on a length tag as it came: it must be a count "
                "of items, up to 2^26, but is {}",
                describe(tag.value));
        // Packets abut if each ends where a tag on the next will come out.
        const int64_t next = static_cast<int64_t>(tag.offset) + std::llround(length);
        tag.value = count_like(tag.value, outputs_until(item, time, [&](position step) {
                                   return tag_mover::nearest_from(next, step.to_double());
                               }));
    }

    //! The outputs from \p item, at \p time, until the time end(step). That is for a
    //! length tag, so new commands wait for those outputs.
    template <class Function>
    int64_t outputs_until(int64_t item, position time, Function end)
    {
        rates future = d_rates;
        times when{ time, d_resampler.step() };
        const auto run = [&](int64_t most) {
            const int64_t count = when.first_reaching(end(when.step), most);
            when = when.after(count);
            return count;
        };
        const int64_t count = this->rehearse(item, run, [&](const command& wish) {
            future = changed(future, wish);
            when.step = future.step();
        });
        this->hold_commands(item + count + !this->burst());
        return count;
    }

    const rates d_built;
    rates d_rates;
    kernel::resampler<T> d_resampler;
    position d_time; // of the next output
    int64_t d_tail = 0;
    const pmt::pmt_t d_length_key;
};

} // namespace

template <class T>
auto farrow_resampler<T>::make(double in_rate, double out_rate, double bandwidth,
                               double error_db, const std::optional<interpolator>& design,
                               const std::string& length_key,
                               const std::optional<bursts>& marks) -> sptr
{
    return gnuradio::make_block_sptr<farrow_resampler_impl<T>>(
        rates{ in_rate, out_rate }, bandwidth, error_db, design, length_key, marks);
}

template class farrow_resampler<float>;
template class farrow_resampler<gr_complex>;

} // namespace gr::fracdelay
