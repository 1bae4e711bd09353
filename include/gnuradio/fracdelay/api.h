// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_fracdelay_EXPORTS
#define FRACDELAY_API __GR_ATTR_EXPORT
#else
#define FRACDELAY_API __GR_ATTR_IMPORT
#endif
