// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Past these, a request is refused before anything is allocated.
namespace gr::fracdelay::limits
{

constexpr int sinc_taps = 4096;
constexpr int interpolator_taps = 512;
constexpr int interpolator_order = 15;
constexpr double bandwidth = 0.98;      //!< fraction of Nyquist
constexpr double error_db = -120;       //!< float rounding allows no better
constexpr double delay_range = 1 << 26; //!< samples, either way
constexpr int kept_past = 1 << 18;      //!< samples that a delay can grow by with no wait
constexpr double ramp = 0x1p53;         //!< outputs
constexpr double carrier = 1e7;         //!< cycles per sample
constexpr double rate_ratio = 1024;     //!< up or down
constexpr double bridge_latency = 10;   //!< seconds
constexpr int pending_commands = 65536;
constexpr double packet = 0x1p48; //!< items, by a length tag
constexpr int channels = 64;
constexpr int window = 1 << 22;   //!< items
constexpr double max_freq = 0.05; //!< cycles per sample between two tuners
constexpr double drift = 0.001;   //!< samples per sample between two clocks
constexpr int paths = 256;
constexpr int antennas = 8;     //!< at each end of a fading channel
constexpr double doppler = 0.1; //!< cycles per sample
constexpr double k_factor = 1e12;
constexpr int profile_rows = 10'000'000;
constexpr double sps = 4096; //!< samples per symbol
constexpr double least_searched_sps = 1.5;
constexpr int osps = 16; //!< outputs per symbol
constexpr double least_damping = 0.1;
constexpr double most_damping = 10;
constexpr int matched_taps = 1 << 20;
constexpr int data_bits = 24; //!< of a hardware core, and of its fraction
constexpr int coefficient_bits = 40;
constexpr int core_delay = 1 << 20; //!< whole samples in a core's RAM
constexpr int step_bits = 40;       //!< of a rate converter's step, after the point
constexpr int max_step = 1 << 16;

} // namespace gr::fracdelay::limits
