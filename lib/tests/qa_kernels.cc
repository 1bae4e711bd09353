// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"
#include "simd/filter_bank.h"
#include "simd/vector_loops.h"
#include <gnuradio/fracdelay/delay_line.h>
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <gnuradio/fracdelay/sinc_kernel.h>

namespace gr::fracdelay::tests
{
namespace
{

using namespace kernel;

template <class T>
signal_view<T> view_of(const std::vector<T>& x, int64_t first = 0)
{
    return { x.data(), first, first + static_cast<int64_t>(x.size()) };
}

template <class T>
std::complex<double> plain_fir(const std::vector<double>& taps, const signal_view<T>& x,
                               int64_t newest)
{
    std::complex<double> sum = 0;
    for (const double tap : taps) {
        if (newest >= x.first && newest < x.end)
            sum += tap * std::complex<double>(x.data[newest - x.first]);
        newest--;
    }
    return sum;
}

//! Checks fill(out) against expected(i), and that it writes nothing else.
template <class T, class Fill, class Expected>
void check_outputs(int count, Fill fill, Expected expected)
{
    const int misalignment = count % 16 + 1;
    std::vector<T> out(misalignment + count + 1, T{ 99 });
    fill(out.data() + misalignment);
    CPPUNIT_ASSERT(out[misalignment - 1] == T{ 99 } && out.back() == T{ 99 });
    for (int i = 0; i < count; i++)
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            0, std::abs(std::complex<double>(out[misalignment + i]) - expected(i)),
            1.5e-6);
}

template <class T>
void check_fir(int ntaps, int count, int start)
{
    const auto values = noise<float>(ntaps, ntaps);
    std::vector<double> taps(values.begin(), values.end());
    for (double& tap : taps)
        tap /= 2 * std::sqrt(ntaps);
    // No sample to spare, so a sanitizer sees any read past the end.
    const auto x = noise<T>(count + ntaps - 1 + std::max(start, 0));
    fir<T> filter(ntaps);
    filter.set_taps(taps.data());
    const int64_t newest = ntaps - 1 + start;
    check_outputs<T>(
        count, [&](T* out) { filter.filter(out, count, view_of(x), newest); },
        [&](int i) { return plain_fir(taps, view_of(x), newest + i); });
}

FRACDELAY_TEST(fir_at_all_small_lengths_and_alignments)
{
    on_every_target([] {
        for (int ntaps = 1; ntaps <= 70; ntaps += ntaps < 36 ? 1 : 17) {
            for (int count = 0; count <= 290; count += count < 70 ? 1 : 11) {
                check_fir<float>(ntaps, count, (count + ntaps) % 24 - 8);
                check_fir<complex>(ntaps, count, (count + ntaps) % 12 - 4);
            }
        }
    });
}

FRACDELAY_TEST(a_symmetric_fir_of_any_length)
{
    std::mt19937 random(1);
    const auto up_to = [&](int most) {
        return std::uniform_int_distribution(1, most)(random);
    };
    on_every_target([&] {
        for (int trial = 0; trial < 200; trial++) {
            const int stride = up_to(2);
            const int ntaps = 2 * up_to(1 << up_to(7));
            const int count = up_to(1 << up_to(9));
            const bool adds = up_to(2) == 1;
            const std::vector<float> x = noise<float>((count + ntaps - 1) * stride);
            std::vector<float> taps(ntaps);
            for (int k = 0; k < ntaps / 2; k++)
                taps[k] = taps[ntaps - 1 - k] =
                    std::uniform_real_distribution(-1.0F, 1.0F)(random) /
                    static_cast<float>(ntaps - 2 * k);

            // With AVX2 the sum is folded, and so never reads the later half of the taps.
            std::vector<float> given = taps;
            if (is_avx2() && count * stride >= 8)
                std::fill(given.begin() + ntaps / 2, given.end(), NAN);
            std::vector<float> y(static_cast<size_t>(count) * stride);
            loops::symmetric_fir(y.data(), count, x.data(), given.data(), ntaps, stride,
                                 adds ? x.data() : nullptr);
            for (int i = 0; i < count * stride; i++) {
                double expected = adds ? x[i] : 0;
                for (int k = 0; k < ntaps; k++)
                    expected += double{ taps[k] } * x[i + k * stride];
                CPPUNIT_ASSERT_DOUBLES_EQUAL(expected, y[i], 2e-6);
            }
        }
    });
}

FRACDELAY_TEST(long_fir_by_fft_of_every_size)
{
    on_every_target([] {
        for (const int ntaps : { 64, 250, 600 }) {
            for (const int count : { 5, 170, 384, 700, 2000, 7500 }) {
                check_fir<float>(ntaps, count, -300);
                check_fir<complex>(ntaps, count, 3);
            }
        }
    });
}

template <class T>
void check_farrow(farrow<T>& engine, int count, double start, double step, double scatter)
{
    constexpr int64_t distant = int64_t{ 1 } << 40;
    const auto x = noise<T>(400, count);
    const auto values = noise<float>(count, 7);
    std::vector<double> delays(values.begin(), values.end());
    for (double& delay : delays)
        delay *= scatter;
    const times when{ position{ distant } + position::from(start), position::from(step),
                      scatter != 0 ? delays.data() : nullptr };
    check_outputs<T>(
        count, [&](T* out) { engine.evaluate(out, count, view_of(x, distant), when); },
        [&](int i) {
            const double time = start + i * step - delays[i];
            return plain_fir(engine.design().taps(std::ceil(time) - time), view_of(x),
                             std::llround(std::ceil(time)) + engine.latency());
        });
}

template <class T>
void check_every_motion(const interpolator& design, int stride)
{
    farrow<T> engine(design);
    for (int count = 0; count < 600; count += count < 70 ? stride : 263) {
        const double start = count % 19 * 2 - 6.3;
        check_farrow(engine, count, start, 1, 0);       // steady
        check_farrow(engine, count, start, 1.0131, 0);  // a glide
        check_farrow(engine, count, start, 1.0001, 0);  // a drift
        check_farrow(engine, count, start, 1, 0.25);    // moving within one sample
        check_farrow(engine, count, start, 0.3701, 0);  // resampling
        check_farrow(engine, count, 300.1, -2.1001, 3); // backwards
        check_farrow(engine, count, start, 1, 2000);    // anywhere
        check_farrow(engine, count, start, 0, 0.7);     // crowded
        check_farrow(engine, count, start + 370, 0, 0.2 * count); // and out of order
    }
}

FRACDELAY_TEST(farrow_for_every_motion_and_size)
{
    std::vector<interpolator> designs{
        interpolator::for_spec(), interpolator::parabolic(),
        interpolator::minimax(50, 15, 0.8), interpolator(interpolator::matrix{ { 0.5 } }),
        interpolator({ { 0.3, -0.2, 0.1 }, { 0.5, 0, 0.2 } })
    };
    for (int order = 1; order <= 15; order++)
        designs.push_back(interpolator::lagrange(order));
    on_every_target([&] {
        for (const interpolator& design : designs) {
            const int stride = design == designs[0] ? 1 : 11;
            check_every_motion<float>(design, stride);
            check_every_motion<complex>(design, stride);
        }
    });
}

FRACDELAY_TEST(a_drift_at_any_slope_is_the_same_filter)
{
    // The last has polynomials that bend far more than an interpolator's.
    const interpolator designs[] = {
        interpolator::for_spec(), interpolator::for_spec(0.8, -120),
        interpolator({ { 0, 1, -18, 48, -32, 0.5 }, { 0.5, 0, 0.1, 0, 0, -0.5 } })
    };
    on_every_target([&] {
        for (const interpolator& design : designs) {
            farrow<float> real_engine(design);
            farrow<complex> complex_engine(design);
            for (int i = 0; i < 24; i++) {
                const double slope = 4e-3 * std::pow(-0.7, i);
                const double start = 9.985 + i % 3 * 0.0153 + (i % 5 == 0 ? 0.4 : 0);
                check_farrow(real_engine, 370 - i, start, 1 + slope, 0);
                check_farrow(complex_engine, 370 - i, start, 1 + slope, 0);
            }
        }
    });
}

template <class T, class Curve>
void check_curve(const interpolator& design, int count, Curve delay_at)
{
    const auto x = noise<T>(count, count);
    std::vector<double> delays(count);
    for (int i = 0; i < count; i++)
        delays[i] = delay_at(i);
    farrow<T> engine(design);
    check_outputs<T>(
        count,
        [&](T* out) {
            engine.evaluate(out, count, view_of(x), { {}, { 1 }, delays.data() });
        },
        [&](int i) {
            const double whole = std::floor(delays[i]);
            return plain_fir(design.taps(delays[i] - whole), view_of(x),
                             i - std::llround(whole) + engine.latency());
        });
}

FRACDELAY_TEST(the_loops_for_slow_delays_take_on_the_default_filter)
{
    const filter_bank bank(interpolator::for_spec());
    const auto x = noise<float>(1100);
    std::vector<float> y(1000);
    std::vector<double> curve(1000);
    for (size_t i = 0; i < curve.size(); i++)
        curve[i] = 0.3 + 0.1 * std::sin(static_cast<double>(i) / 3000);
    on_every_target([&] {
        CPPUNIT_ASSERT(loops::drift(y.data(), 1000, x.data(), 0, 1e-4, bank, 1));
        CPPUNIT_ASSERT_EQUAL(1000, loops::wander(y.data(), 1000, x.data(), curve.data(),
                                                 0, 1e-6, bank, 1));
    });
}

FRACDELAY_TEST(delays_from_an_array_get_the_same_filter_however_they_move)
{
    std::mt19937 random(3);
    std::uniform_real_distribution<double> uniform(-1, 1);
    on_every_target([&] {
        const interpolator usual = interpolator::for_spec();
        const auto steady = [](int) { return 2.3; };
        const auto line = [](int i) { return 2.3 + 2e-5 * i; };
        const auto curve = [](int i) { return 2.3 + 0.1 * std::sin(i / 3000.0); };
        check_curve<complex>(usual, 1500, steady);
        check_curve<float>(usual, 1500, line);
        check_curve<float>(usual, 1500, curve);

        for (int trial = 0; trial < 12; trial++) {
            const interpolator design =
                trial % 3 ? usual : interpolator::for_spec(0.8, -120);
            const double middle =
                std::round(9 * uniform(random)) + 0.02 * uniform(random);
            const double swing = std::pow(10, uniform(random) - 1.5);
            const double period = std::pow(10, uniform(random) + 3);
            const int glitch = 700 + trial;
            const auto wobble = [&](int i) {
                return middle + swing * std::sin(i / period) +
                       (i == glitch) * 0.01 * trial;
            };
            check_curve<float>(design, 1200 + 7 * trial, wobble);
            check_curve<complex>(design, 1200 + 7 * trial, wobble);
            check_curve<float>(design, 1200,
                               [&](int i) { return line(i) + (i == glitch) * 1e-5; });
        }
    });
}

FRACDELAY_TEST(whole_times_return_the_samples_themselves)
{
    const auto x = noise<complex>(300);
    on_every_target([&] {
        farrow<complex> engine;
        std::vector<complex> out(300);
        engine.evaluate(out.data(), 300, view_of(x), { {}, position::from(1.0 / 3) });
        for (size_t i = 0; i < 100; i++)
            CPPUNIT_ASSERT_EQUAL(x[i], out[3 * i]);
    });
}

FRACDELAY_TEST(a_moving_delay_allocates_nothing)
{
    const auto x = noise<complex>(3000);
    const std::vector<double> delays(3000, 0.3);
    std::vector<complex> out(3000);
    farrow<complex> engine;
    kernel::sinc<complex> filter(200);
    delay_line<complex> line(100);
    const int64_t before = allocations();
    for (int i = 0; i < 20; i++) {
        line.append(x.data(), 3000, line.view().end - 100);
        const position start =
            position{ line.view().end - 3000 } + position::from(0.11 * i);
        filter.evaluate(out.data(), 3000, line.view(), { start });
        engine.evaluate(out.data(), 3000, line.view(), { start });
        engine.evaluate(out.data(), 3000, line.view(),
                        { start, position::from(0.99), delays.data() });
    }
    const int64_t after = allocations();
    CPPUNIT_ASSERT_EQUAL(before, after);
}

FRACDELAY_TEST(the_delay_line_keeps_what_is_needed)
{
    const auto x = noise<float>(200000);
    delay_line<float> line(5000);
    for (int64_t end = 0, size = 1; end < 150000; size = size * 7 % 30011) {
        const int64_t keep_from = std::max<int64_t>(end - 5000, 0);
        const int64_t taken = line.append(&x[end], size, keep_from);
        end += taken;
        const auto view = line.view();
        CPPUNIT_ASSERT(taken > 0 && view.first <= keep_from && view.end == end);
        CPPUNIT_ASSERT(std::equal(&x[view.first], &x[end], view.data));
    }
}

FRACDELAY_TEST(the_delay_line_recalls_its_past_while_the_spans_grow)
{
    const auto x = noise<float>(1500000);
    for (unsigned seed = 0; seed < 40; seed++) {
        std::mt19937 engine(seed);
        const auto below = [&](int64_t limit) {
            return static_cast<int64_t>(engine() % limit);
        };
        const int64_t past = below(100000);
        int64_t behind = below(5000);
        int64_t kept_from = 0;
        delay_line<float> line(past + behind);
        for (int64_t end = 0; end < 1400000;) {
            const int64_t taken =
                line.append(&x[end], 1 + below(30000), end - behind, past);
            CPPUNIT_ASSERT(taken > 0);
            end += taken;
            kept_from = std::max(kept_from, end - behind - past);
            if (below(20) == 0) {
                behind += below(1 + past / (1 + below(30)));
                line.reserve(past + behind);
                line.recall(end - behind);
            }
            const auto view = line.view();
            CPPUNIT_ASSERT(view.first <= std::max(end - behind, kept_from));
            CPPUNIT_ASSERT(view.end == end &&
                           std::equal(&x[view.first], &x[end], view.data));
        }
    }
}

} // namespace
} // namespace gr::fracdelay::tests
