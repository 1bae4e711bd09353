// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/rate_search.h"
#include "timing/symbol_finder.h"
#include <cstdint>
#include <functional>
#include <gnuradio/fracdelay/defaults.h>
#include <utility>

namespace gr::fracdelay::kernel
{

/*!
 * \brief A symbol_finder at the rate that the signal has.
 *
 * If no rate was given, or a range too wide for one clock, symbols that are not locked
 * are held back, and the samples under them are searched. If the clock locks again, they
 * leave as they are. If a clock at another rate locks there first, its symbols take their
 * place. What the search forgets leaves unlocked, or is dropped if no rate was given.
 */
template <class T>
class rate_follower
{
public:
    using run = typename symbol_finder<T>::run;

    //! A little slower than any rate that a search with no rate given may find.
    static constexpr double slowest_sps = 1.02 * defaults::max_sps;

    //! Call expect() and begin() next.
    explicit rate_follower(symbol_finder<T> first);

    //! Hears whether the clock is locked, as each batch of symbols is found.
    std::function<void(bool)> on_lock = [](bool) {};

    //! Hears of a rate that was found, but at which the clock would not lock.
    std::function<void(const sps_estimate&)> on_miss = [](const sps_estimate&) {};

    //! It is replaced whenever another rate is found.
    symbol_finder<T>& finder() { return *d_finder; }
    const symbol_finder<T>& finder() const { return *d_finder; }

    std::optional<double> given_sps() const { return d_given; }
    bool has_rate() const { return d_has_rate; }

    //! Samples per symbol, as tracked; 0 until there is a rate.
    double period() const { return d_has_rate ? d_finder->period() : 0; }

    //! Takes the nominal sps, or none. Call it also after any change to the finder.
    void expect(std::optional<double> sps);

    //! Starts a new stream; see symbol_finder::begin().
    void begin(bool tails);

    //! Advances, until \p most outputs stand ready or the input runs out.
    run find(const signal_view<T>& x, bool ended, int64_t most);

    //! Whether samples were passed over since this was last asked.
    bool has_skipped() { return std::exchange(d_has_skipped, false); }

    //! As for symbol_finder.
    int64_t cursor() const { return d_has_rate ? d_finder->cursor() : first_held(); }
    int64_t behind() const { return std::max(d_finder->behind(), d_most_behind); }
    int64_t ahead() const;

private:
    enum class state {
        following, //!< the clock is locked, or has been lately
        searching,
        closing, //!< the clock has locked again, or the input has ended
    };

    int64_t first_held() const
    {
        return std::max(d_first_held, d_search->end() - d_search->memory());
    }

    int64_t unlocked() const;
    int64_t forgotten() const;
    int64_t ready() const;
    bool step(const signal_view<T>& x, bool ended);
    bool follow(const signal_view<T>& x, bool ended);
    void close(const signal_view<T>& x, int64_t end);
    void search_from(int64_t first);
    void search_past(int64_t first);
    void judge();
    int64_t first_replaced() const;
    int64_t first_tried() const;
    bool try_rate(const signal_view<T>& x, bool ended);
    void adopt_trial();

    std::unique_ptr<symbol_finder<T>> d_finder;
    std::unique_ptr<symbol_finder<T>> d_trial; // at the rate that was last found
    std::optional<double> d_given;
    std::optional<rate_search> d_search;
    rate_verdict d_found;
    int64_t d_first_held = 0;
    int64_t d_confirmed =
        INT64_MIN; // up to here, a loop's symbols need no lock of its own
    state d_state = state::following;
    int64_t d_unclaimed = 0; // the clock has not locked up to this sample
    int64_t d_most_behind = 0;
    int64_t d_most_ahead = 0;
    bool d_has_rate = true;
    int64_t d_on_probation = 0; // locked symbols that are yet to be held back
    bool d_is_over = false;     // the clock has passed the input's end
    bool d_has_skipped = false;
};

} // namespace gr::fracdelay::kernel
