// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::fracdelay
{

/*!
 * \brief While one exists, a fork() waits.
 *
 * Making a block takes locks of GNU Radio's own, which a child would inherit locked, with
 * no thread to unlock them. The GIL would keep a fork out, but is released while the
 * filter is designed.
 */
class fork_guard
{
public:
    fork_guard();
    ~fork_guard();
    fork_guard(const fork_guard&) = delete;
    fork_guard& operator=(const fork_guard&) = delete;
};

} // namespace gr::fracdelay
