// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbol_finder.h"

#include "design/require.h"
#include <utility>

namespace gr::fracdelay::kernel
{

template <class T>
symbol_finder<T>::symbol_finder(const clock_settings& settings, int osps,
                                const interpolator& design, int64_t most_found)
    : d_settings(settings.checked()),
      d_osps(require_range("osps", osps, 1, limits::osps)),
      d_engine(design),
      d_most_found(most_found),
      d_symbols(osps)
{
    if (!is_complex<T> &&
        (settings.kind == detector::msk || settings.kind == detector::oqpsk))
        refuse("detector", settings.kind == detector::msk ? "msk" : "oqpsk",
               "another for real samples, as that one takes IQ");
    const std::unique_ptr<parts> first = parts_for(d_settings);
    if (const std::string excess = excess_latency(*first); !excess.empty())
        refuse("max_latency", d_settings.max_latency.value_or(0), excess);
    d_clock = std::move(first->clock);
    d_filter = std::move(first->filter);
    begin(false);
}

template <class T>
auto symbol_finder<T>::parts_for(const clock_settings& settings) const
    -> std::unique_ptr<parts>
{
    auto made = std::make_unique<parts>();
    made->settings = settings;
    // A pulse matters most near its middle, so the root raised cosine gets at most a
    // quarter of the latency. The clock gets all that the filter leaves.
    int64_t room = room_ahead(settings);
    if (const auto* taps = std::get_if<std::vector<double>>(&settings.matched_filter))
        made->filter.emplace(*taps, d_engine.design(), room / 32);
    else if (std::get<bool>(settings.matched_filter))
        made->filter.emplace(root_raised_cosine(settings.sps, settings.rolloff,
                                                std::max<int64_t>(room / 4, 1)),
                             d_engine.design(), room / 32);
    room -= made->filter ? made->filter->ahead() : 0;
    made->clock = is_loop(settings.kind) ? make_loop_clock<T>(settings, room)
                                         : make_feedforward_clock<T>(settings, room);
    return made;
}

//! The samples of max_latency that are left for the matched filter and the clock.
template <class T>
int64_t symbol_finder<T>::room_ahead(const clock_settings& settings) const
{
    const double samples =
        std::min(settings.max_latency.value_or(INFINITY) * settings.sps, 0x1p60);
    return static_cast<int64_t>(samples) - d_engine.latency() - 1 -
           trail_at(settings.sps);
}

template <class T>
std::string symbol_finder<T>::excess_latency(const parts& made) const
{
    const int64_t excess = made.clock->ahead() +
                           (made.filter ? made.filter->ahead() : 0) -
                           room_ahead(made.settings);
    if (excess <= 0)
        return {};
    const double symbols = made.settings.max_latency.value_or(0) +
                           static_cast<double>(excess) / made.settings.sps;
    // The 1.1 allows for the matched filter, which takes a share of any added latency.
    return fmt::format("about {:.0f} symbols or more, unless the interpolator or the "
                       "matched filter is shortened",
                       std::ceil(1.1 * symbols));
}

template <class T>
void symbol_finder<T>::start_filter(int64_t first)
{
    if (d_filter)
        d_filter->start(std::max(first, -d_filter->half()),
                        behind() + ahead() + d_most_found);
}

template <class T>
void symbol_finder<T>::begin(bool tails, int64_t first)
{
    const double sps = d_settings.sps;
    const auto reach =
        static_cast<double>(d_engine.latency() + 1 + (d_filter ? d_filter->half() : 0));
    d_tail = tails ? sps * std::ceil(reach / sps) : 0;
    d_symbols.clear(position{ first } - position::from(d_tail));
    restart(std::max(0.5, sps / 8));
}

template <class T>
auto symbol_finder<T>::at_rate(double sps, int64_t first) const
    -> std::unique_ptr<symbol_finder>
{
    clock_settings settings = d_settings;
    settings.sps = sps;
    return with(settings, first);
}

template <class T>
auto symbol_finder<T>::with(const clock_settings& settings, int64_t first) const
    -> std::unique_ptr<symbol_finder>
{
    auto made = std::make_unique<symbol_finder>(settings, d_osps, d_engine.design());
    made->begin(false, first);
    return made;
}

//! The first symbol may be \p margin samples early.
template <class T>
void symbol_finder<T>::restart(double margin)
{
    const position next = d_symbols.restart(margin);
    d_repeats.start();
    d_found = d_checked = 0;
    d_clock->start(d_symbols.earliest(), next);
    start_filter(cursor() - clock_behind());
}

template <class T>
void symbol_finder<T>::change_to(parts&& next)
{
    const clock_settings before = std::exchange(d_settings, next.settings);
    if (d_settings.sps == before.sps &&
        (d_clock->retune(d_settings) || d_settings.bandwidth() == before.bandwidth()))
        return;
    d_clock = std::move(next.clock);
    d_filter = std::move(next.filter);
    restart(std::min(before.sps, d_settings.sps) / 2);
}

//! The last sample stands for half a sample on either side of it.
template <class T>
position symbol_finder<T>::end_of(const signal_view<T>& x) const
{
    return position{ x.end } + position::from(d_tail - 0.5);
}

template <class T>
bool symbol_finder<T>::advance(const signal_view<T>& x, bool ended)
{
    if (x.end == 0)
        return false;
    const int64_t needed = d_clock->cursor() + clock_reach();
    if (d_filter) {
        d_filter->update(x, ended, cursor() - clock_behind(), needed);
        const bool is_whole = ended && filtered(x).end == x.end + d_filter->half();
        if (!is_whole && filtered(x).end < needed)
            return false;
    }
    const int64_t last = d_symbols.size() - 1;
    if (ended ? last > 0 && !(d_symbols.when()[last] < end_of(x)) : needed > x.end)
        return false;
    const int64_t vouched = d_symbols.vouched_for();
    d_clock->advance(d_engine, filtered(x), d_symbols);
    check_repeats(x, last + 1, vouched);
    return true;
}

//! Unlocks the outputs from \p first on, if the clock gives each symbol several times.
//! Once it is known not to, a sample of them is enough.
template <class T>
void symbol_finder<T>::check_repeats(const signal_view<T>& x, int64_t first,
                                     int64_t vouched)
{
    constexpr int span = repeat_detector::span;
    constexpr int64_t between_checks = 1024;
    const int64_t added = (d_symbols.size() - first) / d_osps;
    d_found += added;
    const uint8_t* end = d_symbols.locks() + d_symbols.size();
    if (!d_clock->locked() && std::find(d_symbols.locks() + first, end, 1) == end) {
        d_repeats.start();
        d_checked = d_found;
        return;
    }
    if (d_found > d_checked + between_checks)
        d_repeats.start(true);
    if (d_repeats.is_satisfied())
        return;
    const auto count = static_cast<int>(std::min<int64_t>(added, span));
    std::array<T, span> values;
    std::array<double, span> delays;
    const times all =
        d_symbols.when().after(d_symbols.size() - int64_t{ count } * d_osps);
    for (int i = 0; i < count; i++)
        delays[i] = all.delays[i * d_osps];
    evaluate(values.data(), count, x, { all.start, all.step, delays.data() });
    d_repeats.add(values.data(), count, d_found - count);
    d_checked = d_found;
    if (d_repeats.repeats())
        d_symbols.unlock(first, vouched);
}

template <class T>
auto symbol_finder<T>::ready(const signal_view<T>& x, bool ended, int64_t most) const
    -> run
{
    if (d_symbols.size() == 0)
        return { 0, false };
    // One output stays queued, so that the stream's last can be marked as the last.
    const int64_t count = std::clamp<int64_t>(d_symbols.size() - 1, 0, most);
    if (!ended)
        return { count, false };
    const int64_t inside =
        std::max<int64_t>(d_symbols.when().first_reaching(end_of(x), count + 1), 1);
    return { std::min(inside, count), inside <= count };
}

template class symbol_finder<float>;
template class symbol_finder<std::complex<float>>;

} // namespace gr::fracdelay::kernel
