// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/aligner.h>

#include "alignment/channel_tracker.h"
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
          d_channels(
              settings.nchannels,
              { kernel::channel_tracker(settings.window), { 0, -d_range, d_range }, 1 })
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
        if (channel < 0 || channel >= this->nsignals())
            return delay_estimate::unknown;
        return this->guarded(
            [&] { return 0 - d_channels[channel].path.delay().to_double(); });
    }

private:
    struct correction {
        kernel::channel_tracker tracker;
        kernel::trajectory path;
        T factor;
    };

    int64_t write(int64_t most) override
    {
        const int64_t now = this->produced();
        int64_t count = this->ready(std::min(most, this->d_frame_end - now), now);
        if (count == 0)
            return 0;
        for (const correction& each : d_channels)
            count = std::min(count, each.path.straight_for());
        for (int channel = 0; channel < this->nsignals(); channel++)
            correct(channel, count);

        if (now + count == this->d_frame_end) {
            if (!d_frozen)
                this->compare([this](int channel, const T* samples) {
                    return adjust(d_channels[channel], samples);
                });
            this->d_frame_end += this->d_settings.window;
        }
        return count;
    }

    void correct(int channel, int64_t count)
    {
        correction& it = d_channels[channel];
        this->render(d_engine, count, it.path.times_from(this->produced()), channel);
        it.path.advance(count);
        if (it.factor == T{ 1 })
            return;
        T* out = this->output(channel);
        if constexpr (!kernel::is_complex<T>)
            volk_32f_s32f_multiply_32f(out, out, it.factor, count);
        else
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
            volk_32fc_s32fc_multiply2_32fc(out, out, &it.factor, count);
#else
            volk_32fc_s32fc_multiply_32fc(out, out, it.factor, count);
#endif
    }

    //! Measures the frame that has just gone out, and steers for the next.
    bool adjust(correction& it, const T* samples)
    {
        kernel::channel_tracker& tracker = it.tracker;
        const int window = this->d_settings.window;
        using verdict = kernel::channel_tracker::verdict;
        const verdict outcome = tracker.update(
            this->d_meter.follow(samples, tracker.delay(window), tracker.last()));
        if (outcome == verdict::unusable) {
            it.path.steer({}, 0, 0);
            return false;
        }

        // A measurement stands for the middle of the part that overlaps.
        const int ramp = outcome == verdict::carries_on ? window / 16 : 0;
        const double age = (this->d_settings.frame + tracker.delay(0)) / 2;
        // A steady delay runs four times as fast, and a drift this small errs by -70 dB.
        const bool drifts = std::abs(tracker.rate() * window) > 2e-4;
        it.path.steer(-std::clamp(tracker.delay(age + ramp), -d_range, d_range), ramp,
                      drifts ? -tracker.rate() : 0);

        const double size = d_correct_gain ? 1 / tracker.gain() : 1;
        const double angle = d_correct_phase ? -tracker.phase() : 0;
        if constexpr (kernel::is_complex<T>)
            it.factor = std::polar(size, angle);
        else
            it.factor = static_cast<float>(std::copysign(size, std::cos(angle)));
        return true;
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
            each.path.steer({}, 0, 0);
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
                      bool correct_gain) -> sptr
{
    return gnuradio::make_block_sptr<aligner_impl<T>>(
        comparison_settings(nchannels, max_lag, window), correct_phase, correct_gain);
}

template class aligner<float>;
template class aligner<gr_complex>;

} // namespace gr::fracdelay
