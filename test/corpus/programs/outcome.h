/** Prints what a call returned, with the name of its errno if it failed. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <string.h>

static inline long report(const char *call, long result) {
  if (result < 0) printf("%s: %s\n", call, strerrorname_np(errno));
  else printf("%s = %ld\n", call, result);
  return result;
}

#define SHOW(...) report(#__VA_ARGS__, (long)(__VA_ARGS__))
