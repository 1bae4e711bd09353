// SPDX-License-Identifier: GPL-3.0-or-later
// Streams a tone through a swinging delay, with the kernels alone: no scheduler.
#include <array>
#include <cmath>
#include <cstdio>
#include <gnuradio/fracdelay/delay_line.h>
#include <gnuradio/fracdelay/farrow_kernel.h>

namespace fracdelay = gr::fracdelay;

int main()
{
    constexpr int block = 256;
    constexpr int longest_delay = 100;
    const auto tone = [](double time) { return std::sin(2 * time); };

    fracdelay::kernel::farrow<float> engine(fracdelay::interpolator::for_spec(0.8, -80));
    const int history = longest_delay + engine.ntaps();
    fracdelay::kernel::delay_line<float> line(history + block);

    double worst = 0;
    for (int64_t first = 0; first < 100'000; first += block) {
        std::array<float, block> in{};
        std::array<double, block> delays{};
        for (int i = 0; i < block; i++) {
            const auto now = static_cast<double>(first + i);
            in[i] = static_cast<float>(tone(now));
            // Never less than engine.latency(), so no future sample is needed.
            delays[i] = 60 + 40 * std::sin(now / 1000);
        }
        line.append(in.data(), block, first - history);

        std::array<float, block> out{};
        engine.evaluate(out.data(), block, line.view(),
                        { { first }, { 1 }, delays.data() });

        for (int i = 0; first > history && i < block; i++)
            worst = std::fmax(
                worst,
                std::abs(out[i] - tone(static_cast<double>(first + i) - delays[i])));
    }
    std::printf("worst error: %.0f dB\n", 20 * std::log10(worst));
    return worst < 1e-4 ? 0 : 1;
}
