/** Fixed-width integers, as the compiler defines them. */
#pragma once

#include <stdint-gcc.h>
