// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/symbol_finder.h"

#include "design/require.h"
#include <utility>

namespace gr::fracdelay::kernel
{

template <class T>
symbol_finder<T>::symbol_finder(const clock_settings& settings, int osps,
                                const interpolator& design)
    : d_settings(settings.checked()),
      d_osps(require_range("osps", osps, 1, 2)),
      d_engine(design),
      d_symbols(osps)
{
    make_clock();
    begin(false);
}

template <class T>
void symbol_finder<T>::make_clock()
{
    d_clock = d_settings.kind == detector::feedforward
                  ? make_feedforward_clock<T>(d_settings)
                  : make_loop_clock<T>(d_settings);
}

template <class T>
void symbol_finder<T>::begin(bool tails)
{
    const double sps = d_settings.sps;
    d_tail = tails ? sps * std::ceil((d_engine.latency() + 1) / sps) : 0;
    d_symbols.clear(position::from(-d_tail));
    d_listener(false);
    restart(std::max(0.5, sps / 8));
}

//! The first symbol may be \p margin samples early.
template <class T>
void symbol_finder<T>::restart(double margin)
{
    const position next = d_symbols.restart(margin);
    d_clock->start(d_symbols.earliest(), next);
}

template <class T>
void symbol_finder<T>::set_sps(double sps)
{
    if (sps == d_settings.sps)
        return;
    const double shorter = std::min(d_settings.sps, sps);
    d_settings.sps = sps;
    d_settings.loop_bw = std::max(d_settings.loop_bw, d_settings.narrowest_loop());
    make_clock();
    restart(shorter / 2);
}

template <class T>
void symbol_finder<T>::set_loop_bw(double loop_bw)
{
    if (std::exchange(d_settings.loop_bw, loop_bw) == loop_bw || d_clock->retune(loop_bw))
        return;
    make_clock();
    restart(d_settings.sps / 2);
}

template <class T>
auto symbol_finder<T>::find(const signal_view<T>& x, bool ended, int64_t most) -> run
{
    if (x.end == 0)
        return { 0, false };
    // The last sample stands for half a sample on either side of it.
    const position end = position{ x.end } + position::from(d_tail - 0.5);
    const auto can_advance = [&] {
        if (!ended)
            return d_clock->cursor() + clock_reach() <= x.end;
        const int64_t last = d_symbols.size() - 1;
        return last < 1 || d_symbols.when()[last] < end;
    };
    while (d_symbols.size() <= most && can_advance()) {
        d_clock->advance(d_engine, x, d_symbols);
        // Past the end there is only silence, which is no loss of lock.
        if (d_clock->cursor() < x.end || d_clock->locked())
            d_listener(d_clock->locked());
    }

    // One stays queued, so that the stream's last is known as such.
    const int64_t count = std::clamp<int64_t>(d_symbols.size() - 1, 0, most);
    if (!ended)
        return { count, false };
    const int64_t inside =
        std::max<int64_t>(d_symbols.when().first_reaching(end, count + 1), 1);
    return { std::min(inside, count), inside <= count };
}

template class symbol_finder<float>;
template class symbol_finder<std::complex<float>>;

} // namespace gr::fracdelay::kernel
