// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/delay_meter.h"
#include "design/maths.h"
#include "stream/processor.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct comparison_settings {
    //! \throws std::invalid_argument
    comparison_settings(int nchannels, int max_lag, int window,
                        std::optional<double> max_freq)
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
    std::optional<double> max_freq;
};

//! Callbacks for a comparison's results.
struct comparison_listener {
    //! \p age is how many items ago the frame began.
    std::function<void(int channel, const delay_estimate&, int64_t age)> estimated;
    std::function<void(int channel, bool locked)> lock_changed;
};

//! Measures each channel against channel 0, a frame at a time, once a window.
template <class T>
class comparison
{
public:
    comparison(warner& log, const comparison_settings& settings)
        : settings(settings),
          d_log(log),
          d_meter(settings.frame, settings.frame, settings.max_lag, settings.max_freq),
          d_channels(settings.nchannels)
    {
        d_meter.prepare();
    }

    const comparison_settings settings;
    comparison_listener listener; //!< to be set before any input comes

    bool locked(int channel) const
    {
        return channel == 0 || (channel > 0 && channel < settings.nchannels &&
                                d_channels[channel].locked);
    }

    int64_t frame_end() const { return d_frame_end; }
    void next_frame() { d_frame_end += settings.window; }

    //! Has the search for a channel reach max_lag to either side of \p lag.
    void search_about(int channel, int64_t lag) { d_channels[channel].middle = lag; }

    void begin()
    {
        d_frame_end = settings.frame;
        for (int channel = 1; channel < settings.nchannels; channel++) {
            d_channels[channel].failures = 0;
            d_channels[channel].has_signal = false;
            set_locked(channel, false);
        }
    }

    /*!
     * \brief Measures the present frame.
     * \param expected gives what a channel should measure, where that is known
     * \param accept takes a channel and its measurement, and says whether it is locked
     */
    template <class Expected, class Accept>
    void measure(const input<T>& in, Expected expected, Accept accept)
    {
        const int64_t first = d_frame_end - settings.frame;
        d_meter.set_reference(in.signals[0].address(first));
        for (int channel = 1; channel < settings.nchannels; channel++) {
            int64_t& failures = d_channels[channel].failures;
            bool& has_signal = d_channels[channel].has_signal;
            kernel::measurement foreseen = expected(channel);
            if (!foreseen.valid) // by turns, as both would not keep up with a radio
                foreseen.treated = failures % 4 < 2 ? kernel::treatment::plain
                                                    : kernel::treatment::whitened;
            // A lost channel may have begun again, so every other search is about 0.
            const int64_t middle = failures % 2 ? 0 : d_channels[channel].middle;
            if (!in.signals[channel].holds(first + middle, settings.frame))
                continue; // an end of the stream
            foreseen.line.lag -= static_cast<double>(middle);
            kernel::measurement found =
                d_meter.measure(in.signals[channel].address(first + middle), foreseen,
                                is_time_to_search(failures), !has_signal);
            found.line.lag += static_cast<double>(middle);
            has_signal |= found.valid && !found.rests_on_tones;
            failures = found.valid ? 0 : failures + 1;
            const bool locked = accept(channel, found);
            if (locked)
                listener.estimated(channel, found.estimate(), in.end - first);
            else if (!std::isnan(found.excess_freq))
                d_log.warn("channel {} is off in frequency by {:.3g} cycles per sample, "
                           "past max_freq ({})",
                           channel, found.excess_freq, settings.max_freq.value_or(0));
            set_locked(channel, locked);
        }
    }

private:
    //! Trying every frequency takes longer than a window lasts, so it is done more rarely
    //! as failures mount.
    static bool is_time_to_search(int64_t failures)
    {
        return failures % std::min<int64_t>(power_of_two_from(failures / 8 + 1), 64) == 0;
    }

    void set_locked(int channel, bool locked)
    {
        if (std::exchange(d_channels[channel].locked, locked) != locked)
            listener.lock_changed(channel, locked);
    }

    struct record {
        bool locked = false;
        int64_t middle = 0;
        int64_t failures = 0; //!< in a row
        //! More than tones has matched, so tones alone are now spurs in a pause.
        bool has_signal = false;
    };

    warner& d_log;
    kernel::delay_meter<T> d_meter;
    std::vector<record> d_channels;
    int64_t d_frame_end = 0;
};

} // namespace gr::fracdelay::streaming
