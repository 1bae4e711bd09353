// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/frame_spectrum.h"

#include "design/design_cache.h"
#include "design/maths.h"
#include <cstring>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

// Images and a tone's far skirts have orderly phases too. So bins count for little under
// these shares of the highest level that a band has, and of the highest bin.
constexpr float under_band = 1e-4;
constexpr float under_tone = 1e-9;

//! A tone's power over the geometric mean of its neighbours'. Noise gets there in one bin
//! of e^36.
constexpr float tone_power = 64;
constexpr int tone_neighbours = 32;
constexpr int tone_reach = 4; // bins, beyond which its skirts are 48 dB down

//! The vector loops' FFT only correlates. But a DFT is a correlation with a chirp,
//! between two products with it (Bluestein), and that way a long frame takes no time to
//! plan.
struct chirp_tables {
    volk::vector<gr_complex> chirp;
    volk::vector<gr_complex> windowed;
    volk::vector<float> response;
};

std::shared_ptr<const chirp_tables> chirps_for(const fft_plan& fft, int bits)
{
    using key = std::pair<int, uintptr_t>;
    static design_cache<key, std::shared_ptr<const chirp_tables>> known(16);
    // The order of a spectrum's bins depends on the instruction set.
    return known.get({ bits, reinterpret_cast<uintptr_t>(fft.to_spectrum) }, [&] {
        const int size = 1 << bits;
        auto made = std::make_shared<chirp_tables>();
        for (int64_t i = 0; i < size; i++) {
            const auto chirp = turn(std::ldexp(-i * i, -bits - 1));
            made->chirp.emplace_back(chirp);
            made->windowed.emplace_back(chirp * hann(std::ldexp(2 * i, -bits) - 1) /
                                        static_cast<double>(size));
        }
        made->response.resize(2 * static_cast<size_t>(size));
        fft.to_spectrum(made->response.data(), as_floats(made->chirp.data()),
                        fft.block(bits, size, 2));
        return made;
    });
}

//! A float's bits are nearly its logarithm.
float geometric_mean(const float* powers)
{
    std::array<uint32_t, tone_neighbours> logs;
    std::memcpy(logs.data(), powers, sizeof(logs));
    uint32_t mean = 0;
    for (const uint32_t each : logs)
        mean += each / tone_neighbours;
    float power = 0;
    std::memcpy(&power, &mean, sizeof(power));
    return power;
}

float highest_of(const float* values, int count)
{
    uint32_t index = 0;
    volk_32f_index_max_32u(&index, values, count);
    return values[index];
}

} // namespace

frame_spectrum::frame_spectrum(int most_bits)
    : d_fft(most_bits),
      d_bins(size_t{ 1 } << most_bits),
      d_work(2 * d_bins.size()),
      d_means(d_bins.size() / tone_neighbours),
      d_sums(d_bins.size() + 1)
{
}

template <class T>
bool frame_spectrum::load(const signal_view<T>& x, int64_t first, int bits, bool is_gated)
{
    d_size = 1 << bits;
    if ((is_gated && !d_gate) || !load_samples(x, first, is_gated))
        return false;
    const auto tables = chirps_for(d_fft, bits);
    const loops::fft_block block = d_fft.block(bits, d_size, 2);
    gr_complex* bins = d_bins.data();
    volk_32fc_x2_multiply_32fc(bins, bins, tables->windowed.data(), d_size);
    d_fft.to_spectrum(d_work.data(), as_floats(bins), block);
    d_fft.from_spectra(as_floats(bins), d_work.data(), d_work.data(),
                       tables->response.data(), 1, block);
    volk_32fc_x2_multiply_32fc(bins, bins, tables->chirp.data(), d_size);
    keep_phases();
    return true;
}

//! Without their mean, and scaled so that no power overflows. A NaN counts as 0.
template <class T>
bool frame_spectrum::load_samples(const signal_view<T>& x, int64_t first, bool is_gated)
{
    const int64_t from = std::clamp(first, x.first, x.end);
    const auto count = static_cast<int>(std::clamp(first + d_size, from, x.end) - from);
    if (count == 0)
        return false;
    std::fill_n(d_bins.begin(), d_size, 0);
    gr_complex* held = &d_bins[from - first];
    std::complex<double> sum;
    double energy = 0;
    for (int i = 0; i < count; i++) {
        const std::complex<double> sample = x.address(from)[i];
        if (const double power = std::norm(sample); std::isfinite(power)) {
            held[i] = gr_complex(sample);
            sum += sample;
            energy += power;
        }
    }
    const gr_complex mean(sum / static_cast<double>(count));
    const auto scale = static_cast<float>(std::sqrt(count / energy));
    for (int i = 0; i < count; i++)
        held[i] = (held[i] - mean) * scale;
    if (is_gated)
        d_gate->apply(held, count);
    else
        d_gate = hiss_gate::of(held, count);
    return std::isfinite(scale) && energy > std::norm(sum) / count;
}

void frame_spectrum::keep_phases()
{
    float* powers = d_work.data();
    float* gains = powers + d_size;
    volk_32fc_magnitude_squared_32f(powers, d_bins.data(), d_size);
    float floor = under_tone * highest_of(powers, d_size) + 1e-20F;
    for (int band = 0; band < d_size / tone_neighbours; band++) {
        d_means[band] = geometric_mean(powers + int64_t{ band } * tone_neighbours);
        floor = std::max(floor, under_band * d_means[band]);
    }
    for (int k = 0; k < d_size; k++)
        gains[k] = powers[k] + floor;
    volk_32f_sqrt_32f(gains, gains, d_size);
    for (int k = 0; k < d_size; k++)
        gains[k] = 1 / gains[k];
    for (int first = 0; first < d_size; first += tone_neighbours) {
        const float most = tone_power * d_means[first / tone_neighbours];
        for (int k = first; k < first + tone_neighbours; k++)
            for (int i = -tone_reach; powers[k] > most && i <= tone_reach; i++)
                gains[(k + i) & (d_size - 1)] = 0;
    }
    volk_32fc_32f_multiply_32fc(d_bins.data(), d_bins.data(), gains, d_size);
    double sum = 0;
    for (int k = 0; k < d_size; k++)
        d_sums[k + 1] = sum += powers[k] * gains[k];
}

void frame_spectrum::copy_phases(int first, int count, gr_complex* out) const
{
    while (count > 0) {
        first &= d_size - 1;
        const int run = std::min(count, d_size - first);
        out = std::copy_n(&d_bins[first], run, out);
        first += run;
        count -= run;
    }
}

//! For a bin within one lap of the spectrum's own.
double frame_spectrum::sum_below(int bin) const
{
    const double lap = bin < 0 ? -d_sums[d_size] : bin >= d_size ? d_sums[d_size] : 0;
    return lap + d_sums[bin & (d_size - 1)];
}

double frame_spectrum::level(double centre, double width) const
{
    const auto past = [](double edge) { return static_cast<int>(std::floor(edge)) + 1; };
    const int first = past(centre - width / 2);
    const int count = std::max(past(centre + width / 2) - first, 1);
    const int wrapped = first & (d_size - 1);
    return (sum_below(wrapped + count) - sum_below(wrapped)) / count;
}

int frame_spectrum::strongest(int width, bool is_real) const
{
    constexpr int places_in_width = 20;
    const int stride = std::max(width / places_in_width, 1);
    const int end = is_real ? d_size / 2 - width : d_size / 2 - width / 2;
    int best = -width / 2;
    double most = 0;
    for (int first = is_real ? stride : end - d_size; first < end; first += stride) {
        if (const double sum = sum_below(first + width) - sum_below(first); sum > most) {
            most = sum;
            best = first;
        }
    }
    return best + width / 2;
}

template bool frame_spectrum::load(const signal_view<float>&, int64_t, int, bool);
template bool frame_spectrum::load(const signal_view<gr_complex>&, int64_t, int, bool);

} // namespace gr::fracdelay::kernel
