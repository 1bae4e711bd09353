// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/path_sum.h"
#include "stream/delay_schedule.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

using gain_list = std::vector<std::complex<double>>;

struct multitap_settings {
    std::vector<double> delays; //!< samples
    gain_list gains;            //!< one for each delay
    bool separate;
    interpolator design;
    delay_range range;
    double carrier = 0; //!< cycles per sample

    int noutputs() const { return separate ? static_cast<int>(delays.size()) : 1; }
};

//! Each list has a value for every path.
struct paths_command {
    std::optional<gain_list> delays{}; //!< complex as read; prepare() requires real
    std::optional<gain_list> gains{};
    std::optional<double> ramp{};
};

//! Whether a path can have this gain, for samples of type T.
template <class T>
bool is_possible_gain(std::complex<double> gain)
{
    return std::abs(gain) <= 1e12 && (kernel::is_complex<T> || gain.imag() == 0);
}

//! Paths whose delays and gains are commanded, summed or each on its own output. They
//! share one input, or have one each.
template <class T>
class multitap_processor final : public processor<T, paths_command>
{
public:
    multitap_processor(warner& log, const multitap_settings& settings);

    std::vector<double> delays() const;
    gain_list gains() const;

    void begin(const extent& in, bool) override;
    reach reads() const override { return d_schedule.reads(); }
    run make(input<T>& in, const outputs& out, int64_t most) override;
    timing timing_of(int port) const override;
    void prepare(paths_command& request) override;
    void obey(const paths_command& request) override;
    int64_t count_outputs(const input<T>& in, int64_t length,
                          command_queue<paths_command>& pending) override;

private:
    std::complex<double> gain_of(size_t path) const;
    size_t path_of_tags() const;
    int64_t until_overtaken(int64_t count) const;
    bool is_usable(const std::optional<gain_list>& values, bool are_gains);
    void fade_if_due();

    warner& d_log;
    const bool d_separate;
    bool d_shares_input = true;
    delay_schedule d_schedule;
    kernel::path_sum<T> d_sum;

    gain_list d_gains; // the targets, reached after d_fade_left more outputs
    gain_list d_slopes;
    int64_t d_fade_left = 0;
    paths_command d_waiting; // its gains wait for its delays

    // The last run. A sum's tags follow the earliest path that reads input 0.
    std::vector<kernel::path_run> d_runs;
    int64_t d_run_item = 0;
    size_t d_tagged = 0;
};

} // namespace gr::fracdelay::streaming
