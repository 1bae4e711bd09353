// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/resampler.h"
#include "engine/trajectory.h"
#include "harness.h"

namespace gr::fracdelay::tests
{
namespace
{

using namespace kernel;

FRACDELAY_TEST(positions_keep_small_values_of_either_sign)
{
    for (const double value : { 0.0, 0.25, -0.25, -1.0, 1e6 + 0.01, -1e-9 })
        CPPUNIT_ASSERT_DOUBLES_EQUAL(value, position::from(value).to_double(), 1e-19);
    CPPUNIT_ASSERT(position::from(-1.25) * 6 == position::from(-7.5));
    CPPUNIT_ASSERT_EQUAL(int64_t{ -1 }, position::from(-1.25).ceil());
}

FRACDELAY_TEST(a_rate_has_not_drifted_after_ten_billion_items)
{
    trajectory path(1e6 + 0.01, 0, 2e6);
    path.steer({}, 0, 1.1e-7);
    for (int call = 0; call < 1'000'000; call++)
        path.advance(10'000);
    CPPUNIT_ASSERT_DOUBLES_EQUAL(1e6 + 1100.01, path.delay().to_double(), 1e-8);
}

FRACDELAY_TEST(a_glide_lands_exactly_and_a_rate_stops_at_the_end_of_the_range)
{
    trajectory path(0.1, -5, 5);
    path.steer(3, 1'000'000'007, -0.3);
    path.advance(path.straight_for());
    CPPUNIT_ASSERT(path.delay() == position{ 3 });
    CPPUNIT_ASSERT_EQUAL(int64_t{ 27 }, path.straight_for());
    path.advance(27);
    path.advance(1000);
    CPPUNIT_ASSERT(path.delay() == position{ -5 });
}

FRACDELAY_TEST(resampling_has_not_drifted_at_item_2_to_the_40)
{
    const auto check = [](rates pair, int64_t inputs, int64_t outputs) {
        const times when{ {}, pair.step() };
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0, (when[outputs] - position{ inputs }).to_double(),
                                     2e-7);
        CPPUNIT_ASSERT_EQUAL(outputs, when.first_reaching({ inputs }, forever));
    };
    check({ 44100, 48000 }, int64_t{ 147 } << 33, int64_t{ 160 } << 33);
    check({ 1, 1.000001 }, int64_t{ 1000000 } << 20, int64_t{ 1000001 } << 20);
    check({ 2.4e6, 177777.7 }, int64_t{ 24000000 } << 20, int64_t{ 1777777 } << 20);
}

} // namespace
} // namespace gr::fracdelay::tests
