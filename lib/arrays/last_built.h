// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <tuple>

namespace gr::fracdelay::kernel
{

//! A kernel built from \p arguments. Each thread keeps its last one, so a loop of calls
//! on short arrays does not spend its time on building.
template <class Kernel, class... Arguments>
Kernel& last_built(const Arguments&... arguments)
{
    thread_local std::optional<std::tuple<Arguments...>> built_from;
    thread_local std::optional<Kernel> kernel;
    if (!kernel || !(*built_from == std::tie(arguments...))) {
        built_from.emplace(arguments...);
        kernel.emplace(arguments...); // left empty if this throws
    }
    return *kernel;
}

} // namespace gr::fracdelay::kernel
