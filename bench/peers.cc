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
#include <numeric>
#include <optional>
#include <soxr.h>
extern "C" {
#include <libavutil/opt.h>
#include <libswresample/swresample.h>
}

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

//! Kaiser's estimate of a filter's length, in samples of the lower rate.
int taps_for(specification spec)
{
    const double taps =
        (-spec.error_db - 8) / (2.285 * M_PI * (spec.stopband - spec.bandwidth));
    return static_cast<int>(std::ceil(taps / 4)) * 4;
}

double beta_for(specification spec) { return 0.1102 * (-spec.error_db - 8.7); }

//! \param rate over the lower rate
std::vector<float> low_pass(specification spec, double gain, int rate)
{
    // firdes takes rate * attenuation / (22 * width) taps.
    return filter::firdes::low_pass_2(gain, rate, (spec.bandwidth + spec.stopband) / 4, 1,
                                      22.0 * taps_for(spec), gr::fft::window::WIN_KAISER,
                                      beta_for(spec));
}

template <class T>
contender<T> soxr_peer(int in_rate, int out_rate, int count, specification spec)
{
    soxr_quality_spec_t quality = soxr_quality_spec(SOXR_16_BITQ, SOXR_ROLLOFF_NONE);
    quality.precision = std::max(-spec.error_db / 6.0206, 15.0); // bits; it has no fewer
    quality.passband_end = spec.bandwidth;
    quality.stopband_begin = spec.stopband;
    const auto resampler = own(soxr_create(in_rate, out_rate, is_real<T> ? 1 : 2, nullptr,
                                           nullptr, &quality, nullptr),
                               soxr_delete);
    return { "soxr", [=](T* out, T* in) {
                size_t made = 0;
                soxr_process(resampler.get(), in, count, nullptr, out, samples + spare,
                             &made);
                return made;
            } };
}

//! Complex samples go in as two planes, which spares it the interleaving that we do.
template <class T>
std::optional<contender<T>> swresample_peer(specification spec, int in_rate, int out_rate,
                                            int count, int phase_bits, bool interpolates)
{
    constexpr int planes = is_real<T> ? 1 : 2;
    const auto context = own(swr_alloc(), [](SwrContext* made) { swr_free(&made); });
    const auto set = [&](const std::string& option, const std::string& value) {
        av_opt_set(context.get(), option.c_str(), value.c_str(), 0);
    };
    for (const std::string side : { "in", "out" }) {
        set(side + "_chlayout", is_real<T> ? "mono" : "stereo");
        set(side + "_sample_fmt", "fltp");
        set(side + "_sample_rate", std::to_string(side == "in" ? in_rate : out_rate));
    }
    set("filter_size", std::to_string(taps_for(spec)));
    set("cutoff", std::to_string((spec.bandwidth + spec.stopband) / 2));
    set("kaiser_beta", std::to_string(beta_for(spec)));
    set("phase_shift", std::to_string(phase_bits));
    set("linear_interp", std::to_string(interpolates));
    av_log_set_level(AV_LOG_QUIET);
    if (swr_init(context.get()) < 0)
        return {};
    return contender<T>{
        "swresample",
        [=](T* out, T* in) {
            const auto planes_of = [](T* values) {
                auto* first = reinterpret_cast<uint8_t*>(values);
                return std::array{ first, first + (planes - 1) * (samples + spare) *
                                                      sizeof(float) };
            };
            auto outputs = planes_of(out);
            std::array<const uint8_t*, 2> inputs{ planes_of(in)[0], planes_of(in)[1] };
            return swr_convert(context.get(), outputs.data(), samples + spare,
                               inputs.data(), count);
        }
    };
}

//! As rational_resampler runs: one of its FIR filters for each output.
template <class T>
contender<T> rational_peer(int up, int down, int count, specification spec)
{
    const std::vector<float> taps = low_pass(spec, up, std::max(up, down));
    const auto arms =
        std::make_shared<std::vector<filter::kernel::fir_filter<T, T, float>>>();
    for (int phase = 0; phase < up; phase++) {
        std::vector<float> arm;
        for (size_t k = phase; k < taps.size(); k += up)
            arm.push_back(taps[k]);
        arm.resize((taps.size() + up - 1) / up);
        arms->emplace_back(arm);
    }
    return { "rational", [=](T* out, T* in) {
                size_t made = 0;
                for (int read = 0, phase = 0; read < count;
                     phase += down, read += phase / up, phase %= up)
                    out[made++] = (*arms)[phase].filter(in + read);
                return made;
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
contenders<T> resampler_peers(int in_rate, int out_rate, int count, bool all,
                              specification spec)
{
    contenders<T> peers{ soxr_peer<T>(in_rate, out_rate, count, spec) };
    // Up to 2^phase_bits phases are exact, and need no interpolation.
    const int up = out_rate / std::gcd(in_rate, out_rate);
    if (const auto peer = swresample_peer<T>(spec, in_rate, out_rate, count,
                                             up <= 1024 ? 10 : 8, up > 1024))
        peers.push_back(*peer);
    if (!all)
        return peers;
    if (up <= 1024)
        peers.push_back(
            rational_peer<T>(up, in_rate / std::gcd(in_rate, out_rate), count, spec));
    const auto ratio = static_cast<float>(1.0 * out_rate / in_rate);
    if (ratio < 1 || ratio > 2) // their filters below are for going a little up
        return peers;
    constexpr int arms = 128;
    const auto taps = low_pass(spec, arms, arms);
    const auto pfb = std::make_shared<either<T, filter::kernel::pfb_arb_resampler_fff,
                                             filter::kernel::pfb_arb_resampler_ccf>>(
        ratio, taps, arms);
    const auto liquid =
        own(LIQUID(resamp, create)(ratio, taps_for(spec) / 2,
                                   std::min((spec.bandwidth + spec.stopband) / 4, 0.49),
                                   -spec.error_db, 1024),
            LIQUID(resamp, destroy));
    peers.push_back({ "pfb_arb", [=](T* out, T* in) {
                         int read = 0;
                         return pfb->filter(out, in, count, read);
                     } });
    peers.push_back({ "liquid", [=](T* out, T* in) {
                         unsigned made = 0;
                         LIQUID(resamp, execute_block)
                         (liquid.get(), in, count, out, &made);
                         return made;
                     } });
    return peers;
}

template contenders<float> fir_peers(std::vector<float>);
template contenders<complex> fir_peers(std::vector<float>);
template contenders<float> moving_delay_peers(const std::vector<double>&);
template contenders<complex> moving_delay_peers(const std::vector<double>&);
template contenders<float> resampler_peers(int, int, int, bool, specification);
template contenders<complex> resampler_peers(int, int, int, bool, specification);

} // namespace bench
