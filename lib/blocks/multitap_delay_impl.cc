// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/multitap_delay.h>

#include "channel/path_sum.h"
#include "runtime/commanded_delay.h"

namespace gr::fracdelay
{
namespace
{

using gain_list = std::vector<std::complex<double>>;
constexpr double loudest = 1e12;

bool suits(std::complex<double> gain, bool is_complex)
{
    return std::abs(gain) <= loudest && (is_complex || gain.imag() == 0);
}

template <class T>
class multitap_delay_impl final : public stream_block<T, multitap_delay<T>>
{
public:
    multitap_delay_impl(const std::vector<double>& delays, const gain_list& gains,
                        bool separate, const interpolator& design,
                        const delay_settings& range, const std::optional<bursts>& marks)
        : sync_block(typed_name<T>("multitap_delay"), ports<T>(),
                     ports<T>(separate ? static_cast<int>(delays.size()) : 1)),
          multitap_delay_impl::stream_block(1, separate ? delays.size() : 1),
          d_separate(separate),
          d_range(range),
          d_sum(delays.size(), design),
          d_runs(delays.size()),
          d_gains(gains)
    {
        for (const double delay : delays)
            d_paths.emplace_back(delay, range.low, range.high);
        this->take_bursts(marks);
        this->d_radio.assume(marks ? marks->samp_rate : 0);
        this->set_reach(design, range.low, range.high);
        this->d_link.prefer_buffers_of(16384);
        this->listen("paths", { { "delays", nullptr, &command::delays },
                                { "gains", nullptr, &command::gains },
                                { "ramp", &command::ramp } });
    }

    void set_delays(const std::vector<double>& delays, double ramp) override
    {
        set_list(&command::delays, { delays.begin(), delays.end() }, ramp);
    }
    void set_gains(const gain_list& gains, double ramp) override
    {
        set_list(&command::gains, gains, ramp);
    }

    std::vector<double> delays() const override
    {
        return this->guarded([this] {
            std::vector<double> all(d_paths.size());
            for (size_t i = 0; i < all.size(); i++)
                all[i] = d_paths[i].delay().to_double();
            return all;
        });
    }
    gain_list gains() const override
    {
        return this->guarded([this] { return present_gains(); });
    }
    int lookahead() const override { return static_cast<int>(this->ahead()); }

private:
    void set_list(gain_list command::*list, gain_list values, double ramp)
    {
        command wish{ 0, {}, ramp };
        // In a command, an empty list means no change.
        wish.*list = values.empty() ? gain_list(limits::paths + 1) : std::move(values);
        this->set(wish);
    }

    int64_t write(int64_t most) override
    {
        const int64_t length = this->signal().end;
        if (!this->ended() && length <= this->ahead())
            return 0;
        const int64_t item = this->produced() - lead();
        const int64_t left = this->ended() ? end_of(length) - item : kernel::forever;
        int64_t count = std::min({ most, left, d_fade_left ? d_fade_left : most });
        if (!this->ended())
            count = this->ready(count, item);
        size_t earliest = 0;
        for (size_t i = 0; i < d_paths.size(); i++) {
            count = std::min(count, d_paths[i].straight_for());
            const kernel::position rate =
                kernel::position{ 1 } - d_paths[i].times_from(0).step;
            d_runs[i] = { d_paths[i].delay(), rate, gain_of(i),
                          d_fade_left ? d_slopes[i] : 0 };
            if (std::pair(d_runs[i].delay, rate) <
                std::pair(d_runs[earliest].delay, d_runs[earliest].rate))
                earliest = i;
        }
        if (!d_separate)
            count = until_overtaken(earliest, count);
        if (count <= 0)
            return 0;

        if (!d_separate)
            d_sum.evaluate(this->output(0), count, this->signal(), item, d_runs);
        for (size_t i = 0; i < d_paths.size(); i++) {
            const int port = d_separate ? static_cast<int>(i) : 0;
            if (d_separate)
                d_sum.evaluate(this->output(port), count, this->signal(), item, d_runs[i],
                               i);
            if (d_separate || i == earliest)
                this->move_tags(count, d_paths[i].times_from(item), port);
            d_paths[i].advance(count);
        }
        d_fade_left -= std::min(count, d_fade_left);
        if (this->burst() && count == left)
            this->finish(count - 1, { item + count - 1 });
        return count;
    }

    //! For how many of \p count outputs a path stays the earliest, whose tags it carries.
    int64_t until_overtaken(size_t earliest, int64_t count) const
    {
        for (const kernel::path_run& other : d_runs) {
            const double closing = (d_runs[earliest].rate - other.rate).to_double();
            const double gap = (other.delay - d_runs[earliest].delay).to_double();
            if (gap < closing * static_cast<double>(count - 1))
                count = static_cast<int64_t>(gap / closing) + 1;
        }
        return count;
    }

    //! Outputs before the one for a burst's first item. Settled when first asked for.
    int64_t lead()
    {
        if (!d_lead) {
            d_lead = 0;
            for (const kernel::trajectory& path : d_paths)
                d_lead = std::max(*d_lead, this->tails() ? d_sum.design().latency() -
                                                               path.delay().whole
                                                         : 0);
        }
        return *d_lead;
    }

    //! The item at which a signal of \p length has gone by on every path. Once a length
    //! tag has told that, it is kept to.
    int64_t end_of(int64_t length)
    {
        for (const kernel::trajectory& path : d_paths)
            make_room_for(std::max(path.delay().whole, d_latest_goal));
        return length + d_tail;
    }

    void make_room_for(int64_t delay)
    {
        if (this->tails() && !d_has_promised)
            d_tail = std::max(d_tail, delay + d_sum.design().ntaps() - 1 -
                                          d_sum.design().latency());
    }

    int64_t promise(int64_t length) override
    {
        int64_t done = 0;
        const auto run = [&](int64_t most) {
            const int64_t count = std::min(most, lead() + end_of(length) - done);
            done += count;
            return count;
        };
        const int64_t count = this->rehearse(0, run, [&](const command& wish) {
            for (const std::complex<double> delay : wish.delays)
                make_room_for(
                    std::llround(std::fmax(std::fmin(delay.real(), d_range.high), 0)));
        });
        d_has_promised = true;
        if (this->tails())
            this->hold_commands(count);
        return count;
    }

    void begin_stream() override
    {
        d_lead.reset();
        d_tail = 0;
        d_has_promised = false;
    }

    int64_t cursor() const override { return this->produced() - d_lead.value_or(0); }

    void notice(const tag_t& tag) override
    {
        if (this->tails() && tag.offset == 0)
            this->d_radio.notice(tag);
    }

    // A burst's time is that of its first output.
    void retag(tag_t& tag, int64_t item, kernel::position) override
    {
        if (this->tails() && tag.offset == 0 && item == 0)
            this->d_radio.retag(tag, { -lead() }, { 1, 1 }, true);
    }

    std::complex<double> gain_of(size_t path) const
    {
        return d_fade_left
                   ? d_gains[path] - static_cast<double>(d_fade_left) * d_slopes[path]
                   : d_gains[path];
    }

    gain_list present_gains() const
    {
        gain_list all(d_gains.size());
        for (size_t i = 0; i < all.size(); i++)
            all[i] = gain_of(i);
        return all;
    }

    bool is_usable(const gain_list& values, bool are_gains)
    {
        const auto is_sound = [&](std::complex<double> value) {
            return are_gains ? suits(value, kernel::is_complex<T>)
                             : value.imag() == 0 && !std::isnan(value.real());
        };
        if (values.empty() || (values.size() == d_paths.size() &&
                               std::all_of(values.begin(), values.end(), is_sound)))
            return true;
        this->d_log.warn(
            "ignored a command: {} must be {} finite {}numbers, one for each path",
            are_gains ? "gains" : "delays", d_paths.size(),
            are_gains && kernel::is_complex<T> ? "" : "real ");
        return false;
    }

    void obey(const command& wish) override
    {
        if (!is_usable(wish.delays, false) || !is_usable(wish.gains, true))
            return;
        warner& log = this->d_log;
        const int64_t ramp =
            std::llround(log.clamp("ramp", wish.ramp.value_or(0), 0, 0x1p53).value_or(0));
        for (size_t i = 0; i < wish.delays.size(); i++) {
            const double goal =
                log.clamp("delay", wish.delays[i].real(), d_range.low, d_range.high)
                    .value_or(0);
            d_paths[i].steer(goal, ramp, 0);
            d_latest_goal =
                std::max<int64_t>(i ? d_latest_goal : 0, std::llround(std::floor(goal)));
        }
        if (wish.gains.empty())
            return;
        d_slopes = present_gains();
        for (size_t i = 0; ramp > 0 && i < d_slopes.size(); i++)
            d_slopes[i] = (wish.gains[i] - d_slopes[i]) / static_cast<double>(ramp);
        d_gains = wish.gains;
        d_fade_left = ramp;
    }

    const bool d_separate;
    const delay_settings d_range;
    kernel::path_sum<T> d_sum;
    std::vector<kernel::path_run> d_runs;
    std::vector<kernel::trajectory> d_paths;
    int64_t d_latest_goal = 0; // whole samples
    gain_list d_gains;         // once d_fade_left more items have gone
    gain_list d_slopes;
    int64_t d_fade_left = 0;
    std::optional<int64_t> d_lead;
    int64_t d_tail = 0;
    bool d_has_promised = false;
};

} // namespace

template <class T>
auto multitap_delay<T>::make(const std::vector<double>& delays, const gain_list& gains,
                             bool separate, const interpolator& design,
                             std::optional<double> min_delay,
                             std::optional<double> max_delay,
                             const std::optional<bursts>& marks) -> sptr
{
    require_range("the number of delays", delays.size(), 1, limits::paths);
    for (const double delay : delays)
        require_range("a delay", delay, -limits::delay_range, limits::delay_range);
    if (!gains.empty() && gains.size() != delays.size())
        refuse("the number of gains", gains.size(),
               fmt::format("{}, one for each delay", delays.size()));
    for (const std::complex<double> gain : gains)
        if (!suits(gain, kernel::is_complex<T>))
            refuse("a gain", fmt::format("{}{:+}j", gain.real(), gain.imag()),
                   kernel::is_complex<T> ? "at most 1e12" : "real, and at most 1e12");
    const auto [least, most] = std::minmax_element(delays.begin(), delays.end());
    const delay_settings range(
        *most, delay_settings(*least, min_delay, max_delay, false).low, max_delay, false);
    return gnuradio::make_block_sptr<multitap_delay_impl<T>>(
        delays, gains.empty() ? gain_list(delays.size(), 1) : gains, separate, design,
        range, marks);
}

template class multitap_delay<float>;
template class multitap_delay<gr_complex>;

} // namespace gr::fracdelay
