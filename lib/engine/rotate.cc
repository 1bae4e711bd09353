// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/rotate.h"

#include "design/maths.h"
#include <array>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{

void rotate(std::complex<float>* samples, int64_t count, double cycles,
            double cycles_per_item)
{
    // VOLK's rotator steps in float, so its phase would depend on where the stream is
    // cut.
    const std::complex<double> step = turn(cycles_per_item);
    std::complex<double> phasor = turn(cycles);
    std::array<std::complex<float>, 256> phasors;
    for (int64_t done = 0; done < count; done += phasors.size()) {
        const auto n = std::min<size_t>(phasors.size(), count - done);
        for (size_t i = 0; i < n; i++, phasor *= step)
            phasors[i] = phasor;
        volk_32fc_x2_multiply_32fc(samples + done, samples + done, phasors.data(), n);
    }
}

} // namespace gr::fracdelay::kernel
