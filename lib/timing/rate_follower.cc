// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/rate_follower.h"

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
rate_follower<T>::rate_follower(symbol_finder<T> told)
    : d_finder(std::make_unique<symbol_finder<T>>(std::move(told)))
{
}

template <class T>
void rate_follower<T>::go_blind()
{
    if (is_blind())
        return;
    d_search.emplace(defaults::min_sps, defaults::max_sps);
    const double sps = std::max(slowest_sps, d_finder->settings().sps);
    const auto slowest = d_finder->at_rate(sps, 0);
    d_most_behind = slowest->behind();
    d_most_ahead = d_search->memory() + 2 * rate_search::longest_step + slowest->ahead() +
                   std::llround((patience + longest_advance) * sps);
}

template <class T>
void rate_follower<T>::begin(bool tails)
{
    d_finder->begin(tails);
    d_trial.reset();
    d_has_rate = !is_blind();
    d_state = is_blind() ? state::searching : state::following;
    d_is_over = d_has_skipped = false;
    if (is_blind())
        d_search->start(0);
    on_lock(false);
}

template <class T>
void rate_follower<T>::change_to(typename symbol_finder<T>::parts&& next, bool is_told)
{
    const int64_t first = cursor();
    d_finder->change_to(std::move(next));
    d_trial.reset();
    d_is_over = false;
    if (is_told) {
        if (!std::exchange(d_has_rate, true))
            d_finder->begin(false, first);
        d_search.reset();
        d_most_behind = d_most_ahead = 0;
    } else if (is_blind()) { // a narrower loop looks further ahead
        const auto slowest = d_finder->at_rate(slowest_sps, 0);
        d_most_ahead = std::max(d_most_ahead, 2 * d_search->memory() + slowest->ahead());
        d_search->start(first);
    }
    d_state = d_has_rate ? state::following : state::searching;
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

template <class T>
int64_t rate_follower<T>::ready() const
{
    const symbol_queue& queue = d_finder->symbols();
    return d_state == state::closing
               ? 0
               : std::clamp<int64_t>(queue.size() - 1, 0, queue.vouched_for());
}

template <class T>
auto rate_follower<T>::find(const signal_view<T>& x, bool ended, int64_t most) -> run
{
    if (!is_blind()) {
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
        drop_forgotten();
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

//! Memory is bounded, so what the search has forgotten never leaves.
template <class T>
void rate_follower<T>::drop_forgotten()
{
    const int64_t oldest = d_search->end() - d_search->memory();
    symbol_queue& queue = d_finder->symbols();
    if (!d_has_rate || queue.size() < 2)
        return;
    if (const int64_t count = queue.when().first_reaching({ oldest }, queue.size() - 1)) {
        queue.pop(count);
        d_has_skipped = true;
    }
}

template <class T>
void rate_follower<T>::consider(const rate_verdict& found)
{
    const auto waited = static_cast<double>(d_search->end() - found.since);
    if (found.valid && (d_state == state::closing || waited > settling * found.sps)) {
        d_found = found;
        d_trial = d_finder->at_rate(found.sps, d_search->first());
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
        d_has_skipped |= !d_has_rate
                             ? d_search->first() > 0
                             : d_search->first() > d_finder->symbols().when()[0].whole;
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
