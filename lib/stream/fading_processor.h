// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/path_fader.h"
#include "channel/path_sum.h"
#include "stream/delay_schedule.h"
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct fading_settings {
    double samp_rate; //!< Hz
    multipath profile;
    std::optional<double> doppler; //!< Hz; none for the profile's own
    uint64_t seed;
    interpolator design;
    kernel::antennas antennas;

    //! Returns a copy that has a Doppler. \throws std::invalid_argument
    fading_settings checked() const;
};

struct fading_command {
    std::optional<double> hz{}; //!< the Doppler
    std::optional<double> k_factor{};
};

//! Fixed paths whose gains fade, from each input to each output. Fading time is the count
//! of outputs since the start.
class fading_processor final : public processor<std::complex<float>, fading_command>
{
public:
    //! \param settings checked
    fading_processor(warner& log, const fading_settings& settings);

    const std::vector<double>& delays() const { return d_delays; } //!< samples
    double doppler() const { return d_clock.pace() * d_samp_rate; }
    double k_factor() const { return d_clock.k_factor(); }
    const kernel::fading_clock& clock() const { return d_clock; }
    const std::vector<kernel::path_fader>& faders() const { return d_faders; }

    void begin(const extent&, bool new_run) override;
    reach reads() const override { return d_schedule.reads(); }
    run make(input<sample>& in, const outputs& out, int64_t most) override;
    timing timing_of(int) const override;
    void prepare(fading_command& request) override;
    void obey(const fading_command& request) override;
    int64_t count_outputs(const input<sample>& in, int64_t length,
                          command_queue<fading_command>& pending) override;

private:
    void draw_chords(size_t path, int64_t first, int64_t end);
    void draw_gains(size_t path, int count);
    void add_path(size_t path, const input<sample>& in, const outputs& out, int count);

    warner& d_log;
    const double d_samp_rate;
    const std::vector<double> d_delays;
    const size_t d_earliest; // the path that tags follow
    delay_schedule d_schedule;
    kernel::path_sum<sample> d_sum;
    std::vector<kernel::path_run> d_runs;  // of each path, on the first link
    std::vector<kernel::path_run> d_links; // of one path
    times d_last_run;

    const kernel::antennas d_antennas;
    std::vector<kernel::path_fader> d_faders;
    std::vector<std::complex<double>> d_chord_ends; // each link's first, then its last
    volk::vector<sample> d_gains;                   // a piece for each link
    kernel::fading_clock d_clock;
    int64_t d_output = 0;
    int64_t d_changed_at = 0; // the output at which the Doppler or K last changed
};

} // namespace gr::fracdelay::streaming
