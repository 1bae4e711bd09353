// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/channel_tracker.h"
#include "stream/comparison.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct aligner_settings : comparison_settings {
    bool correct_phase;
    bool correct_gain;
    double bandwidth; //!< fraction of Nyquist
};

struct freeze_command {
    std::optional<bool> frozen{};
};

//! Matches each channel to channel 0, by what was measured on the frame before.
template <class T>
class aligner_processor final : public processor<T, freeze_command>
{
public:
    aligner_processor(warner& log, const aligner_settings& settings);

    comparison<T> comparer;

    bool frozen() const { return d_frozen; }

    //! See aligner. NaN if there is no such channel.
    double delay(int channel) const;
    double freq(int channel) const;
    delay_estimate estimate(int channel) const;
    void preset(int channel, const delay_estimate& known, double start);

    void begin(const extent& in, bool) override;
    reach reads() const override;
    run make(input<T>& in, const outputs& out, int64_t most) override;
    timing timing_of(int port) const override;
    void obey(const freeze_command& request) override;

private:
    static constexpr double most_cycles = 0x1p50;

    struct correction {
        kernel::channel_tracker tracker;
        kernel::trajectory path{ 0, -limits::delay_range, limits::delay_range };
        kernel::trajectory cycles{ 0, -most_cycles, most_cycles };
        double gain = 1;
        kernel::warp coasting{}; //!< its rates apply while nothing is measured
        double coherence = 0;    //!< as last measured or preset
        bool is_known = false;   //!< it has been either
        times last_run{};
    };

    bool has(int channel) const
    {
        return channel >= 0 && channel < comparer.settings.nchannels;
    }
    void correct(correction& it, T* out, int64_t count, const kernel::signal_view<T>& x);
    bool accept(correction& it, const kernel::measurement& found);
    void steer(correction& it, kernel::warp line, double gain, int ramp);
    double worthwhile(double slope) const;
    void coast(correction& it);
    void follow(int channel);
    bool make_room(double lag);
    void hold();

    warner& d_log;
    const bool d_correct_phase;
    const bool d_correct_gain;
    const extent* d_in = nullptr;
    int64_t d_most_lag;  // that a correction or a search may reach
    int64_t d_most_lead; // likewise
    std::vector<correction> d_channels;
    kernel::farrow<T> d_filter;
    kernel::farrow<T> d_wide_filter; // for a channel whose tuner is off
    int64_t d_item = 0;
    bool d_frozen = false;
};

} // namespace gr::fracdelay::streaming
