// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <spdlog/fmt/fmt.h>
#include <string>

namespace gr::fracdelay::streaming
{

//! What a built block does in place of throwing: it clamps or ignores, and says so.
class warner
{
public:
    using sink = std::function<void(const std::string&)>;

    explicit warner(sink say) : d_say(std::move(say)) {}

    //! Logs at most once a second for each \p format, which must be a literal.
    template <class... Arguments>
    void warn(const char* format, const Arguments&... arguments)
    {
        if (is_due(format))
            log(format, fmt::vformat(format, fmt::make_format_args(arguments...)));
    }

    //! The value clamped to its range, or nothing if it is NaN. Warns in both cases.
    //! \param advice says where the range comes from
    std::optional<double> clamp(const char* name, double value, double low, double high,
                                std::string_view advice = "");

private:
    bool is_due(const char* kind);
    void log(const char* kind, const std::string& text);

    struct history {
        std::chrono::steady_clock::time_point quiet_until;
        uint64_t skipped = 0;
    };

    sink d_say;
    std::map<const char*, history> d_kinds;
};

} // namespace gr::fracdelay::streaming
