// Correct uses of stdio, the heap, locks, conditions, barriers and C++ threads. No monitor may find anything.
#include <pthread.h>

#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

constexpr int THREADS = 3, ITEMS = 8;
static std::mutex mutex;
static std::shared_mutex table_lock;
static std::condition_variable ready;
static std::deque<std::unique_ptr<std::string>> queue;
static std::map<int, std::string> table;
static pthread_barrier_t barrier;
static std::atomic<int> taken;
static long total, cells[THREADS];
static char *transcript;

static void work(int self, std::shared_ptr<std::vector<int>> shared) {
  static const std::string greeting(40, 'x');
  for (int i = 0; i < ITEMS; i++) {
    std::unique_lock lock(mutex);
    ready.wait(lock, [] { return !queue.empty(); });
    auto item = std::move(queue.front());
    queue.pop_front();
    total += item->size();
    size_t length = transcript ? strlen(transcript) : 0;
    transcript = static_cast<char *>(realloc(transcript, length + item->size() + 1));
    strcpy(transcript + length, item->c_str());
    lock.unlock();
    printf("%d took %s\n", self, item->c_str());
    fputs("next\n", stdout);
    taken.fetch_add(shared->at(self), std::memory_order_relaxed);
    if (std::shared_lock reading(table_lock); table.count(i)) continue;
    std::unique_lock writing(table_lock);
    table[i] = greeting;
  }
  for (int round = 0; round < 3; round++) {
    long next = cells[(self + 1) % THREADS];
    pthread_barrier_wait(&barrier);
    cells[self] = next + self;
    pthread_barrier_wait(&barrier);
  }
  try { shared->at(THREADS); } catch (const std::out_of_range &) {}
}

int main() {
  auto shared = std::make_shared<std::vector<int>>(THREADS, 1);
  std::vector<std::thread> threads;
  pthread_barrier_init(&barrier, nullptr, THREADS);
  for (int i = 0; i < THREADS; i++) threads.emplace_back(work, i, shared);
  for (int i = 0; i < THREADS * ITEMS; i++) {
    std::lock_guard lock(mutex);
    queue.push_back(std::make_unique<std::string>(20 + i, 'a' + i));
    ready.notify_all();
  }
  for (auto &thread : threads) thread.join();
  return taken != THREADS * ITEMS;
}
