// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/rotate.h"

#include "design/maths.h"
#include <algorithm>
#include <array>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{

namespace
{

void scale(std::complex<float>* samples, int64_t count, std::complex<float> factor)
{
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
    volk_32fc_s32fc_multiply2_32fc(samples, samples, &factor, count);
#else
    volk_32fc_s32fc_multiply_32fc(samples, samples, factor, count);
#endif
}

} // namespace

// VOLK's rotator accumulates in float, so its phase would depend on the sizes of the
// calls. Here each sample gets a coarse and a fine phasor, both worked out in double.
void rotate(std::complex<float>* samples, int64_t count, double cycles,
            double cycles_per_item, double gain)
{
    std::complex<double> coarse = gain * turn(cycles);
    if (cycles_per_item == 0)
        return scale(samples, count, std::complex<float>(coarse));
    alignas(64) std::array<std::complex<float>, 128> fine;
    const int64_t run = std::min<int64_t>(fine.size(), count);
    const std::complex<double> step = turn(cycles_per_item);
    std::complex<double> stride = 1;
    for (int64_t i = 0; i < run; i++, stride *= step)
        fine[i] = stride;
    for (int64_t done = 0; done < count; done += run, coarse *= stride) {
        const int64_t n = std::min(run, count - done);
        volk_32fc_x2_multiply_32fc(samples + done, samples + done, fine.data(), n);
        scale(samples + done, n, std::complex<float>(coarse));
    }
}

} // namespace gr::fracdelay::kernel
