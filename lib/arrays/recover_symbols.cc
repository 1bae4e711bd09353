// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/arrays.h>

#include "arrays/array_driver.h"
#include "stream/symbol_processor.h"

namespace gr::fracdelay::arrays
{

template <class T>
sps_estimate estimate_sps(const T* x, int64_t count, double min_sps, double max_sps)
{
    kernel::rate_search search(min_sps, max_sps, count);
    const kernel::signal_view<T> whole{ x, 0, count };
    sps_estimate best;
    const auto judge = [&] {
        if (const sps_estimate found = search.verdict();
            found.confidence > best.confidence)
            best = found;
    };
    // The search forgets, so a long signal is judged in spans that overlap by half.
    for (int64_t due = search.memory(); search.next_end() <= count;) {
        if (search.next_end() > due) {
            judge();
            due += search.memory() / 2;
        }
        search.step(whole);
    }
    search.finish(whole, count);
    judge();
    return best;
}

template <class T>
recovered_symbols<T> recover_symbols(
    const T* x, int64_t count, std::optional<double> sps, detector kind,
    std::optional<double> loop_bw, double damping, double max_deviation, int osps,
    double rolloff, const std::vector<std::complex<float>>& constellation,
    const std::optional<interpolator>& design, const pulse_filter& matched_filter,
    std::optional<double> max_latency, double bandwidth, double error_db)
{
    array_driver<streaming::symbol_processor<T>> driver(
        streaming::symbol_settings{ sps,
                                    { 0, kind, loop_bw, damping, max_deviation, rolloff,
                                      constellation, matched_filter, max_latency },
                                    osps,
                                    interpolator::choose(design, bandwidth, error_db) });
    driver.borrow({ x, 0, count }, count);
    recovered_symbols<T> found;
    found.times.reserve(
        std::llround(static_cast<double>(count) / driver.processor.reads().pace *
                     (1 + 2 * max_deviation)));
    found.symbols.reserve(found.times.capacity());
    std::array<T, 1024> piece;
    std::array<uint8_t, piece.size()> locks;
    const std::array<void*, 4> ports{ piece.data(), nullptr, nullptr, locks.data() };
    for (int64_t made = 1; made > 0;) {
        streaming::outputs out{ ports.data(), ports.size(), piece.size() };
        made = driver.make(out).count;
        const kernel::times when = driver.processor.timing_of(0).last_run;
        for (int64_t i = 0; i < made; i++)
            found.times.push_back(when[i].to_double());
        found.symbols.insert(found.symbols.end(), piece.begin(), piece.begin() + made);
        found.locked.insert(found.locked.end(), locks.begin(), locks.begin() + made);
    }
    return found;
}

template decltype(estimate_sps<float>) estimate_sps<float>;
template decltype(estimate_sps<std::complex<float>>) estimate_sps<std::complex<float>>;
template decltype(recover_symbols<float>) recover_symbols<float>;
template decltype(recover_symbols<std::complex<float>>)
    recover_symbols<std::complex<float>>;

} // namespace gr::fracdelay::arrays
