/** The C++ library's threads, futures and thread-local objects. The argument is the number of threads. */
#include <atomic>
#include <condition_variable>
#include <future>
#include <iostream>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

static std::atomic<int> destroyed;

struct Tally {
  int count = 0;
  ~Tally() { destroyed += count; }
};

static thread_local Tally tally;

int main(int argc, char **argv) {
  const int count = argc > 1 ? std::stoi(argv[1]) : 4;
  std::mutex lock;
  std::condition_variable turned;
  std::once_flag once;
  std::map<std::string, int> words;
  auto shared = std::make_shared<int>(0);
  int turn = 0;

  auto work = [&, shared](int id) {
    std::call_once(once, [&] { ++*shared; });
    for (int i = 0; i < 20; i++, tally.count++) {
      auto copy = shared;
      std::lock_guard guard(lock);
      words["word " + std::to_string(i % 3)] += id + *copy;
    }
    std::unique_lock guard(lock);
    turned.wait(guard, [&] { return turn == id; });
    std::cout << "thread " << turn++ << '\n';
    turned.notify_all();
  };
  std::vector<std::thread> threads;
  for (int id = 1; id < count; id++) threads.emplace_back(work, id);
  work(0);
  for (auto &thread : threads) thread.join();
  for (auto &[word, sum] : words) std::cout << word << ": " << sum << '\n';
  std::cout << destroyed << " counted by destructors, " << shared.use_count() << " owners\n";

  std::promise<double> promise;
  auto future = promise.get_future();
  std::cout << (future.wait_for(std::chrono::milliseconds(2)) == std::future_status::timeout) << '\n';
  promise.set_value(1.0 / 3);
  std::cout << future.get() << '\n';

  try {
    std::async(count > 1 ? std::launch::async : std::launch::deferred, [&] { return words.at("none"); }).get();
  } catch (const std::out_of_range &error) {
    std::cout << "caught " << error.what() << '\n';
  }
}
