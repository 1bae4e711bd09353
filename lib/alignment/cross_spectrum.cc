// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/cross_spectrum.h"

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <Eigen/Cholesky>
#include <gnuradio/fracdelay/limits.h>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

using complex = std::complex<double>;

// Under half-overlapping Hann windows, about this many bins count as one observation.
constexpr double redundancy = 2.05;

//! Each value stands twice, for I and Q: VOLK's complex-by-real product is slow
//! unaligned.
void fill_hann(float* window, int size, double shift)
{
    const complex step = std::polar(1.0, 2 * pi / size);
    complex phasor = std::polar(1.0, 2 * pi * (0.5 - shift) / size);
    for (int i = 0; i < size; i++, phasor *= step)
        window[2 * i] = window[2 * i + 1] = static_cast<float>(0.5 - 0.5 * phasor.real());
}

//! The tail of the distribution of a squared correlation coefficient.
double surprise(double correlation, double power_product, double chance_power)
{
    const double observations = power_product / chance_power;
    return -(observations - 1) *
           std::log(std::max(1 - correlation * correlation / power_product, 1e-6));
}

} // namespace

cross_spectrum::cross_spectrum(bool real)
    : d_real(real), d_running(longest_segment + 1), d_product(longest_segment)
{
    for (auto& total : d_total_products)
        total.resize(longest_segment);
    d_bins.reserve(longest_segment);
    d_windows[0] = d_windows[1] = volk::vector<float>(2 * longest_segment);
    for (auto* pair : { d_powers, d_total_powers })
        pair[0] = pair[1] = volk::vector<float>(longest_segment);
}

void cross_spectrum::prepare(int segment)
{
    for (int size = shortest_segment; size <= segment; size *= 2)
        d_ffts.of_size(size);
}

void cross_spectrum::measure(const complex_view& reference, const complex_view& x,
                             double fraction, int segment)
{
    // The window on x moves by the fraction too, so both cover the same piece of signal.
    d_size = segment;
    fill_hann(d_windows[0].data(), d_size, 0);
    fill_hann(d_windows[1].data(), d_size, fraction);
    accumulate(reference, x);
    d_half_length = static_cast<double>(x.end) / 2;
    const auto segments = static_cast<double>(d_segments);
    const double hop =
        static_cast<double>(x.end - d_size) / (segments - 1) / d_half_length;
    const double middle = (segments + 1) / 2;

    d_bins.clear();
    for (int k = d_real ? 0 : 1 - d_size / 2; k < d_size / 2; k++) {
        const int i = k & (d_size - 1);
        const double keep = std::abs(k) > 1;
        bin& added = d_bins.emplace_back();
        added.omega = 2 * pi / d_size * k;
        added.cross = keep * complex(d_total_products[0][i]);
        // A running sum of the sum weights each segment by its age.
        const complex aged = keep * complex(d_total_products[1][i]);
        const complex aged_twice = 2 * keep * complex(d_total_products[2][i]) - aged;
        added.timed = { hop * (middle * added.cross - aged),
                        hop * hop *
                            (middle * (middle * added.cross - 2.0 * aged) + aged_twice) };
        added.reference = keep * d_total_powers[0][i];
        added.x = keep * d_total_powers[1][i];
    }
    turn_by(fraction);
    weigh();
}

void cross_spectrum::accumulate(const complex_view& reference, const complex_view& x)
{
    auto& fft = d_ffts.of_size(d_size);
    for (auto& total : d_total_products)
        std::fill_n(total.begin(), d_size, 0);
    for (auto& total : d_total_powers)
        std::fill_n(total.begin(), d_size, 0);
    const auto transform = [&](const gr_complex* samples, int which) {
        volk_32f_x2_multiply_32f(as_floats(fft.get_inbuf()), as_floats(samples),
                                 d_windows[which].data(), 2 * d_size);
        fft.execute();
        float* total = d_total_powers[which].data();
        volk_32fc_magnitude_squared_32f(d_powers[which].data(), fft.get_outbuf(), d_size);
        volk_32f_x2_add_32f(total, total, d_powers[which].data(), d_size);
    };

    const int64_t travel = x.end - d_size;
    d_segments = std::max<int64_t>((2 * travel + d_size / 2) / d_size, 1) + 1;
    d_chance_power = 0;
    for (int64_t i = 0; i < d_segments; i++) {
        const int64_t start = travel * i / (d_segments - 1);
        transform(reference.data + start, 0);
        std::copy_n(fft.get_outbuf(), d_size, d_product.begin());
        transform(x.data + start, 1);
        volk_32fc_x2_multiply_conjugate_32fc(d_product.data(), fft.get_outbuf(),
                                             d_product.data(), d_size);
        const gr_complex* added = d_product.data();
        for (auto& total : d_total_products) {
            volk_32fc_x2_add_32fc(total.data(), total.data(), added, d_size);
            added = total.data();
        }

        // Summed by segment, this is right for bursts and impulses too.
        float power = 0;
        volk_32f_x2_dot_prod_32f(&power, &d_powers[0][2], &d_powers[1][2],
                                 d_real ? d_size / 2 - 2 : d_size - 3);
        d_chance_power += redundancy * power;
    }
}

void cross_spectrum::weigh()
{
    const auto count = static_cast<int>(d_bins.size());
    sums strongest;
    for (int k = 0; k < count; k++) {
        const bin& here = d_bins[k];
        const sums& before = d_running[k];
        d_running[k + 1] = { before.cross + here.cross, before.reference + here.reference,
                             before.x + here.x };
        strongest = { 0, std::max(strongest.reference, here.reference),
                      std::max(strongest.x, here.x) };
    }

    // A coherence needs some tens of observations, and a low one more; neighbours make up
    // for few segments.
    const auto radius = static_cast<int>(32 / d_segments);
    const double typical = weigh_over(radius, strongest);
    const double wanted = 200 * (1 - typical) / typical / static_cast<double>(d_segments);
    if (wanted >= 2 * radius + 1)
        weigh_over(static_cast<int>(std::min(wanted, count / 16.0)), strongest);
}

//! Returns the squared coherence that is typical of the bins with a signal.
double cross_spectrum::weigh_over(int radius, const sums& strongest)
{
    const auto count = static_cast<int>(d_bins.size());
    double total = 0;
    double total_squared = 0;
    for (int k = 0; k < count; k++) {
        const int from = std::max(k - radius, 0);
        const int until = std::min(k + radius + 1, count);
        // The window's leakage is coherent too, but knows nothing of the delay. A floor
        // 40 dB down keeps it out.
        const double floor = 1e-4 * (until - from);
        const double cross = std::norm(d_running[until].cross - d_running[from].cross);
        const double reference = d_running[until].reference - d_running[from].reference +
                                 floor * strongest.reference;
        const double x = d_running[until].x - d_running[from].x + floor * strongest.x;
        const double shared = cross / (reference * x);
        const double chance = 1 / (static_cast<double>(d_segments) *
                                   std::max(1.0, (until - from) / redundancy));
        const double proven = std::max(shared - 5 * chance, shared / 50);
        d_bins[k].snr = proven / (1 - shared);
        d_bins[k].weight =
            cross > 0 ? d_bins[k].snr * (until - from) / std::sqrt(cross) : 0;
        total += proven;
        total_squared += proven * shared;
    }
    return total_squared / total;
}

void cross_spectrum::turn_by(double delay)
{
    const complex step = std::polar(1.0, 2 * pi / d_size * delay);
    complex phasor = std::polar(1.0, d_bins[0].omega * delay);
    for (bin& each : d_bins) {
        each.cross *= phasor;
        each.timed = { each.timed[0] * phasor, each.timed[1] * phasor };
        phasor *= step;
    }
}

template <class Weight>
auto cross_spectrum::sum(Weight weight) const -> sums
{
    sums total;
    for (const bin& each : d_bins) {
        const double factor = weight(each);
        total.cross += factor * each.cross;
        total.reference += factor * each.reference;
        total.x += factor * each.x;
    }
    return total;
}

double cross_spectrum::whole_peak()
{
    auto& fft = d_ffts.of_size(d_size);
    std::fill_n(fft.get_inbuf(), d_size, 0);
    for (size_t k = 0; k < d_bins.size(); k++)
        fft.get_inbuf()[k] = std::conj(d_bins[k].weight * d_bins[k].cross);
    fft.execute();
    uint32_t index = 0;
    volk_32fc_index_max_32u(&index, fft.get_outbuf(), d_size);
    return std::remainder(index, d_size);
}

auto cross_spectrum::find_peak() -> peak
{
    double information = 0;
    double centre = 0;
    double spread = 0; // the mean square of the frequency, about the centre
    for (const bin& each : d_bins) {
        information += each.snr;
        centre += each.snr * each.omega;
        spread += each.snr * each.omega * each.omega;
    }
    centre /= information;
    spread = spread / information - centre * centre;

    double offset = 0;
    const auto move = [&](double step) {
        offset += step;
        turn_by(step);
    };
    const auto correlation = [&] {
        return sum([](const bin& b) { return b.weight; }).cross;
    };
    const auto first_moment = [&](const bin& b) { return b.weight * (b.omega - centre); };
    const auto second_moment = [&](const bin& b) {
        return first_moment(b) * (b.omega - centre);
    };
    // Newton's method, on the correlation's magnitude or else on its real part.
    const auto climb = [&](bool on_magnitude) {
        for (int i = 0; i < 12; i++) {
            const complex value = correlation();
            const complex align = on_magnitude ? std::conj(value) : value.real();
            const double slope = (align * sum(first_moment).cross).imag();
            const double curvature = (align * sum(second_moment).cross).real();
            const double longest = 0.5 / std::sqrt(spread);
            const double step =
                curvature > 0 ? std::clamp(-slope / curvature, -longest, longest) : NAN;
            move(step);
            if (!(std::abs(step) > 0.01 * longest))
                return;
        }
    };
    move(whole_peak());
    climb(true);
    const double bin_width = 2 * pi / d_size;
    const double pull = std::min(1.0, 4 * bin_width * bin_width / spread);

    if (d_real) {
        // The envelope has chosen the cycle of the carrier; now find that cycle's crest.
        move(-std::remainder(std::arg(correlation()), pi) / centre);
        spread += centre * centre;
        centre = 0;
        climb(false);
    }
    const complex value = correlation();
    const double phase_variance =
        redundancy / (2 * static_cast<double>(d_segments) * information);
    return { offset,         d_real ? pi * (value.real() < 0) : std::arg(value),
             centre,         phase_variance / spread,
             phase_variance, pull,
             spread };
}

// The phase at time t and frequency w is phase + rate t - w (delay + slope t).
auto cross_spectrum::find_trend(const peak& found, bool turns) const -> trend
{
    complex m[3][3] = {}; // weighted sums, by the power of time and then of frequency
    for (const bin& each : d_bins) {
        double factor = each.weight;
        for (int power = 0; power < 3; power++, factor *= -each.omega) {
            m[0][power] += factor * each.cross;
            m[1][power] += factor * each.timed[0];
            m[2][power] += factor * each.timed[1];
        }
    }
    // On this scale, the curvature is the inverse of the covariance.
    const complex align = std::polar(1.0, -found.phase);
    const complex scale = align / (m[0][0] * align).real() / found.phase_variance;
    const double time =
        std::clamp((m[1][0] * align).real() / (m[0][0] * align).real(), -1.0, 1.0);
    for (int power = 0; power < 3; power++) {
        m[2][power] += time * (time * m[0][power] - 2.0 * m[1][power]);
        m[1][power] -= time * m[0][power];
    }

    enum { phase, delay, rate, slope };
    Eigen::Vector4d gradient;
    Eigen::Matrix4d curvature;
    for (int i = 0; i < 4; i++) {
        gradient[i] = (scale * m[i / 2][i % 2]).imag();
        for (int k = 0; k < 4; k++)
            curvature(i, k) = (scale * m[i / 2 + k / 2][i % 2 + k % 2]).real();
    }
    // What was known before keeps the step finite where the signal is one short pulse.
    constexpr double pinned = 1e30;
    curvature(phase, phase) += d_real ? pinned : 0;
    curvature(rate, rate) += turns ? 0.1 : pinned;
    curvature(slope, slope) += std::pow(limits::drift * d_half_length, -2);
    const Eigen::LLT<Eigen::Matrix4d> solver(curvature);
    if (solver.info() != Eigen::Success)
        return { time * d_half_length, 0, 0, 0, 0, 1, 1, 1 };
    const Eigen::Matrix4d covariance = solver.solve(Eigen::Matrix4d::Identity());
    const Eigen::Vector4d step = covariance * gradient;
    const double unit = 1 / d_half_length;
    const double alone = curvature(delay, delay) -
                         std::pow(curvature(phase, delay), 2) / curvature(phase, phase);
    return { time * d_half_length,
             step[delay],
             d_real ? 0 : step[phase],
             turns ? step[rate] * unit : 0,
             step[slope] * unit,
             covariance(rate, rate) * unit * unit,
             covariance(slope, slope) * unit * unit,
             covariance(delay, delay) * alone };
}

double cross_spectrum::coherence() const
{
    const sums all = sum([](const bin&) { return 1.0; });
    return std::min(1.0, std::abs(all.cross) / std::sqrt(all.reference * all.x));
}

double cross_spectrum::gain() const
{
    // Noise in either signal would bias a plain regression. The bins without signal tell
    // how it is shared between the two, which is what Deming's regression needs.
    const sums noise =
        sum([](const bin& b) { return 1 / ((1 + 10 * b.snr) * (1 + 10 * b.snr)); });
    const sums signal = sum([](const bin& b) { return b.weight; });
    const double ratio = noise.x / noise.reference;
    const double excess = signal.x - ratio * signal.reference;
    const double root = std::sqrt(excess * excess + 4 * ratio * std::norm(signal.cross));
    return (excess + root) / (2 * std::abs(signal.cross));
}

double cross_spectrum::significance() const
{
    const sums all = sum([](const bin&) { return 1.0; });
    return surprise(std::abs(all.cross), all.reference * all.x, d_chance_power);
}

double cross_spectrum::significance_without_line() const
{
    const bin* line =
        &*std::max_element(d_bins.begin(), d_bins.end(), [](const bin& a, const bin& b) {
            return std::norm(a.cross) < std::norm(b.cross);
        });
    const auto is_clear = [line](const bin& b) { return std::abs(&b - line) > 2; };
    const sums rest = sum(is_clear);
    double chance_power = 0;
    for (const bin& each : d_bins)
        chance_power += is_clear(each) * redundancy * each.reference * each.x /
                        static_cast<double>(d_segments);

    const double leakage = 3e-3 * std::abs(line->cross); // past the bins left out
    return surprise(std::max(std::abs(rest.cross) - leakage, 0.0),
                    rest.reference * rest.x, chance_power);
}

} // namespace gr::fracdelay::kernel
