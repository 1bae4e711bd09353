// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/arrays.h>

#include "arrays/array_driver.h"
#include "stream/symbol_processor.h"

namespace gr::fracdelay::arrays
{

template <class T>
recovered_symbols<T> recover_symbols(
    const T* x, int64_t count, double sps, detector kind, std::optional<double> loop_bw,
    double damping, double max_deviation, int osps, double rolloff,
    const std::vector<std::complex<float>>& constellation,
    const std::optional<interpolator>& design, const pulse_filter& matched_filter,
    std::optional<double> max_latency, double bandwidth, double error_db)
{
    array_driver<streaming::symbol_processor<T>> driver(
        streaming::symbol_settings{ { sps, kind, loop_bw, damping, max_deviation, rolloff,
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
    void* const port = piece.data();
    for (int64_t made = 1; made > 0;) {
        streaming::outputs out{ &port, 1, piece.size() };
        made = driver.make(out).count;
        const kernel::times when = driver.processor.timing_of(0).last_run;
        for (int64_t i = 0; i < made; i++)
            found.times.push_back(when[i].to_double());
        found.symbols.insert(found.symbols.end(), piece.begin(), piece.begin() + made);
    }
    return found;
}

template decltype(recover_symbols<float>) recover_symbols<float>;
template decltype(recover_symbols<std::complex<float>>)
    recover_symbols<std::complex<float>>;

} // namespace gr::fracdelay::arrays
