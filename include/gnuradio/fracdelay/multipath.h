// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <optional>
#include <string>
#include <vector>

namespace gr::fracdelay
{

//! The paths of a fading channel.
struct FRACDELAY_API multipath {
    /*!
     * \param delays seconds, 0 or more; for 1 to 256 paths
     * \param powers_db one for each path; the channel scales them to a total power of 1
     * \param k_factor the first path's Rician K factor: linear, 0 (Rayleigh) to 1e12
     * \param spectrum of the Doppler shifts: "jakes" or "gaussian"
     * \param los_doppler the shift of the line of sight, as a fraction of the Doppler; -1
     * to 1
     * \throws std::invalid_argument
     */
    multipath(std::vector<double> delays, std::vector<double> powers_db,
              double k_factor = 0, const std::string& spectrum = "jakes",
              double los_doppler = 0);

    /*!
     * \brief A standard profile, in any letter case, such as "EVA" or "HF-mid-quiet".
     * \param delay_spread seconds; for TDL-A to TDL-E and the NTN profiles, and only for
     * those
     * \throws std::invalid_argument, which lists the names
     */
    static multipath named(const std::string& name,
                           std::optional<double> delay_spread = {});

    std::vector<double> delays;
    std::vector<double> powers_db;
    double k_factor;
    std::string spectrum;
    double los_doppler;
    std::optional<double> doppler; //!< Hz; a standard profile's default, if it has one
};

} // namespace gr::fracdelay
