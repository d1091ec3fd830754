/** Unwinding: through destructors, on several threads at once, between threads, and to `terminate`. */
#include <cstdio>
#include <exception>
#include <pthread.h>
#include <stdexcept>
#include <thread>

struct Noisy {
  int depth;
  ~Noisy() { std::printf("unwound %d\n", depth); }
};

[[gnu::noinline]] static void descend(int depth) {
  Noisy noisy{depth};
  if (depth == 0) throw std::runtime_error("bottom");
  descend(depth - 1);
}

int main() {
  try {
    try {
      descend(3);
    } catch (...) {
      std::throw_with_nested(std::logic_error("outer"));
    }
  } catch (const std::logic_error &outer) {
    try {
      std::rethrow_if_nested(outer);
    } catch (const std::exception &inner) {
      std::printf("%s holds %s\n", outer.what(), inner.what());
    }
  }

  std::exception_ptr thrown[4];
  std::thread threads[4];
  for (int id = 0; id < 4; id++) {
    threads[id] = std::thread([&, id] {
      try {
        throw id * id;
      } catch (...) {
        thrown[id] = std::current_exception();
      }
    });
  }
  for (int id = 0; id < 4; id++) {
    threads[id].join();
    try {
      std::rethrow_exception(thrown[id]);
    } catch (int square) {
      std::printf("thread %d threw %d\n", id, square);
    }
  }

  std::thread([] {
    Noisy noisy{100};
    pthread_exit(nullptr);
  }).join();

  std::fflush(stdout);
  descend(1);
}
