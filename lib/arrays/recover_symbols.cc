// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/arrays.h>

#include "timing/symbol_finder.h"

namespace gr::fracdelay::arrays
{

template <class T>
recovered_symbols<T>
recover_symbols(const T* x, int64_t count, double sps, detector kind,
                std::optional<double> loop_bw, double damping, double max_deviation,
                int osps, double rolloff,
                const std::vector<std::complex<float>>& constellation,
                const interpolator& design, const pulse_filter& matched_filter)
{
    kernel::symbol_finder<T> finder({ sps, kind, loop_bw, damping, max_deviation, rolloff,
                                      constellation, matched_filter },
                                    osps, design);
    const kernel::signal_view<T> signal{ x, 0, count };
    recovered_symbols<T> found;
    found.times.reserve(std::llround(static_cast<double>(count) / finder.pace() *
                                     (1 + 2 * max_deviation)));
    found.symbols.reserve(found.times.capacity());
    for (bool ended = count == 0; !ended;) {
        const auto run = finder.find(signal, true, 1024);
        const kernel::times when = finder.symbols().when();
        for (int64_t i = 0; i < run.count; i++)
            found.times.push_back(when[i].to_double());
        found.symbols.resize(found.times.size());
        finder.evaluate(&*(found.symbols.end() - run.count), run.count, signal, when);
        finder.symbols().pop(run.count);
        ended = run.last;
    }
    return found;
}

template recovered_symbols<float>
recover_symbols(const float*, int64_t, double, detector, std::optional<double>, double,
                double, int, double, const std::vector<std::complex<float>>&,
                const interpolator&, const pulse_filter&);
template recovered_symbols<std::complex<float>>
recover_symbols(const std::complex<float>*, int64_t, double, detector,
                std::optional<double>, double, double, int, double,
                const std::vector<std::complex<float>>&, const interpolator&,
                const pulse_filter&);

} // namespace gr::fracdelay::arrays
