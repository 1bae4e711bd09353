// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/delay_meter.h"
#include "design/require.h"
#include "runtime/lock_status.h"
#include "runtime/stream_block.h"

namespace gr::fracdelay
{

struct comparison_settings {
    comparison_settings(int nchannels, int max_lag, int window)
        : nchannels(require_range("nchannels", nchannels, 2, limits::channels)),
          max_lag(require_range("max_lag", max_lag, 1, limits::window / 2.0)),
          window(require_range("window", window, 64, limits::window)),
          frame(std::max(window, 2 * max_lag))
    {
    }

    int nchannels;
    int max_lag;
    int window;
    int frame; //!< items in one measurement: at least half of them overlap at any lag
};

//! A block that compares its inputs with input 0, once a window.
template <class T, class Interface>
class comparing_block : public stream_block<T, Interface>
{
public:
    bool locked(int channel) const final
    {
        if (channel <= 0 || channel >= this->nsignals())
            return channel == 0;
        return this->guarded([&] { return d_status[channel].locked(); });
    }

protected:
    explicit comparing_block(const comparison_settings& settings)
        : stream_block<T, Interface>(settings.nchannels),
          d_settings(settings),
          d_meter(settings.frame, settings.frame, settings.max_lag),
          d_frame_end(settings.frame),
          d_status(settings.nchannels)
    {
        this->message_port_register_out(lock_status::port());
        d_meter.prepare();
    }

    void begin_stream() override
    {
        d_frame_end = d_settings.frame;
        for (int channel = 1; channel < this->nsignals(); channel++)
            d_status[channel].update(*this, channel, false);
    }

    //! Calls measure(channel, samples), which says if it succeeded, on the present frame.
    template <class Function>
    void compare(Function measure)
    {
        const auto samples = [this](int channel) {
            const auto x = this->signal(channel);
            return x.data + (d_frame_end - d_settings.frame - x.first);
        };
        d_meter.set_reference(samples(0));
        for (int channel = 1; channel < this->nsignals(); channel++)
            d_status[channel].update(*this, channel, measure(channel, samples(channel)));
    }

    const comparison_settings d_settings;
    kernel::delay_meter<T> d_meter;
    int64_t d_frame_end;

private:
    std::vector<lock_status> d_status;
};

} // namespace gr::fracdelay
