// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <spdlog/fmt/fmt.h>
#include <string>
#include <utility>

namespace gr::fracdelay::streaming
{

//! What a built block does in place of throwing: it stays as it was, and says why.
class warner
{
public:
    using sink = std::function<void(const std::string&)>;

    explicit warner(sink say) : d_say(std::move(say)) {}

    //! Logs at most once a second for each \p format, which must be a literal.
    template <class... Arguments>
    void warn(const char* format, const Arguments&... arguments)
    {
        warn_of(nullptr, format, arguments...);
    }

    //! Whether the value is in its range. If not, warns that it is ignored.
    //! \param name a literal
    bool allows(const char* name, double value, double low, double high)
    {
        if (value >= low && value <= high)
            return true;
        warn_of(name, "ignored {} {}: it must be from {} to {}", name, value, low, high);
        return false;
    }

private:
    //! A format, and the name of the value that it is about, if it serves several.
    using kind = std::pair<const char*, const char*>;

    template <class... Arguments>
    void warn_of(const char* name, const char* format, const Arguments&... arguments)
    {
        if (is_due({ format, name }))
            log({ format, name },
                fmt::vformat(format, fmt::make_format_args(arguments...)));
    }

    bool is_due(kind which);
    void log(kind which, const std::string& text);

    struct history {
        std::chrono::steady_clock::time_point quiet_until;
        uint64_t skipped = 0;
    };

    sink d_say;
    std::map<kind, history> d_kinds;
};

} // namespace gr::fracdelay::streaming
