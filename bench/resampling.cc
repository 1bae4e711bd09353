// SPDX-License-Identifier: GPL-3.0-or-later
// Prints lines as kernels.cc does, with the rates after the job's name.
#include "contenders.h"

#include <gnuradio/fracdelay/arrays.h>
#include <gnuradio/fracdelay/streams.h>
#include <iostream>
#include <volk/volk_alloc.hh>

namespace bench
{
namespace
{

namespace arrays = gr::fracdelay::arrays;

constexpr std::pair<int, int> grid[] = {
    { 9'600'000, 48000 },     { 10'000'000, 50'021 }, { 2'400'000, 48000 },
    { 2'400'000, 177'777 },   { 250'000, 48000 },     { 1'000'000, 250'000 },
    { 48000, 16000 },         { 1'000'000, 333'331 }, { 2'048'000, 1'000'000 },
    { 96000, 48000 },         { 48000, 32000 },       { 10'000'000, 9'142'857 },
    { 48000, 44100 },         { 48007, 48000 },       { 48000, 48007 },
    { 44100, 48000 },         { 32000, 48000 },       { 48000, 96000 },
    { 1'000'000, 2'718'282 }, { 8000, 48000 },        { 8000, 250'001 },
    { 48000, 2'400'000 },     { 50'021, 10'000'000 }, { 48000, 9'600'000 },
};

//! \param call samples of the higher rate at a time, through a stream; 0 for one array
template <class T>
void race_at(const std::string& job, int in_rate, int out_rate, bool fine, int call,
             specification spec)
{
    const int calls = call > 0 ? samples / call : 1;
    const auto count = static_cast<int>(
        std::ceil(1.0 * samples / calls * std::min(1.0, 1.0 * in_rate / out_rate)));
    contenders<T> field = resampler_peers<T>(in_rate, out_rate, count, !fine, spec);
    arrays::resample_stream<T> stream(in_rate, out_rate, spec.bandwidth, spec.error_db,
                                      {}, spec.stopband);
    const int64_t outputs = arrays::resampled_count(count, in_rate, out_rate);
    field.push_back({ "us", [&](T* out, T* in) {
                         if (call > 0)
                             return stream.process(out, in, count);
                         arrays::resample(out, in, count, in_rate, out_rate,
                                          spec.bandwidth, spec.error_db, {},
                                          spec.stopband);
                         return outputs;
                     } });
    volk::vector<T> x(samples + spare, 0.5F);
    volk::vector<T> y(x.size());
    std::vector<double> best(field.size());
    for (int round = 0; round < turns; round++) {
        for (size_t i = 0; i < field.size(); i++) {
            // Several runs at a time, since a peer may save its work up. Going up, most
            // of that work is in the outputs, so it is those that count.
            const auto run = [&] {
                size_t made = 0;
                for (int repeat = 0; repeat < 4 * calls; repeat++)
                    made += field[i].run(y.data(), x.data() + repeat % calls * count);
                return in_rate < out_rate ? made : 4 * samples;
            };
            best[i] = std::max(best[i], millions_a_second(run));
        }
    }
    for (size_t i = 0; i < field.size(); i++)
        std::cout << job << ": " << in_rate << ' ' << out_rate << '\t'
                  << (sizeof(T) == sizeof(float) ? "real" : "complex") << '\t'
                  << field[i].name << '\t' << best[i] << "\t\n";
}

} // namespace

void resampling_grid(const std::string& job, bool fine, int call, specification spec)
{
    std::vector<std::pair<int, int>> rates(std::begin(grid), std::end(grid));
    if (fine) {
        rates.clear();
        for (int i = -100; i <= 100; i++)
            rates.emplace_back(48000,
                               std::lround(48000 * std::pow(200, (i + 0.1) / 100)));
    }
    for (const auto& [in_rate, out_rate] : rates) {
        race_at<complex>(job, in_rate, out_rate, fine, call, spec);
        race_at<float>(job, in_rate, out_rate, fine, call, spec);
    }
}

} // namespace bench
