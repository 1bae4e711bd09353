// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/vector_loops.h"
#include "timing/matched_filter.h"
#include "timing/symbol_clock.h"
#include <cstdint>
#include <functional>

namespace gr::fracdelay::kernel
{

//! Finds the symbols of a stream, with any clock, and reads the signal there.
template <class T>
class symbol_finder
{
public:
    //! \param most_found the most samples that one call of find() may have to get through
    //! \throws std::invalid_argument
    symbol_finder(const clock_settings& settings, int osps, const interpolator& design,
                  int64_t most_found = 0);

    //! \p listener hears whether the clock is locked, as each batch of symbols is found.
    void on_lock(std::function<void(bool)> listener) { d_listener = std::move(listener); }

    //! Starts a new stream. With \p tails, its symbols go on past both ends, as far as
    //! the filters still reach the input.
    void begin(bool tails);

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
     * \brief How many of \p most outputs stand ready in symbols(). One more follows them.
     * \param ended \p x is the whole stream, which gives at least one output unless empty
     */
    run find(const signal_view<T>& x, bool ended, int64_t most);

    symbol_queue& symbols() { return d_symbols; }

    void evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when)
    {
        d_engine.evaluate(out, count, filtered(x), when);
    }

    //! The last output's sample, and how far before and after it find() may read.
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

    void start_filter(int64_t first);
    void restart(double margin);

    clock_settings d_settings;
    int d_osps;
    farrow<T> d_engine;
    std::unique_ptr<symbol_clock<T>> d_clock;
    std::optional<matched_filter<T>> d_filter;
    int64_t d_most_found;
    symbol_queue d_symbols;
    std::function<void(bool)> d_listener = [](bool) {};
    double d_tail = 0; // samples
};

} // namespace gr::fracdelay::kernel
