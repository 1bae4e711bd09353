// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

namespace bench
{

constexpr int samples = 32768;
constexpr int spare = 1 << 18; //!< past the end of every buffer, for the longest filter

//! Contenders take many short turns, so that all see a shared machine at its quietest.
constexpr int turns = 8;

using complex = std::complex<float>;

struct specification {
    double bandwidth = 0.91;
    double stopband = 1;
    double error_db = -80;
};

template <class T>
struct contender {
    std::string name;
    //! Takes `samples` inputs, or a few more, and returns how many outputs it wrote.
    std::function<size_t(T* out, T* in)> run;
};

template <class T>
using contenders = std::vector<contender<T>>;

template <class T>
contenders<T> fir_peers(std::vector<float> taps);

//! \param delays one for each sample, from 0 to 1
template <class T>
contenders<T> moving_delay_peers(const std::vector<double>& delays);

//! Each is set up to come close to \p spec, as cheaply as it can.
//! \param count the inputs of a run
//! \param all whether to include those that are never the fastest
template <class T>
contenders<T> resampler_peers(int in_rate, int out_rate, int count, bool all,
                              specification spec = {});

//! Does nothing but multiply-adds, and returns how many floats' worth.
size_t multiply_adds();

//! The best rate of \p run, which returns a count, in one turn.
double millions_a_second(const std::function<size_t()>& run);

//! Prints a line for each contender at each of many ratios.
//! \param call samples of the higher rate at a time, through a stream; 0 for one array
void resampling_grid(const std::string& job, bool fine, int call = 0,
                     specification spec = {});

} // namespace bench
