// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/segment_fitter.h"

#include "design/maths.h"
#include "timing/partition.h"
#include <algorithm>
#include <numeric>

namespace gr::fracdelay::kernel
{
namespace
{

// The prior of a sender's rate: anywhere in the range, near the nominal, or else near the
// last sender's. Near is a Cauchy spread of this part of the range: 200 ppm by default.
constexpr double share_anywhere = 0.3;
constexpr double share_near_nominal = 0.3;
constexpr double nearness = 0.02;

//! A bin this far below the peak, in log likelihood, adds nothing to a mean.
constexpr float negligible = 20;

//! The mean of the readings, each turned a further \p step. Horner's rule, in four
//! strands.
std::complex<double> mean_along(segment_fitter::span segment, std::complex<double> step)
{
    constexpr int strands = 4;
    const gr_complex back(step * step * (step * step));
    const int whole = segment.count / strands * strands;
    std::array<gr_complex, strands> sums{};
    for (int i = whole; i < segment.count; i++)
        sums[i - whole] = segment.readings[i].line;
    for (int i = whole - strands; i >= 0; i -= strands)
        for (int k = 0; k < strands; k++)
            sums[k] = sums[k] * back + segment.readings[i + k].line;
    std::complex<double> sum;
    for (int k = strands - 1; k >= 0; k--)
        sum = sum * step + std::complex<double>(sums[k]);
    return sum / static_cast<double>(segment.count);
}

//! A bend is shrunk by this many of its variances, which removes most chance bends.
constexpr double chance_bend = 2;

std::array<double, 2> legendre(double time, int count)
{
    const double x = std::clamp((2 * time + 1) / count - 1, -1.0, 1.0);
    return { 1.5 * x * x - 0.5, (2.5 * x * x - 1.5) * x };
}

} // namespace

steady_timing segment_fitter::fit::at(int64_t time) const
{
    steady_timing here = clock.after(time);
    if (bends[0] != 0 || bends[1] != 0) {
        const auto shapes = legendre(static_cast<double>(time), count);
        here.phasor *= turn(bends[0] * shapes[0] + bends[1] * shapes[1]);
    }
    return here;
}

void segment_fitter::bend(fit& found, span segment) const
{
    std::array<double, 2> across{};
    double along = 0;
    std::complex<double> back = std::conj(found.clock.phasor);
    const std::complex<double> step = turn(-found.clock.frequency);
    for (int i = 0; i < segment.count; i++, back *= step) {
        const std::complex<double> line =
            back * std::complex<double>(segment.readings[i].line);
        const auto shapes = legendre(i, segment.count);
        along += line.real() / segment.count;
        for (int k = 0; k < 2; k++)
            across[k] += shapes[k] * line.imag() / segment.count;
    }
    found.count = segment.count;
    for (int k = 0; k < 2 && along > 0; k++) {
        const double gain = 5 + 2 * k; // the inverse of the polynomial's mean square
        const double angle = gain * across[k] / along;
        const double variance =
            gain * (1 - along * along) /
            (2 * d_looks * static_cast<double>(segment.count) * along * along);
        if (angle * angle > chance_bend * variance) {
            found.bends[k] = (angle - chance_bend * variance / angle) / (2 * pi);
            found.mean_evidence +=
                std::max(0.0, angle * angle / variance / 2 - chance_bend);
        }
    }
}

segment_fitter::segment_fitter(int longest, double deviation, double looks)
    : d_deviation(std::min(deviation, most_frequency)),
      d_looks(static_cast<float>(looks)),
      d_fft(static_cast<int>(power_of_two_from(4 * int64_t{ longest }))),
      d_last_bin(static_cast<int>(std::lround(d_deviation * d_fft.inbuf_length()))),
      d_posterior(2 * d_last_bin + 1)
{
}

auto segment_fitter::compare(span segment, const steady_timing& clock) const -> match
{
    constexpr int parts = 3; // the fewest that see a bend
    const int length = (segment.count + parts - 1) / parts;
    const std::complex<double> step = turn(-clock.frequency);
    const std::complex<double> stride = turn(-clock.frequency * length);
    std::complex<double> back = std::conj(clock.phasor);
    double along = 0;
    double freed = 0;
    for (int first = 0; first < segment.count; first += length, back *= stride) {
        const int count = std::min(length, segment.count - first);
        const double share = 1.0 * count / segment.count;
        const auto mean = mean_along({ segment.readings + first, count }, step);
        along += share * (mean * back).real();
        freed += share * std::sqrt(std::norm(mean));
    }
    const float looks = d_looks * static_cast<float>(segment.count);
    return { std::copysign(evidence_of(static_cast<float>(along * along), looks), along),
             evidence_of(static_cast<float>(freed * freed), looks) };
}

float segment_fitter::coherence_at(int bin)
{
    return std::norm(d_fft.get_outbuf()[bin & (d_fft.inbuf_length() - 1)]);
}

double segment_fitter::prior_of(int bin, double usual_bin) const
{
    const double width = std::max(nearness * d_last_bin, 0.7); // not much under a bin
    const auto near_by = [&](double offset) {
        return width / pi / (width * width + offset * offset);
    };
    return share_anywhere / static_cast<double>(d_posterior.size()) +
           share_near_nominal * near_by(bin) +
           (1 - share_anywhere - share_near_nominal) * near_by(bin - usual_bin);
}

auto segment_fitter::find(span segment, double usual_frequency) -> fit
{
    const int size = d_fft.inbuf_length();
    gr_complex* terms = d_fft.get_inbuf();
    const auto count = static_cast<float>(segment.count);
    for (int i = 0; i < segment.count; i++)
        terms[i] = segment.readings[i].line / count;
    std::fill(terms + segment.count, terms + size, 0);
    d_fft.execute();

    const float looks = d_looks * count;
    float* posterior = &d_posterior[d_last_bin];
    for (int bin = -d_last_bin; bin <= d_last_bin; bin++)
        posterior[bin] = coherence_at(bin);
    const float top =
        evidence_of(*std::max_element(d_posterior.begin(), d_posterior.end()), looks);
    const float least = coherence_for(top - negligible, looks);
    for (int bin = -d_last_bin; bin <= d_last_bin; bin++)
        posterior[bin] =
            posterior[bin] < least
                ? 0
                : std::exp(evidence_of(posterior[bin], looks) - top) *
                      static_cast<float>(prior_of(bin, usual_frequency * size));
    const auto peak = static_cast<int>(
        &*std::max_element(d_posterior.begin(), d_posterior.end()) - posterior);
    const double frequency = std::clamp(
        likeliest_bin(peak, size / segment.count / 2) / size, -d_deviation, d_deviation);

    const std::complex<double> mean = mean_along(segment, turn(-frequency));
    if (std::norm(mean) == 0)
        return {};
    const float evidence =
        std::max(top, evidence_of(static_cast<float>(std::norm(mean)), looks));
    // The evidence falls by sharpness * angle^2 away from the best phase. Laplace's
    // approximation gives the mean over all phases.
    const double sharpness = looks * std::expm1(evidence / looks);
    const double over_frequencies =
        std::accumulate(d_posterior.begin(), d_posterior.end(), 0.0);
    return { { mean / std::abs(mean), frequency },
             evidence + std::log(over_frequencies) - std::log1p(4 * pi * sharpness) / 2 };
}

//! The posterior's mean within \p lobe bins of its peak, or a parabola's vertex if the
//! bins are too coarse for that.
double segment_fitter::likeliest_bin(int peak, int lobe)
{
    const float* posterior = &d_posterior[d_last_bin];
    double mass = 0;
    double moment = 0;
    for (int bin = std::max(peak - lobe, -d_last_bin);
         bin <= std::min(peak + lobe, d_last_bin); bin++) {
        mass += posterior[bin];
        moment += 1.0 * posterior[bin] * bin;
    }
    const double below = std::sqrt(coherence_at(peak - 1));
    const double above = std::sqrt(coherence_at(peak + 1));
    const double bend = 2 * std::sqrt(coherence_at(peak)) - below - above;
    if (mass >= 2 * posterior[peak] || bend <= 0)
        return moment / mass;
    return peak + std::clamp((above - below) / (2 * bend), -1.0, 1.0);
}

} // namespace gr::fracdelay::kernel
