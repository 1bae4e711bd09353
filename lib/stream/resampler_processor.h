// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/processor.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct rate_command {
    std::optional<double> in_rate{};
    std::optional<double> out_rate{};
};

struct resampler_settings {
    kernel::rates rates;
    resampling_spec spec;
    std::optional<interpolator> bare;
    int nchannels = 1;
    bool carries_tags = false;

    bool operator==(const resampler_settings& other) const
    {
        return rates == other.rates && spec.values() == other.spec.values() &&
               bare == other.bare && nchannels == other.nchannels &&
               carries_tags == other.carries_tags;
    }
};

//! The rates that run, and those last asked for. Two commands of one rate each can thus
//! reach any possible pair, although the pair between them is impossible.
struct commanded_rates {
    void obey(const rate_command& request, warner& log);

    kernel::rates running;
    kernel::rates asked = running;
};

//! Resamples each channel at one pair of commanded rates.
template <class T>
class resampler_processor final : public processor<T, rate_command>
{
public:
    //! \throws std::invalid_argument
    resampler_processor(warner& log, const resampler_settings& settings);

    kernel::rates rates() const { return d_rates.running; }

    void begin(const extent& in, bool new_run) override;
    reach reads() const override;
    run make(input<T>& in, const outputs& out, int64_t most) override;
    timing timing_of(int) const override { return { d_last_run, d_time, rates() }; }
    void obey(const rate_command& request) override;
    int64_t count_outputs(const input<T>& in, int64_t length,
                          command_queue<rate_command>& pending) override;

    //! How many inputs past an output's time the filter needs.
    int64_t filter_reach() const { return filter().latency() + 1; }

    //! How many inputs past its time an output waits for, which its tags may lengthen.
    int64_t lookahead() const;

    //! Drops the input before \p time, which must not precede the next output's time.
    void skip_to(position time);

    //! How many outputs \p in allows now. Not valid for a burst.
    int64_t outputs_for(const extent& in) const { return plan(in, forever).count; }

    /*!
     * \brief Counts the outputs from number \p item, whose time is \p time, up to the
     * first that has reached \p end, under the \p pending commands.
     */
    int64_t outputs_until(const command_queue<rate_command>& pending, int64_t item,
                          position time, position end);

private:
    const kernel::resampler<T>& filter() const { return d_filters[0]; }
    run plan(const extent& in, int64_t most) const;
    times next_times(const extent& in) const;
    int64_t reach_at(double step) const;
    void make_room_for(double step);

    warner& d_log;
    const bool d_carries_tags;
    commanded_rates d_rates;
    std::vector<kernel::resampler<T>> d_filters;
    double d_longest_step = 0; // that d_reach allows for
    int64_t d_reach = 0;
    int64_t d_most_reach = 0; // at any rates

    bool d_has_begun = false;
    position d_time; // of the next output
    times d_last_run;
    std::optional<int64_t> d_counted_tail; // samples; fixed once a length tag is out
};

} // namespace gr::fracdelay::streaming
