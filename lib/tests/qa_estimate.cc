// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"
#include <gnuradio/fracdelay/arrays.h>

namespace gr::fracdelay::tests
{
namespace
{

FRACDELAY_TEST(a_pulse_is_timed)
{
    const auto pulse = [](double centre) {
        std::vector<float> x(1000);
        for (int i = 0; i < 1000; i++)
            x[i] = static_cast<float>(std::exp(-std::pow((i - centre) / 3, 2)));
        return x;
    };
    const auto found =
        arrays::estimate_delay(pulse(400).data(), 1000, pulse(523.4).data(), 1000);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(123.4, found.delay, 1e-3);
}

FRACDELAY_TEST(any_two_lengths_give_the_right_delay_or_none)
{
    const auto x = noise<complex>(700);
    for (const int first : { 1, 2, 31, 33, 70, 257, 690 }) {
        for (const int second : { 1, 16, 32, 64, 300, 690 }) {
            const std::vector<complex> reference(&x[3], &x[3 + first]);
            const std::vector<complex> late(x.data(), &x[second]);
            const auto found =
                arrays::estimate_delay(reference.data(), first, late.data(), second);
            if (found.valid || std::min(first, second) >= 64)
                CPPUNIT_ASSERT_DOUBLES_EQUAL(3, found.delay, 0.01);
        }
    }
}

} // namespace
} // namespace gr::fracdelay::tests
