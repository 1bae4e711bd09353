// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! The defaults that several functions share. Python has the same in fracdelay.defaults.
namespace gr::fracdelay::defaults
{

constexpr double bandwidth = 0.8; //!< fraction of Nyquist
constexpr double error_db = -80;
constexpr double resampler_bandwidth = 0.91; //!< fraction of the lower Nyquist frequency
constexpr double stopband = 1;               //!< likewise
constexpr int ntaps = 50;                    //!< of a sinc, as in MATLAB

constexpr double damping = 1;
constexpr double max_deviation = 0.01; //!< fraction of the symbol period
constexpr double rolloff = 0.35;
constexpr double min_sps = 2; //!< of the search for a symbol rate
constexpr double max_sps = 200;

constexpr int max_lag = 1024; //!< samples
constexpr int window = 8192;  //!< items

} // namespace gr::fracdelay::defaults
