// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/multipath.h>

#include "design/maths.h"
#include "design/require.h"
#include <algorithm>
#include <boost/algorithm/string/case_conv.hpp>
#include <cctype>

namespace gr::fracdelay
{
namespace
{

struct standard_profile {
    std::string name;
    double unit;    // of the delays, in seconds; 0 if in units of the delay spread
    double doppler; // Hz; 0 if it has no usual one
    std::vector<double> delays;
    std::vector<double> powers_db; // of what fades
    double los_db = -INFINITY;     // a line of sight, on the first path
};

//! The line of sight's shift in TR 38.901 and TR 38.811, as a fraction of the Doppler.
constexpr double standard_los_doppler = 0.7;

//! From 3GPP TS 36.104, TS 38.101-4, TR 38.901 and TR 38.811, and ITU-R F.1487.
const std::vector<standard_profile>& standard_profiles()
{
    static const std::vector<standard_profile> all{
        { "EPA",
          1e-9,
          5,
          { 0, 30, 70, 90, 110, 190, 410 },
          { 0, -1, -2, -3, -8, -17.2, -20.8 } },
        { "EVA",
          1e-9,
          70,
          { 0, 30, 150, 310, 370, 710, 1090, 1730, 2510 },
          { 0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9 } },
        { "ETU",
          1e-9,
          300,
          { 0, 50, 120, 200, 230, 500, 1600, 2300, 5000 },
          { -1, -1, -1, 0, 0, 0, -3, -5, -7 } },
        { "TDLA30",
          1e-9,
          10,
          { 0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290 },
          { -15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2 } },
        { "TDLB100",
          1e-9,
          400,
          { 0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480 },
          { 0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1 } },
        { "TDLC300",
          1e-9,
          100,
          { 0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595 },
          { -6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16 } },
        { "TDL-A",
          0,
          0,
          { 0,      0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750,
            0.7618, 1.5375, 1.8978, 2.2242, 2.1718, 2.4942, 2.5119, 3.0582,
            4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586 },
          { -13.4, 0,     -2.2,  -4,    -6,    -8.2,  -9.9,  -10.5,
            -7.5,  -15.9, -6.6,  -16.7, -12.4, -15.2, -10.8, -11.3,
            -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7 } },
        { "TDL-B",
          0,
          0,
          { 0,      0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055,
            0.3681, 0.3697, 0.5700, 0.5283, 1.1021, 1.2756, 1.5474, 1.7842,
            2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834 },
          { 0,    -2.2, -4,   -3.2, -9.8, -1.2,  -3.4, -5.2,  -7.6,  -3,   -8.9, -9,
            -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3 } },
        { "TDL-C",
          0,
          0,
          { 0,      0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560,
            0.6584, 0.7935, 0.8213, 0.9336, 1.2285, 1.3083, 2.1704, 2.7105,
            4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523 },
          { -4.4,  -1.2,  -3.5,  -5.2,  -2.5, 0,     -2.2,  -3.9,
            -7.4,  -7.1,  -10.7, -11.1, -5.1, -6.8,  -8.7,  -13.2,
            -13.9, -13.9, -15.8, -17.1, -16,  -15.7, -21.6, -22.8 } },
        { "TDL-D",
          0,
          0,
          { 0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424,
            9.708, 12.525 },
          { -13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8,
            -30, -27.7 },
          -0.2 },
        { "TDL-E",
          0,
          0,
          { 0, 0.5133, 0.5440, 0.5630, 0.5440, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426,
            3.7136, 5.4524, 12.0034, 20.6519 },
          { -22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6,
            -20.2, -29.8, -29.2 },
          -0.03 },
        { "NTN-TDL-A", 0, 0, { 0, 1.0811, 2.8416 }, { 0, -4.675, -6.482 } },
        { "NTN-TDL-B",
          0,
          0,
          { 0, 0.7249, 0.7410, 5.7392 },
          { 0, -1.973, -4.332, -11.914 } },
        { "NTN-TDL-C", 0, 0, { 0, 14.8124 }, { -10.618, -23.373 }, -0.394 },
        { "NTN-TDL-D",
          0,
          0,
          { 0, 0.5596, 7.3340 },
          { -11.991, -9.887, -16.771 },
          -0.284 },
        { "HF-low-quiet", 1e-3, 0.5, { 0, 0.5 }, { 0, 0 } },
        { "HF-low-moderate", 1e-3, 1.5, { 0, 2 }, { 0, 0 } },
        { "HF-low-disturbed", 1e-3, 10, { 0, 6 }, { 0, 0 } },
        { "HF-mid-quiet", 1e-3, 0.1, { 0, 0.5 }, { 0, 0 } },
        { "HF-mid-moderate", 1e-3, 0.5, { 0, 1 }, { 0, 0 } },
        { "HF-mid-disturbed", 1e-3, 1, { 0, 2 }, { 0, 0 } },
        { "HF-mid-nvis", 1e-3, 1, { 0, 7 }, { 0, 0 } },
        { "HF-high-quiet", 1e-3, 0.5, { 0, 1 }, { 0, 0 } },
        { "HF-high-moderate", 1e-3, 10, { 0, 3 }, { 0, 0 } },
        { "HF-high-disturbed", 1e-3, 30, { 0, 7 }, { 0, 0 } },
    };
    return all;
}

std::string lower_case(const std::string& text)
{
    return boost::to_lower_copy(text, std::locale::classic());
}

//! 3GPP puts the Doppler after a profile's name, as in EVA5 and TDLC300-100.
std::optional<double> doppler_in(const std::string& name, const standard_profile& profile)
{
    const bool ends_in_digit = std::isdigit(profile.name.back());
    const std::string stem = lower_case(profile.name) + (ends_in_digit ? "-" : "");
    const bool is_3gpp = profile.unit == 1e-9;
    if (!is_3gpp || name.rfind(stem, 0) != 0 || name.size() == stem.size() ||
        name.size() > stem.size() + 6 ||
        name.find_first_not_of("0123456789", stem.size()) != std::string::npos)
        return {};
    return std::stoi(name.substr(stem.size()));
}

} // namespace

multipath::multipath(std::vector<double> delays, std::vector<double> powers_db,
                     double k_factor, const std::string& spectrum, double los_doppler)
    : delays(std::move(delays)),
      powers_db(std::move(powers_db)),
      k_factor(require_range("k_factor", k_factor, 0, limits::k_factor)),
      spectrum(lower_case(spectrum)),
      los_doppler(require_range("los_doppler", los_doppler, -1, 1))
{
    require_range("the number of delays", this->delays.size(), 1, limits::paths);
    if (this->powers_db.size() != this->delays.size())
        refuse("the number of powers_db", this->powers_db.size(),
               fmt::format("{}, one for each delay", this->delays.size()));
    for (const double delay : this->delays)
        if (!(delay >= 0 && std::isfinite(delay)))
            refuse("a delay", delay, "a finite number of seconds, 0 or more");
    for (const double power : this->powers_db)
        require_range("a power in powers_db", power, -300, 300);
    if (this->spectrum != "jakes" && this->spectrum != "gaussian")
        refuse("spectrum", fmt::format("'{}'", spectrum), "jakes or gaussian");
}

multipath multipath::named(const std::string& name, std::optional<double> delay_spread)
{
    std::string names;
    for (const standard_profile& each : standard_profiles()) {
        names += (names.empty() ? "" : ", ") + each.name;
        const std::optional<double> suffix = doppler_in(lower_case(name), each);
        if (!suffix && lower_case(each.name) != lower_case(name))
            continue;
        if (each.unit == 0 && !delay_spread)
            refuse("delay_spread", "missing",
                   fmt::format("given for {}, in seconds", each.name));
        if (each.unit != 0 && delay_spread)
            refuse("delay_spread", *delay_spread,
                   fmt::format("left out, as {} has its own delays", each.name));
        std::vector<double> delays = each.delays;
        for (double& delay : delays)
            delay *= delay_spread ? require_range("delay_spread", *delay_spread, 0, 1e3)
                                  : each.unit;
        std::vector<double> powers_db = each.powers_db;
        const double k_factor = from_db(2 * (each.los_db - powers_db[0]));
        powers_db[0] += to_db(1 + k_factor) / 2;
        multipath result(delays, powers_db, k_factor,
                         each.name[0] == 'H' ? "gaussian" : "jakes",
                         k_factor > 0 ? standard_los_doppler : 0);
        if (each.doppler > 0)
            result.doppler = suffix.value_or(each.doppler);
        return result;
    }
    refuse("profile", fmt::format("'{}'", name),
           "one of " + names +
               "; the first six may end in a Doppler, as EVA5 and TDLC300-100 do");
}

} // namespace gr::fracdelay
