// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/arrays.h>

#include "arrays/array_driver.h"
#include "stream/fading_processor.h"

namespace gr::fracdelay::arrays
{

std::vector<std::complex<float>> fade(const std::complex<float>* x, int64_t count,
                                      double samp_rate, const multipath& profile,
                                      std::optional<double> doppler, uint64_t seed,
                                      const std::optional<interpolator>& design,
                                      double bandwidth, double error_db, int ntx, int nrx,
                                      const antenna_correlation& correlation)
{
    const streaming::fading_settings settings{ samp_rate,
                                               profile,
                                               doppler,
                                               seed,
                                               interpolator::choose(design, bandwidth,
                                                                    error_db),
                                               { ntx, nrx, correlation } };
    array_driver<streaming::fading_processor> driver(settings.checked());
    driver.borrow({ x, 0, count }, count);
    for (int t = 1; t < ntx; t++)
        driver.in().signals.push_back({ x + t * count, 0, count });
    std::vector<std::complex<float>> y(nrx * count);
    std::vector<void*> ports(nrx);
    for (int r = 0; r < nrx; r++)
        ports[r] = y.data() + r * count;
    driver.fill(ports.data(), ports.size());
    return y;
}

} // namespace gr::fracdelay::arrays
