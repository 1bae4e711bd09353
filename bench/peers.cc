// SPDX-License-Identifier: GPL-3.0-or-later
#include "contenders.h"

#include <gnuradio/filter/fft_filter.h>
#include <gnuradio/filter/fir_filter.h>
#include <gnuradio/filter/firdes.h>
#include <gnuradio/filter/mmse_fir_interpolator_cc.h>
#include <gnuradio/filter/mmse_fir_interpolator_ff.h>
#include <gnuradio/filter/pfb_arb_resampler.h>
#include <liquid/liquid.h>
#include <memory>
#include <soxr.h>

namespace bench
{
namespace
{

namespace filter = gr::filter;

template <class T>
constexpr bool is_real = std::is_same_v<T, float>;

template <class T, class Real, class Complex>
using either = std::conditional_t<is_real<T>, Real, Complex>;

//! liquid-dsp's function for the sample type T.
#define LIQUID(object, verb)                                                             \
    std::get<is_real<T> ? 0 : 1>(std::pair(&object##_rrrf_##verb, &object##_crcf_##verb))

template <class Object, class Destroy>
std::shared_ptr<Object> own(Object* object, Destroy destroy)
{
    return { object, destroy };
}

template <class T>
contender<T> soxr_peer(const char* name, double in_rate, double out_rate,
                       soxr_quality_spec_t quality)
{
    const auto resampler = own(soxr_create(in_rate, out_rate, is_real<T> ? 1 : 2, nullptr,
                                           nullptr, &quality, nullptr),
                               soxr_delete);
    return { name, [=](T* out, T* in) {
                size_t count = 0;
                soxr_process(resampler.get(), in, samples, nullptr, out, samples + spare,
                             &count);
                return count;
            } };
}

} // namespace

template <class T>
contenders<T> fir_peers(std::vector<float> taps)
{
    const auto direct = std::make_shared<filter::kernel::fir_filter<T, T, float>>(taps);
    const auto fft = std::make_shared<
        either<T, filter::kernel::fft_filter_fff, filter::kernel::fft_filter_ccf>>(1,
                                                                                   taps);
    const int block = fft->set_taps(taps);
    const int whole_blocks = (samples + block - 1) / block * block;
    const auto liquid =
        own(LIQUID(firfilt, create)(taps.data(), taps.size()), LIQUID(firfilt, destroy));
    return {
        { "fir_filter",
          [=](T* out, T* in) {
              direct->filterN(out, in, samples);
              return samples;
          } },
        { "fft_filter",
          [=](T* out, T* in) { return fft->filter(whole_blocks, in, out); } },
        { "liquid",
          [=](T* out, T* in) {
              LIQUID(firfilt, execute_block)(liquid.get(), in, samples, out);
              return samples;
          } },
    };
}

template <class T>
contenders<T> moving_delay_peers(const std::vector<double>& delays)
{
    const std::vector<float> fractions(delays.begin(), delays.end());
    const auto mmse = std::make_shared<
        either<T, filter::mmse_fir_interpolator_ff, filter::mmse_fir_interpolator_cc>>();
    const auto liquid =
        own(LIQUID(firfarrow, create)(8, 4, 0.45F, 60), LIQUID(firfarrow, destroy));
    const auto run_mmse = [=](T* out, T* in) {
        for (int i = 0; i < samples; i++)
            out[i] = mmse->interpolate(in + i, fractions[i]);
        return samples;
    };
    const auto run_liquid = [=](T* out, T* in) {
        for (int i = 0; i < samples; i++) {
            LIQUID(firfarrow, set_delay)(liquid.get(), fractions[i] - 0.5F);
            LIQUID(firfarrow, push)(liquid.get(), in[i]);
            LIQUID(firfarrow, execute)(liquid.get(), out + i);
        }
        return samples;
    };
    return { { "MMSE", run_mmse }, { "liquid", run_liquid } };
}

template <class T>
contenders<T> resampler_peers(double in_rate, double out_rate)
{
    const auto ratio = static_cast<float>(out_rate / in_rate);
    constexpr int arms = 128;
    const auto taps = filter::firdes::low_pass_2(arms, arms, 0.5, 0.14, 86,
                                                 gr::fft::window::WIN_KAISER, 8.5);
    const auto pfb = std::make_shared<either<T, filter::kernel::pfb_arb_resampler_fff,
                                             filter::kernel::pfb_arb_resampler_ccf>>(
        ratio, taps, arms);
    const auto liquid =
        own(LIQUID(resamp, create)(ratio, 14, 0.49F, 86, 1024), LIQUID(resamp, destroy));

    // Like us, soxr may leave images outside the band, which shortens its filter.
    soxr_quality_spec_t matched = soxr_quality_spec(SOXR_16_BITQ, SOXR_ROLLOFF_NONE);
    matched.precision = 15;
    matched.passband_end = 0.8;
    matched.stopband_begin = 1.2;
    return {
        { "pfb_arb",
          [=](T* out, T* in) {
              int read = 0;
              return pfb->filter(out, in, samples, read);
          } },
        { "liquid",
          [=](T* out, T* in) {
              unsigned count = 0;
              LIQUID(resamp, execute_block)(liquid.get(), in, samples, out, &count);
              return count;
          } },
        soxr_peer<T>("soxr", in_rate, out_rate, matched),
        soxr_peer<T>("soxr LQ", in_rate, out_rate, soxr_quality_spec(SOXR_LQ, 0)),
    };
}

template contenders<float> fir_peers(std::vector<float>);
template contenders<complex> fir_peers(std::vector<float>);
template contenders<float> moving_delay_peers(const std::vector<double>&);
template contenders<complex> moving_delay_peers(const std::vector<double>&);
template contenders<float> resampler_peers(double, double);
template contenders<complex> resampler_peers(double, double);

} // namespace bench
