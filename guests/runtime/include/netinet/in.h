/** IPv4 addresses. */
#pragma once

#include <stdint.h>
#include <sys/socket.h>

#define INADDR_ANY 0x00000000U
#define INADDR_LOOPBACK 0x7f000001U

struct in_addr {
  uint32_t s_addr;
};

struct sockaddr_in {
  sa_family_t sin_family;
  uint16_t sin_port;
  struct in_addr sin_addr;
  unsigned char sin_zero[8];
};
