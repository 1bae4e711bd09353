// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cppunit/TestAssert.h>
#include <cppunit/TestSuite.h>
#include <cstdint>
#include <functional>
#include <random>
#include <vector>

namespace gr::fracdelay::tests
{

//! Adds a test to the run. Use FRACDELAY_TEST.
bool add_test(const char* name, std::function<void()> body) noexcept;

#define FRACDELAY_TEST(name)                                                             \
    void name();                                                                         \
    const bool name##_added = tests::add_test(#name, name);                              \
    void name()

//! Runs \p body once for each instruction set that is compiled in and that the CPU has.
void on_every_target(const std::function<void()>& body);

//! Whether on_every_target() is running AVX2 now.
bool is_avx2();

//! Calls of operator new so far, in this thread.
int64_t allocations();

using complex = std::complex<float>;

//! Uniform in -1 to 1, the same for each \p seed.
template <class T>
std::vector<T> noise(size_t count, unsigned seed = 1)
{
    std::mt19937 random(seed);
    std::uniform_real_distribution<float> uniform(-1, 1);
    std::vector<T> samples(count);
    for (T& sample : samples) {
        sample = uniform(random);
        if constexpr (std::is_same_v<T, complex>)
            sample.imag(uniform(random));
    }
    return samples;
}

} // namespace gr::fracdelay::tests
