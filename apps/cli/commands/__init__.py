# SPDX-License-Identifier: GPL-3.0-or-later
"""What to do: each module adds its commands with add_commands()."""
