// Allocates blocks of telling sizes with each operator, and after exceptions.
#include <new>

#define OWN extern "C" __attribute__((noipa))
struct Plain { char bytes[3001]; };
struct alignas(256) Aligned { char bytes[3072]; };
void *volatile kept;

OWN void take(unsigned long size) { kept = new char[size]; }
OWN void dive(int depth) {
  if (depth == 0) throw 1;
  dive(depth - 1);
  kept = nullptr;
}

int main() {
  delete static_cast<Plain *>(kept = new Plain);
  delete static_cast<Aligned *>(kept = new Aligned);
  delete[] static_cast<char *>(kept = new (std::nothrow) char[3002]);
  try { dive(5); } catch (int) {}
  take(3003);
  try { take(1ul << 60); } catch (const std::bad_alloc &) {}
  take(3004);
}
