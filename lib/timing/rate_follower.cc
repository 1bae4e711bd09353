// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_follower.h"

#include <gnuradio/fracdelay/limits.h>

namespace gr::fracdelay::kernel
{
namespace
{

//! Symbols without lock before a search begins. A shorter gap is not worth its cost.
constexpr double patience = 256;

//! Symbols from a line's first sighting to its trial. By then the longer frames have
//! shown whether it is a harmonic, and the clock would wait that long anyway.
constexpr double settling = 1500;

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
        return std::clamp<double>(period, rate_search::least_sps, limits::sps);
    };
    d_search.emplace(searchable(shortest), searchable(longest));
    d_search->start(first);
    const double slowest = searchable(std::max(1.02 * longest, settings.sps));
    const auto widest = d_finder->at_rate(slowest, 0);
    d_most_behind = widest->behind();
    d_most_ahead = d_search->memory() + 2 * rate_search::longest_step + widest->ahead() +
                   std::llround((patience + longest_advance) * slowest);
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
    if (d_search)
        d_search->start(0);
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
        return true;
    }
    if (d_state == state::searching &&
        d_search->next_end() <= (d_has_rate ? std::min(d_unclaimed, x.end) : x.end)) {
        d_search->step(x);
        if (const int64_t count = d_given ? 0 : forgotten()) {
            d_finder->symbols().pop(count);
            d_has_skipped = true;
        }
        consider(d_search->verdict());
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
    if (!d_finder->advance(x, ended))
        return false;
    on_lock(d_finder->locked());
    const symbol_queue& queue = d_finder->symbols();
    if (d_state == state::searching && queue.vouched_for() > 0) {
        close(x, d_unclaimed);
    } else if (unlocked() > 0) {
        d_unclaimed = queue.when()[queue.size() - 1].whole;
        const int64_t since = queue.when()[queue.vouched_for()].whole;
        if (d_state == state::following &&
            static_cast<double>(d_unclaimed - since) > patience * d_finder->period()) {
            d_search->start(since);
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
    consider(d_search->verdict());
}

template <class T>
void rate_follower<T>::consider(const rate_verdict& found)
{
    const auto waited = static_cast<double>(d_search->end() - found.since);
    if (found.valid && (d_state == state::closing || waited > settling * found.sps)) {
        d_found = found;
        // With a rate given, no sample is passed over.
        const int64_t first =
            d_given ? d_finder->symbols().when()[0].ceil() : d_search->first();
        d_trial = d_finder->at_rate(
            std::clamp<double>(found.sps, rate_search::least_sps, limits::sps), first);
    }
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
        const int64_t held = d_has_rate ? d_finder->symbols().when()[0].ceil() : 0;
        d_has_skipped |= !d_given && d_search->first() > held;
        d_finder = std::move(d_trial);
        d_state = state::following;
        d_has_rate = true;
        d_is_over = false;
        on_lock(true);
    } else if (!has_advanced ||
               (queue.size() > 0 &&
                queue.when()[queue.size() - 1].whole > d_search->end())) {
        d_trial.reset();
        d_search->start(d_search->end());
        on_miss(d_found);
    }
    return true;
}

template class rate_follower<float>;
template class rate_follower<std::complex<float>>;

} // namespace gr::fracdelay::kernel
