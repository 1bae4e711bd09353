// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/vector_loops.h"
#include "timing/matched_filter.h"
#include "timing/repeat_detector.h"
#include "timing/symbol_clock.h"
#include <cstdint>

namespace gr::fracdelay::kernel
{

//! Finds the symbols of a stream, with any clock, and reads the signal there.
template <class T>
class symbol_finder
{
public:
    //! \param most_found the most samples that the queue may span, without allocating
    //! \throws std::invalid_argument
    symbol_finder(const clock_settings& settings, int osps, const interpolator& design,
                  int64_t most_found = 0);

    //! Starts a new stream, at sample \p first. With \p tails, its symbols go on past
    //! both ends, as far as the filters still reach the input.
    void begin(bool tails, int64_t first = 0);

    //! A finder like this one but for its settings, which has begun at sample \p first.
    std::unique_ptr<symbol_finder> with(const clock_settings& settings,
                                        int64_t first) const;
    std::unique_ptr<symbol_finder> at_rate(double sps, int64_t first) const;

    //! What depends on the settings, and is slow to build.
    struct parts {
        clock_settings settings;
        std::unique_ptr<symbol_clock<T>> clock;
        std::optional<matched_filter<T>> filter;
    };

    //! \param settings the present ones, with any changes already clamped to their range
    std::unique_ptr<parts> parts_for(const clock_settings& settings) const;

    //! Empty if \p made meets its max_latency; otherwise the value needed, as text.
    std::string excess_latency(const parts& made) const;

    //! Takes effect from the next symbol.
    void change_to(parts&& next);

    void seed(position time, std::optional<double> period)
    {
        d_clock->seed(time, period);
    }

    struct run {
        int64_t count;
        bool last; //!< of the stream
    };

    /*!
     * \brief Queues the next batch of symbols. Returns false if that takes more input, or
     * if the queue has passed the stream's end.
     * \param ended \p x is the whole stream, which gives at least one output unless empty
     */
    bool advance(const signal_view<T>& x, bool ended);

    //! How many of \p most outputs stand ready in symbols(). One more follows them.
    run ready(const signal_view<T>& x, bool ended, int64_t most) const;

    symbol_queue& symbols() { return d_symbols; }
    const symbol_queue& symbols() const { return d_symbols; }
    bool locked() const { return d_clock->locked() && !d_repeats.repeats(); }

    void evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when)
    {
        d_engine.evaluate(out, count, filtered(x), when);
    }

    //! The last output's sample, and how far before and after it advance() may read.
    int64_t cursor() const { return d_symbols.last_popped().whole; }
    int64_t behind() const
    {
        return clock_behind() + (d_filter ? 3 * d_filter->half() : 0);
    }
    int64_t ahead() const
    {
        return clock_reach() + trail() + (d_filter ? d_filter->ahead() : 0);
    }

    const clock_settings& settings() const { return d_settings; }
    int osps() const { return d_osps; }
    double period() const { return d_clock->period(); }
    double pace() const { return d_settings.sps / d_osps; } //!< nominal inputs per output

private:
    //! The output trails the clock by a symbol or two.
    static int64_t trail_at(double sps) { return std::llround(4 * sps); }
    int64_t trail() const { return trail_at(d_settings.sps); }
    int64_t room_ahead(const clock_settings& settings) const;
    int64_t clock_reach() const { return d_clock->ahead() + d_engine.latency() + 1; }

    int64_t clock_behind() const
    {
        return d_clock->behind() + d_engine.ntaps() + loops::group + trail();
    }
    signal_view<T> filtered(const signal_view<T>& x) const
    {
        return d_filter ? d_filter->output() : x;
    }

    position end_of(const signal_view<T>& x) const;
    void check_repeats(const signal_view<T>& x, int64_t first, int64_t vouched);
    void start_filter(int64_t first);
    void restart(double margin);

    clock_settings d_settings;
    int d_osps;
    farrow<T> d_engine;
    std::unique_ptr<symbol_clock<T>> d_clock;
    std::optional<matched_filter<T>> d_filter;
    int64_t d_most_found;
    symbol_queue d_symbols;
    double d_tail = 0; // samples
    repeat_detector d_repeats;
    int64_t d_found = 0;   // symbols
    int64_t d_checked = 0; // as many had been found at the last check for repeats
};

} // namespace gr::fracdelay::kernel
