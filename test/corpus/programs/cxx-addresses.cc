// The parts of C++'s library that pick a bucket, a lock or a waiter by an address.
#include <atomic>
#include <cstdio>
#include <memory>
#include <thread>
#include <unordered_set>
#include <vector>

struct alignas(1 << 14) Page {
  long first = 1;
};

int main() {
  auto shared = std::make_shared<long>(0);
  std::atomic<long> found{0};
  std::vector<std::thread> threads;
  for (int t = 0; t < 3; t++) {
    threads.emplace_back([&] {
      long on_stack[20];
      std::vector<std::unique_ptr<Page>> pages;
      std::unordered_set<const void *> seen;
      for (long &each : on_stack) {
        pages.push_back(std::make_unique<Page>());
        seen.insert({&each, pages.back().get()});
        for (auto old = std::atomic_load(&shared);
             !std::atomic_compare_exchange_weak(&shared, &old, std::make_shared<long>(*old + 1));) {
        }
      }
      for (auto &page : pages) found += seen.count(page.get()) * page->first;
    });
  }
  for (auto &thread : threads) thread.join();
  std::printf("%ld found, %ld updates\n", found.load(), *shared);
}
