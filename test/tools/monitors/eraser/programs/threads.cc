// The standard library's ways of sharing, all sound. With an argument, `tally` counts without its lock.
#include <atomic>
#include <condition_variable>
#include <deque>
#include <future>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <sstream>
#include <stdexcept>
#include <thread>
#include <vector>

static std::mutex lock;
static std::shared_mutex table_lock;
static std::condition_variable ready;
static std::deque<std::unique_ptr<std::string>> queue;
static std::map<int, std::string> table;
static std::atomic<long> total;
static std::once_flag once;
static long count, configured;

extern "C" [[gnu::noipa]] void tally(bool locks) {
  std::unique_lock guard(lock, std::defer_lock);
  if (locks) guard.lock();
  count++;
}

static const std::string &greeting() {
  static const std::string text(40, 'g');
  return text;
}

static void work(int self, std::shared_ptr<std::vector<int>> common, bool locks) {
  thread_local std::string own(30, 'o');
  tally(locks);
  std::call_once(once, [] { configured = 5; });
  std::ostringstream line;
  line << self << ' ' << configured << ' ' << greeting().size() + own.size() + common->size() << ' ' << 0.5;
  std::cout << line.str() << ' ' << self << std::endl;
  try {
    throw std::runtime_error(line.str());
  } catch (const std::exception &error) {
    std::unique_lock guard(table_lock);
    table[self] = error.what();
  }
  {
    std::shared_lock guard(table_lock);
    total += table.size();
  }
  auto message = std::make_unique<std::string>(line.str());
  std::lock_guard guard(lock);
  queue.push_back(std::move(message));
  ready.notify_one();
}

int main(int argc, char **) {
  std::vector<std::thread> threads;
  auto common = std::make_shared<std::vector<int>>(10);
  for (int self = 0; self < 3; self++) threads.emplace_back(work, self, common, argc == 1);
  common.reset();
  auto answer = std::async(std::launch::async, [] { return std::string(50, 'a'); });
  for (int i = 0; i < 3; i++) {
    std::unique_lock guard(lock);
    ready.wait(guard, [] { return !queue.empty(); });
    auto message = std::move(queue.front());
    queue.pop_front();
    guard.unlock();
    total += message->append("!").size();
  }
  total += answer.get().size();
  for (auto &thread : threads) thread.join();
}
