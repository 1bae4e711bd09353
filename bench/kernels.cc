// SPDX-License-Identifier: GPL-3.0-or-later
// Times the kernels and their peers, and prints a line for each, which bench.py reads:
// job, sample type, contender, millions of outputs a second, error in dB.
#include "contenders.h"

#include <chrono>
#include <cstring>
#include <gnuradio/fracdelay/arrays.h>
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <gnuradio/fracdelay/sinc_kernel.h>
#include <hwy/targets.h>
#include <iostream>
#include <memory>
#include <random>

namespace bench
{
namespace
{

using namespace gr::fracdelay;
using kernel::position;
using clock = std::chrono::steady_clock;

template <class T>
volk::vector<T> tone(double omega, double amplitude = 1)
{
    volk::vector<T> x(samples + spare);
    for (size_t i = 0; i < x.size(); i++) {
        const complex value(std::polar(amplitude, omega * static_cast<double>(i)));
        std::memcpy(static_cast<void*>(&x[i]), &value, sizeof(T));
    }
    return x;
}

//! The worst error on tones up to 0.91 of the band. Latency and a slightly wrong ratio
//! are forgiven; gain is taken relative to the lowest tone's.
double resampling_error_db(const contender<float>& resampler, double step)
{
    double worst = 0;
    double unit = 0;
    for (const double part : { 0.05, 0.3, 0.6, 0.85, 0.91 }) {
        auto x = tone<float>(part * M_PI);
        volk::vector<float> y(x.size());
        resampler.run(y.data(), x.data());
        constexpr int length = 2048;
        const auto amplitude_from = [&](int first, double omega) {
            std::complex<double> sum = 0;
            for (int i = 0; i < length; i++)
                sum += std::polar(y[first + i] * std::pow(std::sin(M_PI * i / length), 4),
                                  -omega * (first + i));
            return sum * (16.0 / 3 / length);
        };
        double omega = part * M_PI * step;
        omega += std::arg(amplitude_from(10000 + length, omega) /
                          amplitude_from(10000, omega)) /
                 length;
        const std::complex<double> gain = amplitude_from(10000, omega);
        unit = unit == 0 ? std::abs(gain) : unit;
        for (int i = 10000; i < 10000 + length; i++)
            worst = std::max(
                worst, std::abs(y[i] / unit - std::cos(std::arg(gain) + omega * i)));
    }
    return 20 * std::log10(worst);
}

/*!
 * \param cost multiply-adds that a real output needs, which sets the limit; 0 for none
 * \param step inputs per output, if the error is to be measured
 */
template <class T>
void race(const std::string& job, contenders<T> field,
          const std::function<size_t(T*, T*)>& ours, double cost, double step = 0,
          double amplitude = 1)
{
    field.push_back({ "us", ours });
    if (cost > 0) {
        field.push_back({ "memcpy", [](T* out, T* in) {
                             std::copy_n(in, samples, out);
                             return samples;
                         } });
        field.push_back({ "peak", [=](T*, T*) {
                             return static_cast<size_t>(
                                 static_cast<double>(multiply_adds()) / cost *
                                 sizeof(float) / sizeof(T));
                         } });
    }

    auto x = tone<T>(0.3, amplitude);
    volk::vector<T> y(x.size());
    std::vector<double> best(field.size());
    for (int round = 0; round < turns; round++)
        for (size_t i = 0; i < field.size(); i++)
            best[i] = std::max(best[i], millions_a_second([&] {
                                   return field[i].run(y.data(), x.data());
                               }));

    for (size_t i = 0; i < field.size(); i++) {
        std::cout << job << '\t' << (sizeof(T) == sizeof(float) ? "real" : "complex")
                  << '\t' << field[i].name << '\t' << best[i] << '\t';
        if constexpr (std::is_same_v<T, float>)
            if (step > 0 && field[i].name != "memcpy" && field[i].name != "peak")
                std::cout << resampling_error_db(field[i], step);
        std::cout << std::endl;
    }
}

//! Runs a kernel over the samples, \p call of them at a time.
template <class T, class Kernel>
auto in_calls(Kernel kernel, kernel::times when, int call = samples)
{
    return [=, shared = std::make_shared<Kernel>(std::move(kernel))](T* out, T* in) {
        for (int done = 0; done < samples; done += call)
            shared->evaluate(out + done, call, { in, -4096, samples + spare - 4096 },
                             when.after(done));
        return samples;
    };
}

//! The multiplies and additions for each real sample, counted as half as many
//! multiply-adds. A radix-4 pass takes 7 for a complex bin, and a product 4.
double fft_cost(int transforms, int size, int ntaps)
{
    return (transforms * 3.5 * std::log2(size) + (transforms - 1) * 4) / 4 * size /
           (size - ntaps);
}

template <class T>
void fixed_taps(int ntaps, const std::string& suffix = "")
{
    const std::vector<double> taps = design_sinc(0.4, ntaps).taps;
    const double by_fft = fft_cost(2, std::max(4 * ntaps, 1024), ntaps);
    race<T>(std::to_string(ntaps) + " fixed taps" + suffix,
            fir_peers<T>({ taps.begin(), taps.end() }),
            in_calls<T>(kernel::sinc<T>(ntaps), { position::from(-0.4) }),
            ntaps > 100 ? by_fft : ntaps);
}

template <class T>
void moving_delay(const std::string& suffix = "")
{
    std::vector<double> delays(samples);
    for (int i = 0; i < samples; i++)
        delays[i] = 0.5 + 0.49 * std::sin(i / 100.0);
    race<T>("moving delay, 8 taps, order 4" + suffix, moving_delay_peers<T>(delays),
            in_calls<T>(kernel::farrow<T>(interpolator::minimax(8, 4, 0.5)),
                        { {}, { 1 }, delays.data() }),
            4 * 3 + 4);
}

template <class T>
auto resampling(double in_rate, double out_rate)
{
    return [=](T* out, T* in) {
        arrays::resample(out, in, samples, in_rate, out_rate);
        return arrays::resampled_count(samples, in_rate, out_rate);
    };
}

template <class T>
void resample(const std::string& suffix = "")
{
    const auto to = [&](const std::string& job, int in_rate, int out_rate, double cost) {
        race<T>(job + suffix, resampler_peers<T>(in_rate, out_rate, samples, true),
                resampling<T>(in_rate, out_rate), cost, 1.0 * in_rate / out_rate);
    };
    // The sharp filter for each input, and then the stored taps of one output.
    const double sharp = fft_cost(3, 1024, 140);
    to("resample 40 to 44.1 kHz", 40000, 44100, sharp * 40000 / 44100 + 14);
    // The same, the Farrow filter's bank for two samples, and its chain.
    to("resample at any ratio", 44100, 48001, (sharp + 2 * 3 * 7) * 44100 / 48001 + 10);
}

//! The default filter under a delay that moves, beside the same at rest.
void smooth_delays(const std::string& suffix = "")
{
    using farrow = kernel::farrow<complex>;
    std::vector<double> delays(samples);
    const auto versus = [&](const std::string& job, kernel::times when) {
        race<complex>(
            job + suffix,
            { { "steady", in_calls<complex>(farrow(), { position::from(-0.4) }) } },
            in_calls<complex>(farrow(), when), 0);
    };
    const auto from_array = [&](const std::string& job, auto delay_at) {
        for (int i = 0; i < samples; i++)
            delays[i] = delay_at(i);
        versus(job, { {}, { 1 }, delays.data() });
    };
    versus("default, gliding at 100 ppm", { {}, position::from(1.0001) });
    from_array("default, that glide from an array", [](int i) { return 0.3 - 1e-4 * i; });
    from_array("default, a curve of up to 100 ppm",
               [](int i) { return 0.3 + std::sin(1e-4 * i); });
    from_array("default, a curve of up to 1%",
               [](int i) { return 0.3 + std::sin(1e-2 * i); });
}

template <class T>
void main_jobs()
{
    for (const int ntaps : { 10, 32, 256, 1024, 4096 })
        fixed_taps<T>(ntaps);
    moving_delay<T>();
    resample<T>();
}

//! What must not fall off a cliff, each beside its easy twin.
void hard_cases()
{
    using farrow = kernel::farrow<complex>;
    std::mt19937 random(1);
    std::vector<double> jumps(samples);
    for (double& delay : jumps)
        delay = std::uniform_real_distribution(0.0, 4000.0)(random);
    const kernel::times steady{ position::from(-0.4) };
    const kernel::times glide{ {}, position::from(1.0001) };
    const auto versus = [](const char* job, const char* twin, auto easy, auto hard,
                           double amplitude = 1) {
        race<complex>(job, { { twin, easy } }, hard, 0, 0, amplitude);
    };

    versus("default, random jumps", "gliding", in_calls<complex>(farrow(), glide),
           in_calls<complex>(farrow(), { {}, { 1 }, jumps.data() }));
    versus("default, calls of 64", "one call", in_calls<complex>(farrow(), steady),
           in_calls<complex>(farrow(), steady, 64));
    versus("default, gliding, calls of 64", "one call",
           in_calls<complex>(farrow(), glide), in_calls<complex>(farrow(), glide, 64));
    auto normal = tone<complex>(0.3);
    versus(
        "default, denormal input", "normal",
        [&, run = in_calls<complex>(farrow(), steady)](complex* out, complex*) {
            return run(out, normal.data());
        },
        in_calls<complex>(farrow(), steady), 1e-40);
}

} // namespace

double millions_a_second(const std::function<size_t()>& run)
{
    // After scalar code, a core takes a few milliseconds to run vectors at full speed.
    constexpr std::chrono::milliseconds turn(5);
    double best = 0;
    for (const auto until = clock::now() + turn; clock::now() < until;) {
        const auto start = clock::now();
        const auto count = static_cast<double>(run());
        best = std::max(
            best,
            count /
                std::chrono::duration<double, std::micro>(clock::now() - start).count());
    }
    return best;
}

} // namespace bench

int main()
{
    using namespace bench;
    main_jobs<complex>();
    main_jobs<float>();
    hard_cases();
    smooth_delays();
    if (hwy::SupportedTargets() & HWY_AVX3) {
        resampling_grid("AVX-512", false);
        hwy::DisableTargets(HWY_AVX2 - 1); // better targets have lower bits
        for (const int ntaps : { 10, 256 })
            fixed_taps<complex>(ntaps, ", AVX2 alone");
        fixed_taps<float>(256, ", AVX2 alone");
        moving_delay<complex>(", AVX2 alone");
        resample<complex>(", AVX2 alone");
        smooth_delays(", AVX2 alone");
    }
    resampling_grid("default", false);
    resampling_grid("short", false, 0, { 0.8, 1.2, -80 });
    resampling_grid("precise", false, 0, { 0.91, 1, -120 });
    resampling_grid("sharp", false, 0, { 0.98, 1, -100 });
    resampling_grid("sweep", true);
    resampling_grid("4096", false, 4096);
    resampling_grid("512", false, 512);
}
