// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/cross_spectrum.h"

#include "design/maths.h"
#include "simd/vector_loops.h"
#include <utility>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

using complex = std::complex<double>;

//! The window's leakage is coherent too, but knows nothing of the delay. A floor 40 dB
//! under the strongest bin keeps it out.
constexpr double noise_floor = 1e-4;

// A bin's coherence is pooled with its neighbours' until it rests on least_observations.
// From n observations, a squared coherence c scatters by sqrt(2 / (n c)) of itself, so a
// low c needs observations_when_low / c to be known within a tenth. That second pooling
// covers at most an eighth of the band.
constexpr int least_observations = 64;
constexpr double observations_when_low = 200;
constexpr double widest_radius = 1.0 / 16;

//! Chance gives a squared coherence five times its mean in under 1% of bins. A bin below
//! that level keeps a fiftieth of its weight, so that a signal under the noise counts.
constexpr double beyond_chance = 5;
constexpr double benefit_of_doubt = 0.02;

//! A bin counts as noise alone up to a signal-to-noise ratio of about this.
constexpr double quiet_snr = 0.1;

// A match may show in as little as two of these parts of the band, each of at least so
// many bins. No test asks for more significance than the third.
constexpr size_t finest_parts = 128;
constexpr size_t least_part = 8;
constexpr double past_all_tests = 100;

//! Over the band's mean. A weaker part may hold only leakage, whose bins are all alike.
constexpr double least_part_power = 0.1;

//! Single precision cannot show a better match than this.
constexpr double least_mismatch = 1e-6;

//! a * b, without the checks for infinities that take most of operator*'s time.
complex product(complex a, complex b)
{
    return { a.real() * b.real() - a.imag() * b.imag(),
             a.real() * b.imag() + a.imag() * b.real() };
}

//! Writes each value twice, for I and Q: VOLK's complex-by-real product is slow when its
//! data are not aligned.
void fill_hann(float* window, int size, double shift)
{
    const complex step = std::polar(1.0, 2 * pi / size);
    complex phasor = std::polar(1.0, 2 * pi * (0.5 - shift) / size);
    for (int i = 0; i < size; i++, phasor = product(phasor, step))
        window[2 * i] = window[2 * i + 1] = static_cast<float>(0.5 - 0.5 * phasor.real());
}

//! Minus the log of the chance that noise gives so high a squared correlation.
double surprise(double squared, double observations)
{
    return -(observations - 1) * std::log(std::max(1 - squared, least_mismatch));
}

} // namespace

cross_spectrum::cross_spectrum(bool real)
    : d_real(real),
      d_running(longest_segment + 1),
      d_total_chance(longest_segment),
      d_plain(2 * longest_segment),
      d_weighted(d_plain.size()),
      d_product(longest_segment)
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
    for (int size = shortest_segment; size <= 2 * segment; size *= 2)
        d_ffts.of_size(size);
}

void cross_spectrum::measure(const complex_view& reference, const complex_view& x,
                             double fraction, int segment,
                             const std::vector<double>& spurs)
{
    // The window on x moves by the fraction too, so both cover the same piece of signal.
    if (std::exchange(d_size, segment) != segment)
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
        bin& added = d_bins.emplace_back();
        added.omega = 2 * pi / d_size * k;
        added.cross = d_total_products[0][i];
        // A running sum of the sum weights each segment by its age.
        const complex aged = d_total_products[1][i];
        const complex aged_twice = 2.0 * complex(d_total_products[2][i]) - aged;
        added.timed = { hop * (middle * added.cross - aged),
                        hop * hop *
                            (middle * (middle * added.cross - 2.0 * aged) + aged_twice) };
        added.reference = d_total_powers[0][i];
        added.x = d_total_powers[1][i];
        added.chance = redundancy * d_total_chance[i];
    }
    leave_out(0);
    for (const double frequency : spurs)
        leave_out(frequency);
    turn_by(fraction);
    weigh();
}

//! What is left of a tone that was subtracted lies in the three bins nearest to it.
void cross_spectrum::leave_out(double frequency)
{
    const int64_t lowest = d_real ? 0 : 1 - d_size / 2;
    const int64_t nearest = std::llround(frequency * d_size);
    for (int64_t k = nearest - 1; k <= nearest + 1; k++)
        if (const auto i = static_cast<size_t>((k - lowest) & (d_size - 1));
            i < d_bins.size())
            d_bins[i] = { d_bins[i].omega, {}, {}, 0, 0, 0, 0, 0 };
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
    std::fill_n(d_total_chance.begin(), d_size, 0);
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

        // Summing segment by segment keeps the chance level right for bursts too.
        float* chance = d_total_chance.data();
        float* power = d_powers[0].data();
        volk_32f_x2_multiply_32f(power, power, d_powers[1].data(), d_size);
        volk_32f_x2_add_32f(chance, chance, power, d_size);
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

    const auto radius = static_cast<int>(least_observations / 2 / d_segments);
    const double typical = weigh_over(radius, strongest);
    const double wanted =
        observations_when_low * (1 - typical) / typical / static_cast<double>(d_segments);
    if (wanted >= 2 * radius + 1)
        weigh_over(static_cast<int>(std::min(wanted, count * widest_radius)), strongest);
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
        const double floor = noise_floor * (until - from);
        const double cross = std::norm(d_running[until].cross - d_running[from].cross);
        const double reference = d_running[until].reference - d_running[from].reference +
                                 floor * strongest.reference;
        const double x = d_running[until].x - d_running[from].x + floor * strongest.x;
        const double shared = cross / (reference * x);
        const double chance = 1 / (static_cast<double>(d_segments) *
                                   std::max(1.0, (until - from) / redundancy));
        const double proven =
            std::max(shared - beyond_chance * chance, benefit_of_doubt * shared);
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
        each.cross = product(each.cross, phasor);
        each.timed = { product(each.timed[0], phasor), product(each.timed[1], phasor) };
        phasor = product(phasor, step);
    }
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
    const sums noise = sum([](const bin& b) {
        return 1 / ((1 + b.snr / quiet_snr) * (1 + b.snr / quiet_snr));
    });
    const sums signal = sum([](const bin& b) { return b.weight; });
    const double ratio = noise.x / noise.reference;
    const double excess = signal.x - ratio * signal.reference;
    const double root = std::sqrt(excess * excess + 4 * ratio * std::norm(signal.cross));
    return (excess + root) / (2 * std::abs(signal.cross));
}

double cross_spectrum::significance() const
{
    // The band, its halves, its quarters and so on, each at half steps of its width. The
    // best of n parts is higher by about log(n), and the widths share the chance again.
    std::array<sums, finest_parts + 1> running{};
    const size_t count = d_bins.size();
    const size_t parts = std::min(finest_parts, static_cast<size_t>(d_size) / least_part);
    for (size_t part = 0, k = 0; part < parts; part++) {
        sums total = running[part];
        for (; k < (part + 1) * count / parts; k++)
            total = { total.cross + d_bins[k].cross,
                      total.reference + d_bins[k].reference, total.x + d_bins[k].x,
                      total.chance + d_bins[k].chance };
        running[part + 1] = total;
    }
    double best = 0;
    for (size_t width = parts; width >= 2 && best < past_all_tests; width /= 2) {
        const double tries =
            2 * std::log(static_cast<double>(parts) / static_cast<double>(width));
        for (size_t first = 0; first + width <= parts; first += width / 2) {
            const sums& low = running[first];
            const sums& high = running[first + width];
            const double least = least_part_power * static_cast<double>(width) /
                                 static_cast<double>(parts);
            if (high.reference - low.reference < least * running[parts].reference ||
                high.x - low.x < least * running[parts].x)
                continue;
            const double powers = (high.reference - low.reference) * (high.x - low.x);
            best = std::max(best, surprise(std::norm(high.cross - low.cross) / powers,
                                           powers / (high.chance - low.chance)) -
                                      tries);
        }
    }
    return best;
}

auto cross_spectrum::weighted_agreement(double most_snr) const -> agreement
{
    complex together;
    double apart = 0;
    double power = 0;
    for (const bin& each : d_bins) {
        const double share = each.snr > most_snr ? most_snr / each.snr : 1;
        const complex term = share * each.weight * each.cross;
        together += term;
        apart += std::sqrt(std::norm(term));
        power += std::norm(term);
    }
    return { std::norm(together) / (apart * apart), apart * apart / power / redundancy };
}

double cross_spectrum::significance_across_band() const
{
    // A few very clean bins can take nearly all the weight, so also try without that.
    double best = 0;
    for (const double most_snr : { HUGE_VAL, 1.0 }) {
        const agreement found = weighted_agreement(most_snr);
        best = std::max(
            best, surprise(found.squared, found.observations - 1)); // less the delay
    }
    return best;
}

} // namespace gr::fracdelay::kernel
