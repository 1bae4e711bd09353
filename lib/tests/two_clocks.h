// SPDX-License-Identifier: GPL-3.0-or-later
// A radio, a sound card and the scheduler's delays around a bridge_controller, in virtual
// time. All amounts are seconds.
#pragma once

#include "clocks/bridge_controller.h"
#include <algorithm>
#include <cmath>
#include <random>

namespace gr::fracdelay::tests
{

enum class mishap {
    none,
    loss,    //!< the radio loses samples
    stall,   //!< they all come, but late
    suspend, //!< the process stops, while the devices go on
    freeze,  //!< the sound card stops
};

//! How each of gr-audio's sinks takes its input.
enum class audio_api {
    alsa,      //!< whole periods; plays once half full, also after running dry
    jack,      //!< whole periods; plays from the start
    portaudio, //!< tells no period, and writes what fits; plays from the start
    macos,     //!< likewise, but waits until all fits
    file,      //!< takes all at once, as does an Audio Sink that may not block
};

struct interval {
    double start;
    double end;
};

struct scene {
    double source_ppm = 100;
    double sink_ppm = 0;
    double warming_ppm = 0; //!< a swing of the source's rate, over minutes
    double burst = 0.055;
    double period = 0.01;
    double device = 0.08; //!< the sink's own buffer
    double latency = 0.04;
    double lateness = 2e-4; //!< of a thread's waking, on average
    double hiccup = 0;      //!< one waking in 100 is later by up to this
    double network = 0;     //!< the mean of a burst's further delay
    audio_api sink = audio_api::alsa;
    bool is_audio = false; //!< the bridge is told that the sink is an Audio Sink
    double opens_at = 0;   //!< the sink takes nothing before this
    double backlog = 0;    //!< the source has so much at the start; endless for a file
    std::vector<interval> pauses; //!< in which the source captures nothing
    bool has_file_beside = false;
    mishap event = mishap::none;
    double event_time = 30;
    double event_length = 0;
    double seconds = 60;
    unsigned seed = 1;
};

struct outcome {
    struct moment {
        double time;
        double rate_error; //!< of the speed, in ppm
        double latency;    //!< from the radio's antenna to the loudspeaker
    };

    std::vector<moment> log;
    std::vector<double> underruns;
    double first_sound = HUGE_VAL;
    double first_input = HUGE_VAL;
    std::vector<double> locks; //!< each time that it became locked
    double unplayed = 0;       //!< input that is left at the end
    double dropped = 0;
    double padded = 0;
    bool has_clicked = false; //!< the signal ran out before it had faded
    int64_t slips = 0;
    bool is_locked = false;
    double ppm = 0;
    double latency = 0;
    int raises = 0;
    double told_to_block = HUGE_VAL;
    std::vector<double> warned_ratios;
};

class two_clocks
{
public:
    explicit two_clocks(const scene& it) : d_scene(it), d_random(it.seed)
    {
        clocks::neighbours around{ { { takes_periods() ? it.period : 0, it.is_audio } },
                                   it.backlog == never };
        if (it.has_file_beside)
            around.sinks.insert(around.sinks.begin(), { 0.02, false });
        d_controller.connect(around);
        d_captured = it.burst / source_rate(0) - std::min(it.backlog, 1e3);
        d_lands = std::max(d_captured, 0.0) + lateness();
    }

    outcome run()
    {
        while (d_time < d_scene.seconds) {
            for (double* thread : { &d_lands, &d_polls, &d_wakes })
                if (is_during(mishap::suspend, *thread))
                    *thread = event_end() + lateness();
            d_time = std::min({ d_lands, d_polls, d_wakes, d_ticks });
            if (d_time == d_lands)
                deliver();
            else if (d_time == d_polls)
                poll();
            else if (d_time == d_wakes)
                write();
            else
                play();
            if (d_wakes == never && d_holding == d_taken && d_taken < on_offer())
                d_wakes = std::max(d_time, d_scene.opens_at) + lateness();
            if (d_lands == never && d_now.in_hand() < capacity + upstream / 2)
                d_lands = std::max(d_time, d_captured) + lateness();
        }
        d_found.unplayed = d_now.in_hand();
        d_found.slips = d_controller.slips();
        d_found.is_locked = d_controller.is_locked();
        d_found.ppm = d_controller.ppm();
        d_found.latency = d_controller.latency();
        return d_found;
    }

private:
    static constexpr double never = HUGE_VAL;
    static constexpr double fade = 5e-3;
    static constexpr double capacity = 10;
    static constexpr double upstream = 0.17;  //!< the buffer before the bridge
    static constexpr double downstream = 0.3; //!< and that after it
    static constexpr double rounding = 1e-9;

    double uniform() { return std::generate_canonical<double, 53>(d_random); }
    double exponential() { return -std::log1p(-uniform()); }
    double lateness()
    {
        const double usual = d_scene.lateness * exponential();
        return usual + (uniform() < 0.01 ? d_scene.hiccup * uniform() : 0);
    }
    double event_end() const { return d_scene.event_time + d_scene.event_length; }
    bool is_during(mishap kind, double time) const
    {
        return d_scene.event == kind && time >= d_scene.event_time && time < event_end();
    }
    double source_rate(double time) const
    {
        return 1 +
               (d_scene.source_ppm + d_scene.warming_ppm * std::sin(time / 50)) * 1e-6;
    }
    double sink_rate() const { return 1 + d_scene.sink_ppm * 1e-6; }
    bool takes_periods() const { return d_scene.sink <= audio_api::jack; }
    double whole_periods(double seconds) const
    {
        return std::floor(seconds / d_scene.period + rounding) * d_scene.period;
    }
    double on_offer() const
    {
        return takes_periods() ? whole_periods(d_now.made) : d_now.made;
    }

    void deliver()
    {
        const auto holds_this = [&](interval pause) {
            return d_captured >= pause.start && d_captured < pause.end;
        };
        if (!is_during(mishap::loss, d_captured) &&
            std::none_of(d_scene.pauses.begin(), d_scene.pauses.end(), holds_this)) {
            d_now.arrived += d_scene.burst;
            d_found.first_input = std::min(d_found.first_input, d_time);
        }
        d_captured += d_scene.burst / source_rate(d_captured);
        d_lands = std::max(d_time + 1e-5,
                           d_captured + lateness() + d_scene.network * exponential());
        if (is_during(mishap::stall, d_lands))
            d_lands = event_end();
        if (d_now.in_hand() >= capacity + upstream)
            d_lands = never;
        d_polls = std::min(d_polls, d_time + lateness());
    }

    void poll()
    {
        d_now.time = d_time + 1000;
        d_now.taken = { { d_taken, d_taken } };
        // A block that drops samples, on the way to that file, leaves its progress in
        // doubt.
        if (const double filed = std::floor(d_now.made / 0.02) * 0.02;
            d_scene.has_file_beside)
            d_now.taken.insert(d_now.taken.begin(),
                               { filed - 0.1 * (d_scene.seed % 3), filed });
        d_now.is_silent = d_level <= rounding;
        const double before = d_now.made;
        const bool was_locked = d_controller.is_locked();
        obey(d_controller.see(d_now));
        if (d_controller.is_locked() && !was_locked)
            d_found.locks.push_back(d_time);
        d_polls = d_time +
                  (d_now.made > before
                       ? 2e-5
                       : std::max(1e-3 * d_controller.ms_until_next_poll(d_now), 2e-5) +
                             lateness());
    }

    void obey(const clocks::orders& told)
    {
        d_speed = told.speed;
        if (told.mutes && d_now.made == 0)
            d_level = 0;
        if (d_level <= rounding && told.skip_to > d_now.position) {
            d_found.dropped += told.skip_to - d_now.position;
            d_now.position = told.skip_to;
        }
        const double room =
            std::max(std::min(told.limit, d_taken + downstream) - d_now.made, 0.0);
        if (told.mutes && d_level <= rounding) {
            const double silence = std::ceil(room * 48000) / 48000;
            d_now.made += silence;
            d_found.padded += silence;
            return;
        }
        const double in_hand =
            (d_now.arrived - d_now.position) / d_speed - told.keeps_fade * fade;
        d_found.has_clicked |= told.mutes && std::max(in_hand, 0.0) < d_level - 1e-4;
        double count = std::min(room, told.mutes ? d_level : in_hand);
        count = count > rounding ? count : 0;
        d_level = std::min(told.mutes ? d_level - count : d_level + count, fade);
        d_now.made += count;
        d_now.position += count * d_speed;
    }

    //! As audio.sink does, it takes all that is on offer, and consumes at the end.
    void write()
    {
        d_wakes = never;
        if (d_holding == d_taken)
            d_holding = on_offer();
        const double room = d_played + d_scene.device;
        if (d_scene.sink == audio_api::file || d_holding <= room + rounding)
            d_taken = d_written = d_holding;
        else if (d_scene.sink != audio_api::macos)
            d_written = room;
        d_is_playing |= d_scene.sink == audio_api::alsa
                            ? 2 * (d_written - d_played) >= d_scene.device - rounding
                            : d_scene.sink != audio_api::file;
    }

    void play()
    {
        d_ticks += d_scene.period / sink_rate();
        if (!d_is_playing && d_scene.sink == audio_api::alsa)
            return;
        if (d_scene.sink == audio_api::file || d_time < d_scene.opens_at ||
            is_during(mishap::freeze, d_time))
            return;
        // ALSA runs dry as it ends its last period, and the others as they ask for one.
        const bool has_period = d_played + d_scene.period <= d_written + rounding;
        d_played += has_period ? d_scene.period : 0;
        d_is_playing = d_scene.sink == audio_api::alsa ? d_played + rounding < d_written
                                                       : has_period;
        if (!d_is_playing && d_time > d_found.first_input)
            d_found.underruns.push_back(d_time);
        if (!has_period)
            return;
        d_found.first_sound = std::min(d_found.first_sound, d_time);
        if (d_holding > d_taken)
            d_wakes = std::min(d_wakes, d_time + lateness());
        const double heard = d_time + (d_now.made - d_played) / sink_rate();
        const double next_burst_ends = d_now.arrived + d_scene.burst;
        const double captured =
            d_captured - (next_burst_ends - d_now.position) / source_rate(d_time);
        d_found.log.push_back({ d_time,
                                (d_speed * sink_rate() / source_rate(d_time) - 1) * 1e6,
                                heard - captured });
    }

    const scene d_scene;
    std::mt19937 d_random;
    outcome d_found;
    clocks::bridge_controller d_controller{
        { d_scene.latency, fade + 5e-4, capacity },
        { [this](double) { d_found.raises++; },
          [this](double source, double sink) {
              d_found.warned_ratios.push_back(source / sink);
          },
          [this] { d_found.told_to_block = d_time; }, [] {} }
    };

    // When each thread or device next acts, and when the next burst is complete.
    double d_time = 0;
    double d_lands = 0;
    double d_polls = 0;
    double d_wakes = never;
    double d_ticks = 0.0037;
    double d_captured = 0;

    clocks::poll d_now;
    double d_speed = 1;
    double d_level = fade; // how far the signal has faded in

    // What the sink has been handed, has written, has consumed and has played.
    double d_holding = 0;
    double d_written = 0;
    double d_taken = 0;
    double d_played = 0;
    bool d_is_playing = false;
};

} // namespace gr::fracdelay::tests
