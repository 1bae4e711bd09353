// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "clocks/bridge_controller.h"
#include "stream/resampler_processor.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct bridge_settings {
    resampler_settings resampler;
    double latency; //!< seconds
};

//! A resampler that takes its speed, its fades and its silences from a bridge_controller.
template <class T>
class bridge_processor final : public processor<T>
{
public:
    //! \throws std::invalid_argument
    bridge_processor(warner& log, const bridge_settings& settings,
                     std::function<void()> status_due);

    const clocks::bridge_controller& controller() const { return d_controller; }
    int64_t lookahead() const { return d_resampler.lookahead(); }

    //! \param around with periods in outputs
    //! \param followed the new index of the controller's sink, if that is still connected
    void connect(clocks::neighbours around, std::optional<size_t> followed);

    //! \param unread inputs that have come, but are not in \p in yet
    //! \param progress for each sink, the outputs that it has taken less those made
    void poll(double time, const extent& in, int64_t unread,
              const std::vector<clocks::progress>& progress);

    int ms_until_next_poll() const { return d_controller.ms_until_next_poll(d_poll); }

    //! Whether there is no room for more input.
    bool is_full() const { return d_poll.in_hand() >= d_capacity; }

    //! The outputs that can be made now.
    int64_t outputs_for(const extent& in) const;

    void begin(const extent& in, bool new_run) override;
    reach reads() const override;
    run make(input<T>& in, const outputs& out, int64_t most) override;
    timing timing_of(int port) const override;

private:
    bool is_muting(const extent& in) const { return d_orders.mutes && !in.ended; }
    void fade(const outputs& out, int64_t count, int direction);

    const kernel::rates d_nominal;
    const double d_capacity; // seconds
    resampler_processor<T> d_resampler;
    const int64_t d_fade_length; // outputs
    clocks::bridge_controller d_controller;

    clocks::poll d_poll;
    clocks::orders d_orders;
    int64_t d_made = 0;
    int64_t d_level = 0;         // from silence to d_fade_length
    bool d_was_silence = false;  // the last run was all silence
    bool d_retells_time = false; // it was the first after a silence, or after the lock
    bool d_has_locked = false;
};

} // namespace gr::fracdelay::streaming
