/** Types shared by the POSIX headers. */
#pragma once

#include <stddef.h>

typedef long ssize_t;
typedef long time_t;
typedef int clockid_t;
