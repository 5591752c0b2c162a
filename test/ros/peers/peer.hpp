// What both peers share: orders as JSON lines on standard input, and events as JSON lines on standard output.
#pragma once
#include <time.h>
#include <unistd.h>

#include <functional>
#include <iostream>
#include <map>
#include <mutex>
#include <nlohmann/json.hpp>

using json = nlohmann::json;

// The clock of process.hrtime() in Node.
inline double monotonic_ms() {
  timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

inline void emit(const json& event) {
  static std::mutex mutex;
  std::lock_guard lock(mutex);
  std::cout << event.dump() << std::endl;
}

// Each peer defines these for its own strings and sequences. fields.hpp, made from the IDL, adds `fields`.
template <typename T> json dump(T& value);
template <typename T> void load(T& value, const json& from);

struct Dumper {
  json out = json::object();
  template <typename T> void operator()(const char* name, T& value) { out[name] = dump(value); }
};

struct Loader {
  const json& from;
  template <typename T> void operator()(const char* name, T& value) {
    load(value, from.is_object() && from.contains(name) ? from[name] : json());
  }
};

// `create` makes a reader or writer. For a writer, it returns the function that writes.
using Write = std::function<void(const json& order)>;
using Create = std::function<Write(const json& order)>;

inline void obey(const std::map<std::string, Create>& structs, const std::function<void()>& leave) {
  std::map<int, Write> writers;
  emit({{"event", "ready"}});
  for (std::string line; std::getline(std::cin, line);) {
    const json order = json::parse(line);
    if (order["op"] == "write") writers.at(order["id"])(order);
    else writers[order["id"]] = structs.at(order["struct"])(order);
  }
  leave();
  _exit(0);
}
