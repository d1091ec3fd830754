// C++ that is sound, or with an argument has that one bug.
#include <algorithm>
#include <iostream>
#include <map>
#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <variant>
#include <vector>

static volatile long sink;

template <class Type> [[gnu::noipa]] static Type *hidden(Type *pointer) { return pointer; }

extern "C" [[gnu::noipa]] void array_deleted_as_object() { delete hidden(new int[4]), sink++; }

extern "C" [[gnu::noipa]] void stale_element() {
  std::vector<long> values(4);
  long *last = hidden(&values[3]);
  hidden(&values)->resize(100);
  sink = *last;
}

extern "C" [[gnu::noipa]] void unset_member() {
  struct Point {
    int x, y;
    Point() : x(1) {}
  };
  if (hidden(new Point)->y == 1) sink++;
}

[[gnu::noipa]] static std::optional<int> half(int value) {
  return value % 2 ? std::nullopt : std::optional(value / 2);
}

static void sound() {
  std::map<std::string, std::variant<char, double, std::string>> table;
  std::vector<std::unique_ptr<std::string>> names;
  for (int i = 0; i < 24; i++) {
    std::ostringstream name;
    name << std::string(i, 'n') << half(i).value_or(-1) << ' ' << i / 7.0;
    names.push_back(std::make_unique<std::string>(name.str()));
    if (i % 3) table[name.str()] = 'c';
    else table[name.str()] = name.str();
  }
  std::sort(names.begin(), names.end(), [](auto &left, auto &right) { return *left < *right; });
  try {
    table.at("absent");
  } catch (const std::out_of_range &error) {
    std::cout << error.what() << *names[3] << std::endl;
  }
}

int main(int, char **argv) {
  std::string name = argv[1];
  if (name == "array_deleted_as_object") array_deleted_as_object();
  if (name == "stale_element") stale_element();
  if (name == "unset_member") unset_member();
  if (name == "sound") sound();
}
