// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/delay_meter.h"
#include "design/require.h"
#include "runtime/lock_status.h"
#include "runtime/stream_block.h"
#include <cstdint>

namespace gr::fracdelay
{

struct comparison_settings {
    comparison_settings(int nchannels, int max_lag, int window, double max_freq)
        : nchannels(require_range("nchannels", nchannels, 2, limits::channels)),
          max_lag(require_range("max_lag", max_lag, 1, limits::window / 2.0)),
          window(require_range("window", window, 64, limits::window)),
          frame(std::max(window, 2 * max_lag)),
          max_freq(max_freq)
    {
    }

    int nchannels;
    int max_lag;
    int window;
    int frame; //!< items in one measurement: at least half of them overlap at any lag
    double max_freq;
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
          d_meter(settings.frame, settings.frame, settings.max_lag, settings.max_freq),
          d_frame_end(settings.frame),
          d_status(settings.nchannels),
          d_failures(settings.nchannels)
    {
        this->message_port_register_out(lock_status::port());
        this->message_port_register_out(d_port);
        d_meter.prepare();
    }

    void begin_stream() override
    {
        d_frame_end = d_settings.frame;
        std::fill(d_failures.begin(), d_failures.end(), 0);
        for (int channel = 1; channel < this->nsignals(); channel++)
            d_status[channel].update(*this, channel, false);
    }

    //! What the present frame should measure, where that is known.
    virtual kernel::measurement expected(int channel) const = 0;

    //! Takes a channel's measurement, and says whether it is locked.
    virtual bool accept(int channel, const kernel::measurement& found) = 0;

    //! Measures the present frame.
    void compare()
    {
        const auto samples = [this](int channel) {
            const auto x = this->signal(channel);
            return x.data + (d_frame_end - d_settings.frame - x.first);
        };
        d_meter.set_reference(samples(0));
        for (int channel = 1; channel < this->nsignals(); channel++) {
            const kernel::measurement found =
                d_meter.measure(samples(channel), expected(channel),
                                is_time_to_search(d_failures[channel]));
            d_failures[channel] = found.valid ? 0 : d_failures[channel] + 1;
            const bool locked = accept(channel, found);
            if (locked)
                publish(channel, found.estimate());
            else if (!std::isnan(found.excess_freq))
                this->d_log.warn("channel {} is off in frequency by {:.3g} cycles per "
                                 "sample, past max_freq ({})",
                                 channel, found.excess_freq, d_settings.max_freq);
            d_status[channel].update(*this, channel, locked);
        }
    }

    const comparison_settings d_settings;
    kernel::delay_meter<T> d_meter;
    int64_t d_frame_end;

private:
    //! Trying every frequency takes longer than a window lasts, so it is done ever more
    //! rarely.
    static bool is_time_to_search(int64_t failures)
    {
        return failures % std::min<int64_t>(power_of_two_from(failures / 8 + 1), 64) == 0;
    }

    void publish(int channel, const delay_estimate& found)
    {
        pmt::pmt_t message = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            message = pmt::dict_add(message, pmt::mp(key), value);
        };
        add("channel", pmt::from_long(channel));
        for (const auto& [key, value] : { std::pair{ "delay", found.delay },
                                          { "phase", found.phase },
                                          { "gain", found.gain },
                                          { "coherence", found.coherence },
                                          { "freq", found.freq },
                                          { "drift", found.drift },
                                          { "centre", found.centre } })
            add(key, pmt::from_double(value));
        const int64_t age = this->signal().end - d_frame_end + d_settings.frame;
        add("start", pmt::from_uint64(this->nitems_read(0) -
                                      std::min<uint64_t>(age, this->nitems_read(0))));
        this->message_port_pub(d_port, message);
    }

    std::vector<lock_status> d_status;
    std::vector<int64_t> d_failures; // in a row
    const pmt::pmt_t d_port = pmt::mp("estimate");
};

} // namespace gr::fracdelay
