// The deadline, and the occasional look at Ctrl-C.
#pragma once

#include <chrono>
#include <functional>

#include "dense.hpp"

namespace engine {

class Watch {
 public:
  std::function<void()> poll;  // throws if the user has interrupted

  // The search stops a little early, so that the step in hand and the return end at about the limit.
  void start(double limit) {
    limit -= std::min(limit / 5, RESERVE);
    start_ = Clock::now(), limit_ = limit, next_poll_ = POLL, calls_ = 0, late_ = false;
  }
  double elapsed() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  double left() const { return limit_ - elapsed(); }

  // Cheap enough for every pivot: without a deadline it reads the clock only now and then.
  bool late() {
    if (late_ || (limit_ == INF && ++calls_ % 64)) return late_;
    const double now = elapsed();
    if (now >= next_poll_) next_poll_ = now + POLL, poll();
    return late_ = now >= limit_;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double POLL = 0.05, RESERVE = 50e-6;  // seconds
  Clock::time_point start_;
  double limit_ = INF, next_poll_ = POLL;
  unsigned calls_ = 0;
  bool late_ = false;
};

}  // namespace engine
