// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/rate_search.h"
#include "timing/symbol_finder.h"
#include <cstdint>
#include <gnuradio/fracdelay/defaults.h>
#include <utility>

namespace gr::fracdelay::kernel
{

/*!
 * \brief A symbol_finder at the rate that was given, or else at the one the signal has.
 *
 * With no rate given, symbols that are not locked are held back, and the samples under
 * them are searched. If the clock locks again, they leave as they are. If a clock at
 * another rate locks there first, its symbols take their place.
 */
template <class T>
class rate_follower
{
public:
    using run = typename symbol_finder<T>::run;

    //! A little slower than any rate that the search may find.
    static constexpr double slowest_sps = 1.02 * defaults::max_sps;

    explicit rate_follower(symbol_finder<T> told);

    //! Hears whether the clock is locked, as each batch of symbols is found.
    std::function<void(bool)> on_lock = [](bool) {};

    //! Hears of a rate that was found, but at which the clock would not lock.
    std::function<void(const sps_estimate&)> on_miss = [](const sps_estimate&) {};

    symbol_finder<T>& finder() { return *d_finder; }
    const symbol_finder<T>& finder() const { return *d_finder; }

    bool is_blind() const { return d_search.has_value(); }
    bool has_rate() const { return d_has_rate; }

    //! Samples per symbol, as tracked; 0 until there is a rate.
    double period() const { return d_has_rate ? d_finder->period() : 0; }

    //! From now on, the rate is searched for whenever the clock is not locked.
    void go_blind();

    //! Starts a new stream; see symbol_finder::begin(). A blind one has no rate at first.
    void begin(bool tails);

    //! See symbol_finder::change_to(). A rate that \p is_told ends the searching.
    void change_to(typename symbol_finder<T>::parts&& next, bool is_told);

    //! Advances, until \p most outputs stand ready or the input runs out.
    run find(const signal_view<T>& x, bool ended, int64_t most);

    //! Whether samples were passed over since this was last asked.
    bool has_skipped() { return std::exchange(d_has_skipped, false); }

    //! As for symbol_finder.
    int64_t cursor() const { return d_has_rate ? d_finder->cursor() : d_search->first(); }
    int64_t behind() const { return std::max(d_finder->behind(), d_most_behind); }
    int64_t ahead() const;

private:
    enum class state {
        following, //!< the clock is locked, or has been lately
        searching,
        closing, //!< the clock has locked again, or the input has ended
    };

    int64_t unlocked() const;
    int64_t ready() const;
    bool step(const signal_view<T>& x, bool ended);
    bool follow(const signal_view<T>& x, bool ended);
    void close(const signal_view<T>& x, int64_t end);
    void drop_forgotten();
    void consider(const rate_verdict& found);
    bool try_rate(const signal_view<T>& x, bool ended);

    std::unique_ptr<symbol_finder<T>> d_finder;
    std::unique_ptr<symbol_finder<T>> d_trial; // at the rate that was last found
    std::optional<rate_search> d_search;
    sps_estimate d_found;
    state d_state = state::following;
    int64_t d_unclaimed = 0; // the clock has not locked up to this sample
    int64_t d_most_behind = 0;
    int64_t d_most_ahead = 0;
    bool d_has_rate = true;
    bool d_is_over = false; // the clock has passed the input's end
    bool d_has_skipped = false;
};

} // namespace gr::fracdelay::kernel
