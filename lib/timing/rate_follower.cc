// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_follower.h"

#include "timing/rate_lines.h"
#include <gnuradio/fracdelay/limits.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! Samples without lock before a search begins. Fewer could hold no burst.
constexpr int64_t patience = 2 * edge_matcher::fewest_symbols * defaults::min_sps;

//! Symbols from a line's first sighting to its trial. By then the longer frames have
//! shown whether it is a harmonic, and the clock would wait that long anyway.
constexpr double settling = 1500;

//! Symbols of a new lock that wait for the search, in a wide range. Framed data also lock
//! a frame's rate to either side of their own.
constexpr int64_t probation = 1000;

//! A loop is too slow to lock on a short burst, so it does not try a rate itself.
clock_settings for_trial(clock_settings settings, double sps)
{
    settings.sps = std::clamp<double>(sps, limits::least_searched_sps, limits::sps);
    if (is_loop(settings.kind)) {
        settings.kind = detector::feedforward;
        settings.loop_bw.reset();
    }
    return settings;
}

//! When a clock locks again, the search has seen that burst's first symbols, up to \p
//! end. They may show a harmonic of \p period before they show their own line.
bool is_first_glimpse(const rate_verdict& found, double period, int64_t end)
{
    constexpr double faint = 60; // evidence; 26 clean symbols of biphase gave 37
    return found.confidence < faint && found.until > end && period > 1.5 * found.sps &&
           is_multiple(period, found.sps);
}

//! The most symbols by which a batch takes a clock past the search.
constexpr double longest_advance = 512;

} // namespace

template <class T>
rate_follower<T>::rate_follower(symbol_finder<T> first)
    : d_finder(std::make_unique<symbol_finder<T>>(std::move(first)))
{
}

template <class T>
void rate_follower<T>::expect(std::optional<double> sps)
{
    const int64_t first = cursor();
    const clock_settings settings = d_finder->settings();
    d_given = sps;
    if (sps && !std::exchange(d_has_rate, true))
        d_finder->begin(false, first);
    d_state = d_has_rate ? state::following : state::searching;
    d_is_over = false;
    d_trial.reset();
    d_search.reset();
    d_most_behind = d_most_ahead = 0;
    if (sps && !settings.needs_search())
        return;

    const double shortest = sps ? *sps * (1 - settings.max_deviation) : defaults::min_sps;
    const double longest = sps ? *sps * (1 + settings.max_deviation) : defaults::max_sps;
    const auto searchable = [](double period) {
        return std::clamp<double>(period, limits::least_searched_sps, limits::sps);
    };
    d_search.emplace(searchable(shortest), searchable(longest));
    search_from(first);
    const double slowest = searchable(std::max(1.02 * longest, settings.sps));
    const auto widest = d_finder->at_rate(slowest, 0);
    const auto trial = d_finder->with(for_trial(settings, slowest), 0);
    d_most_behind = std::max(widest->behind(), trial->behind());
    d_most_ahead = d_search->memory() + 2 * rate_search::longest_step +
                   std::max(widest->ahead(), trial->ahead()) + patience +
                   std::llround(longest_advance * slowest);
}

template <class T>
void rate_follower<T>::begin(bool tails)
{
    if (d_search && d_given && d_finder->settings().sps != *d_given)
        d_finder = d_finder->at_rate(*d_given, 0);
    d_finder->begin(tails);
    d_trial.reset();
    d_has_rate = d_given.has_value();
    d_state = d_has_rate ? state::following : state::searching;
    d_is_over = d_has_skipped = false;
    d_confirmed = INT64_MIN;
    if (d_search)
        search_from(0);
    on_lock(false);
}

template <class T>
int64_t rate_follower<T>::ahead() const
{
    const bool holds = d_state != state::following || unlocked() > 1;
    return std::max(d_finder->ahead(), holds ? d_most_ahead : 0);
}

//! The queued symbols that are held back.
template <class T>
int64_t rate_follower<T>::unlocked() const
{
    return d_finder->symbols().size() - d_finder->symbols().vouched_for();
}

//! Of those, the ones that are too old for another rate to replace.
template <class T>
int64_t rate_follower<T>::forgotten() const
{
    const symbol_queue& queue = d_finder->symbols();
    if (!d_has_rate || d_state != state::searching || queue.size() < 2)
        return 0;
    return queue.when().first_reaching({ d_search->end() - d_search->memory() },
                                       queue.size() - 1);
}

template <class T>
int64_t rate_follower<T>::ready() const
{
    const symbol_queue& queue = d_finder->symbols();
    if (d_state == state::closing)
        return 0;
    return std::clamp<int64_t>(queue.size() - 1, 0,
                               std::max(queue.vouched_for(), forgotten()));
}

template <class T>
auto rate_follower<T>::find(const signal_view<T>& x, bool ended, int64_t most) -> run
{
    if (!d_search) {
        while (d_finder->symbols().size() <= most && d_finder->advance(x, ended))
            on_lock(d_finder->locked());
        return d_finder->ready(x, ended, most);
    }
    // What is ready leaves before the search goes on, as that may replace the finder.
    while (ready() < (d_state == state::following ? most : 1) && step(x, ended)) {
    }
    const bool is_done = d_is_over && d_state == state::following;
    if (!d_has_rate)
        return { 0, is_done };
    return d_finder->ready(x, ended, is_done ? most : std::min(most, ready()));
}

//! Does the next thing, or returns false if that takes more input.
template <class T>
bool rate_follower<T>::step(const signal_view<T>& x, bool ended)
{
    if (d_trial)
        return try_rate(x, ended);
    if (d_state == state::closing) {
        d_state = state::following;
        d_on_probation = 0;
        return true;
    }
    if (d_state == state::searching &&
        d_search->next_end() <= (d_has_rate ? std::min(d_unclaimed, x.end) : x.end)) {
        d_search->step(x);
        if (const int64_t count = d_given ? 0 : forgotten()) {
            d_finder->symbols().pop(count);
            d_has_skipped = true;
        }
        judge();
        return true;
    }
    if (d_has_rate && follow(x, ended))
        return true;
    if (!ended || d_is_over)
        return false;
    if (d_state == state::searching)
        close(x, x.end);
    d_is_over = true;
    return true;
}

template <class T>
bool rate_follower<T>::follow(const signal_view<T>& x, bool ended)
{
    symbol_queue& queue = d_finder->symbols();
    const int64_t vouched = queue.vouched_for();
    const int64_t before = queue.size();
    if (!d_finder->advance(x, ended))
        return false;
    on_lock(d_finder->locked());
    if (d_on_probation > 0 && queue.vouched_for() > vouched) {
        d_on_probation -= (queue.size() - before) / d_finder->osps();
        queue.unlock(queue.size(), vouched);
    }
    if (queue.size() > 0 && queue.when()[queue.size() - 1].whole < d_confirmed)
        queue.vouch();
    if (d_state == state::searching && queue.vouched_for() > 0) {
        close(x, d_unclaimed);
    } else if (unlocked() > 0) {
        d_unclaimed = queue.when()[queue.size() - 1].whole;
        const int64_t since = queue.when()[queue.vouched_for()].whole;
        if (d_state == state::following && d_unclaimed - since > patience) {
            search_from(since);
            d_state = state::searching;
        }
    }
    return true;
}

//! Gives the search its last chance, on the samples up to \p end.
template <class T>
void rate_follower<T>::close(const signal_view<T>& x, int64_t end)
{
    d_state = state::closing;
    d_search->finish(x, end);
    judge();
}

template <class T>
void rate_follower<T>::search_from(int64_t first)
{
    d_first_held = first;
    search_past(first);
}

//! The samples before \p first stay held.
template <class T>
void rate_follower<T>::search_past(int64_t first)
{
    d_search->start(first);
    d_found = {};
    d_on_probation = d_given ? probation : 0;
}

//! Of several senders, the first is taken, as long as its own lines bear it out. The
//! others are found when its lock is lost.
template <class T>
void rate_follower<T>::judge()
{
    if (d_found.valid)
        d_found = d_search->verdict(d_found.sps);
    if (!d_found.valid)
        d_found = d_search->verdict();
    const auto waited = static_cast<double>(d_search->end() - d_found.since);
    if (!d_found.valid || (d_state != state::closing && waited < settling * d_found.sps))
        return;
    if (d_finder->locked() && is_first_glimpse(d_found, period(), d_search->end()))
        return;
    d_trial = d_finder->with(for_trial(d_finder->settings(), d_found.sps), first_tried());
}

//! With a rate given, no sample is passed over.
template <class T>
int64_t rate_follower<T>::first_replaced() const
{
    // Periods. The new clock may put the first symbol earlier, but not at the one before.
    constexpr double most_early = 0.4;
    const position early = position::from(most_early * d_finder->settings().sps);
    return d_given ? (d_finder->symbols().when()[0] - early).ceil() : first_held();
}

template <class T>
int64_t rate_follower<T>::first_tried() const
{
    return d_given ? first_replaced() : d_search->first();
}

//! A rate is taken only if a clock locks at it, within the samples that were searched.
template <class T>
bool rate_follower<T>::try_rate(const signal_view<T>& x, bool ended)
{
    const symbol_queue& queue = d_trial->symbols();
    const bool has_advanced = d_trial->advance(x, ended);
    if (!has_advanced && !ended)
        return false;
    if (queue.vouched_for() > 0) {
        adopt_trial();
    } else if (!has_advanced ||
               (queue.size() > 0 &&
                queue.when()[queue.size() - 1].whole > d_search->end())) {
        d_trial.reset();
        on_miss(d_found);
        search_past(std::clamp(d_found.until, d_search->first() + 1, d_search->end()));
    }
    return true;
}

template <class T>
void rate_follower<T>::adopt_trial()
{
    const int64_t held = d_has_rate ? d_finder->symbols().when()[0].ceil() : 0;
    d_has_skipped |= first_replaced() > held;
    // The trial was only of the samples since the last miss, and never of a loop.
    if (is_loop(d_finder->settings().kind) || first_replaced() < first_tried()) {
        d_trial = d_finder->at_rate(d_trial->settings().sps, first_replaced());
        d_confirmed = d_search->end();
    }
    d_finder = std::move(d_trial);
    d_state = state::following;
    d_has_rate = true;
    d_is_over = false;
    d_on_probation = 0;
    on_lock(d_finder->locked());
}

template class rate_follower<float>;
template class rate_follower<std::complex<float>>;

} // namespace gr::fracdelay::kernel
