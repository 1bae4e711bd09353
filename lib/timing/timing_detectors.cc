// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/timing_detectors.h"

#include "design/maths.h"
#include <algorithm>

namespace gr::fracdelay::kernel
{
namespace
{

using sample = symbol_samples::sample;

float dot(sample a, sample b) { return a.real() * b.real() + a.imag() * b.imag(); }

float gardner(const symbol_samples& s) { return dot(s.before, s.previous - s.centre); }

float mueller_muller(const symbol_samples& s)
{
    return dot(s.previous_decision, s.centre) - dot(s.decision, s.previous);
}

float zero_crossing(const symbol_samples& s)
{
    return dot(s.before, s.previous_decision - s.decision);
}

float early_late(const symbol_samples& s)
{
    return dot(s.late, s.late) - dot(s.early, s.early);
}

float max_likelihood(const symbol_samples& s)
{
    // The derivative, by a five-point difference.
    const sample slope = 8.0F * (s.late - s.early) - (s.after - s.before);
    return dot(s.centre, slope);
}

double raised_cosine(double symbols, double rolloff)
{
    return fracdelay::sinc(symbols) * pi / 4 *
           (fracdelay::sinc(rolloff * symbols - 0.5) +
            fracdelay::sinc(rolloff * symbols + 0.5));
}

} // namespace

timing_detector timing_detector::of(detector kind)
{
    switch (kind) {
    case detector::mueller_muller:
        return { mueller_muller, false, true };
    case detector::zero_crossing:
        return { zero_crossing, false, true };
    case detector::early_late:
        return { early_late, true, false };
    case detector::max_likelihood:
        return { max_likelihood, true, false };
    default:
        return { gardner, false, false };
    }
}

double timing_detector::gain(double rolloff) const
{
    // Each detector multiplies pairs of samples, and symbols are uncorrelated, so its
    // mean is the sum of what it makes of one lone pulse at every whole shift.
    constexpr double lateness = 0.01;
    double sum = 0;
    for (int shift = -200; shift <= 200; shift++) {
        const auto at = [&](double time) {
            return static_cast<float>(
                raised_cosine(time - shift - lateness, std::max(rolloff, 0.05)));
        };
        sum += error({ at(-1), at(-0.5), at(-0.25), at(0), at(0.25), at(0.5),
                       shift == -1 ? 1.0F : 0.0F, shift == 0 ? 1.0F : 0.0F });
    }
    return sum / lateness;
}

slicer::slicer(std::vector<sample> points) : d_points(std::move(points))
{
    double power = 0;
    for (const std::complex<double> point : d_points)
        power += std::norm(point) / static_cast<double>(d_points.size());
    for (sample& point : d_points)
        point = std::complex<double>(point) / std::sqrt(power);
}

sample slicer::decide(sample value)
{
    if (d_points.empty()) {
        // Each axis keeps its own level, so BPSK's empty one adds no noise.
        d_real_level += (std::abs(value.real()) - d_real_level) / 64;
        d_imag_level += (std::abs(value.imag()) - d_imag_level) / 64;
        return { std::copysign(d_real_level, value.real()),
                 std::copysign(d_imag_level, value.imag()) };
    }
    size_t nearest = 0;
    float least = INFINITY;
    for (size_t i = 0; i < d_points.size(); i++) {
        const float distance = std::norm(value - d_points[i]);
        nearest = distance < least ? i : nearest;
        least = std::min(least, distance);
    }
    return d_points[nearest];
}

} // namespace gr::fracdelay::kernel
