// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/aligner.h>

#include "alignment/channel_tracker.h"
#include "engine/rotate.h"
#include "runtime/comparing_block.h"
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <volk/volk.h>

namespace gr::fracdelay
{
namespace
{

template <class T>
class aligner_impl final : public comparing_block<T, aligner<T>>
{
    using base = typename aligner_impl::comparing_block;

public:
    aligner_impl(const comparison_settings& settings, bool correct_phase,
                 bool correct_gain)
        : sync_block(typed_name<T>("aligner"), ports<T>(settings.nchannels),
                     ports<T>(settings.nchannels)),
          base(settings),
          d_correct_phase(correct_phase),
          d_correct_gain(correct_gain),
          d_range(settings.max_lag + 1),
          d_channels(settings.nchannels, { kernel::channel_tracker(settings.window),
                                           { 0, -d_range, d_range } }),
          d_engine(kernel::interpolator_for(settings.max_freq))
    {
        this->set_reach(d_engine, -d_range, std::max<double>(d_range, settings.frame));
        this->d_link.prefer_buffers_of(65536);
        this->listen("freeze", { { "freeze", &command::freeze } });
    }

    void set_frozen(bool frozen) override { this->set(&command::freeze, frozen); }
    bool frozen() const override
    {
        return this->guarded([this] { return d_frozen; });
    }
    int lookahead() const override { return static_cast<int>(this->ahead()); }

    double delay(int channel) const override
    {
        return read(channel,
                    [](const correction& it) { return 0 - it.path.delay().to_double(); });
    }
    double freq(int channel) const override
    {
        return read(channel,
                    [](const correction& it) { return it.coasting.estimate(1, 1).freq; });
    }

    void preset(int channel, const delay_estimate& known, double start) override
    {
        this->guarded([&] {
            const kernel::warp line = kernel::warp::of(known).about(-start);
            if (channel < 1 || channel >= this->nsignals() || !known.valid ||
                !(known.gain > 0) || !std::isfinite(line.lag + line.cycles) ||
                std::abs(line.slope) > 0.5)
                return this->d_log.warn("ignored a preset for channel {}: it takes a "
                                        "valid estimate, and a channel from 1 to {}",
                                        channel, this->nsignals() - 1);
            d_channels[channel].coasting = line;
            steer(d_channels[channel], line, known.gain, 0);
        });
    }

private:
    static constexpr double most_cycles = 0x1p50;

    struct correction {
        kernel::channel_tracker tracker;
        kernel::trajectory path;
        kernel::trajectory cycles{ 0, -most_cycles, most_cycles };
        double gain = 1;
        kernel::warp coasting{}; //!< its rates are kept to when nothing is measured
    };

    template <class Function>
    double read(int channel, Function value_of) const
    {
        if (channel < 0 || channel >= this->nsignals())
            return delay_estimate::unknown;
        return this->guarded([&] { return value_of(d_channels[channel]); });
    }

    int64_t write(int64_t most) override
    {
        const int64_t now = this->produced();
        int64_t count = this->ready(std::min(most, this->d_frame_end - now), now);
        if (count == 0)
            return 0;
        for (const correction& each : d_channels)
            count =
                std::min({ count, each.path.straight_for(), each.cycles.straight_for() });
        for (int channel = 0; channel < this->nsignals(); channel++)
            correct(channel, count);

        if (now + count == this->d_frame_end) {
            if (!d_frozen)
                this->compare();
            this->d_frame_end += this->d_settings.window;
        }
        return count;
    }

    void correct(int channel, int64_t count)
    {
        correction& it = d_channels[channel];
        this->render(d_engine, count, it.path.times_from(this->produced()), channel);
        it.path.advance(count);
        // A trajectory's times run against it, just as the phase has to.
        const kernel::times back = it.cycles.times_from(0);
        it.cycles.advance(count);
        const double cycles = part_of(back.start);
        const double rate = (back.step - kernel::position{ 1 }).to_double();
        T* out = this->output(channel);
        if (cycles == 0 && rate == 0 && it.gain == 1)
            return;
        if constexpr (kernel::is_complex<T>)
            kernel::rotate(out, count, cycles, rate, it.gain);
        else
            volk_32f_s32f_multiply_32f(
                out, out, static_cast<float>(std::copysign(it.gain, turn(cycles).real())),
                count);
    }

    static double part_of(kernel::position cycles)
    {
        return kernel::position{ 0, cycles.fraction }.to_double();
    }

    kernel::measurement expected(int channel) const override
    {
        return d_channels[channel].tracker.expected();
    }

    // The frame has just gone out, so this steers for the next.
    bool accept(int channel, const kernel::measurement& found) override
    {
        correction& it = d_channels[channel];
        using verdict = kernel::channel_tracker::verdict;
        const verdict outcome = it.tracker.update(found);
        if (outcome == verdict::unusable) {
            coast(it);
            return false;
        }
        const bool jumps = outcome == verdict::starts || outcome == verdict::jumped;
        it.coasting = it.tracker.coasting();
        steer(it, it.tracker.line().about(this->d_settings.frame), it.tracker.gain(),
              jumps ? 0 : this->d_settings.window / 8);
        return outcome != verdict::jumped &&
               !(outcome == verdict::turned && d_correct_phase);
    }

    //! Joins \p line, whose centre is the next output, after \p ramp items.
    void steer(correction& it, kernel::warp line, double gain, int ramp)
    {
        line = line.about(line.centre + ramp);
        it.path.steer(-std::clamp(line.lag, -d_range, d_range), ramp,
                      -worthwhile(line.slope));
        it.gain = d_correct_gain ? 1 / gain : 1;
        if (!d_correct_phase)
            return;
        const double now = part_of(it.cycles.delay());
        const double unsteered = now + line.rate * ramp;
        it.cycles = { now, -most_cycles, most_cycles };
        it.cycles.steer(unsteered + std::remainder(line.cycles - unsteered, 1),
                        kernel::is_complex<T> ? ramp : 0, line.rate);
    }

    //! A steady delay runs faster, and a drift this small errs by -70 dB.
    double worthwhile(double slope) const
    {
        return std::abs(slope * this->d_settings.window) > 2e-4 ? slope : 0;
    }

    void coast(correction& it)
    {
        it.path.steer({}, 0, -worthwhile(it.coasting.slope));
        it.cycles.steer({}, 0, d_correct_phase ? it.coasting.rate : 0);
    }

    void begin_stream() override
    {
        base::begin_stream();
        hold();
    }

    void hold()
    {
        for (correction& each : d_channels) {
            each.tracker.update({});
            coast(each);
        }
    }

    void obey(const command& wish) override
    {
        d_frozen = wish.freeze != 0;
        if (d_frozen)
            hold();
    }

    const bool d_correct_phase;
    const bool d_correct_gain;
    const double d_range;
    std::vector<correction> d_channels;
    kernel::farrow<T> d_engine;
    bool d_frozen = false;
};

} // namespace

template <class T>
auto aligner<T>::make(int nchannels, int max_lag, int window, bool correct_phase,
                      bool correct_gain, double max_freq) -> sptr
{
    return gnuradio::make_block_sptr<aligner_impl<T>>(
        comparison_settings(nchannels, max_lag, window, max_freq), correct_phase,
        correct_gain);
}

template class aligner<float>;
template class aligner<gr_complex>;

} // namespace gr::fracdelay
