#include "detectors/threads.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <system_error>

namespace smscma {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// Starting a thread costs about 50 µs, which work this long repays.
constexpr auto kWorthSharing = 400us;

struct Stopped {};

class Team {
 public:
  Team(const Job& job, size_t turns, const Worker& work)
      : job_(job), pattern_(job), turns_(turns), work_(work) {}

  // A future's destructor waits for its thread.
  ~Team() { stopping_ = true; }

  void run() {
    work_until_stopped([this] {
      job_.poll();
      if (helpers_.empty() && worth_sharing()) start_helpers();
    });
    for (std::future<void>& helper : helpers_) {
      while (helper.wait_for(20ms) != std::future_status::ready) job_.poll();
      helper.get();
    }
  }

 private:
  void work_until_stopped(const std::function<void()>& poll) {
    Job own = pattern_;
    own.poll = [&] {
      if (stopping_) throw Stopped();
      poll();
    };
    try {
      work_(own, [this] { return taken_++; });
    } catch (const Stopped&) {  // another thread has the reason
    } catch (...) {
      stopping_ = true;
      throw;
    }
  }

  size_t turns_left() const { return turns_ - std::min<size_t>(taken_, turns_); }

  // Judges the turns that are left by those taken.
  bool worth_sharing() const {
    const auto spent = Clock::now() - began_;
    return spent > kWorthSharing / 8 && spent * turns_left() > kWorthSharing * taken_.load();
  }

  void start_helpers() {
    const size_t count = std::min<size_t>(job_.threads - 1, turns_left());
    try {
      while (helpers_.size() < count) {
        helpers_.push_back(std::async(std::launch::async, [this] { work_until_stopped([] {}); }));
      }
    } catch (const std::system_error&) {  // out of threads: those that run will do
    }
  }

  const Job& job_;
  const Job pattern_;  // for threads to copy, since a call of job_.poll may change that
  const size_t turns_;
  const Worker& work_;
  const Clock::time_point began_ = Clock::now();
  std::atomic<size_t> taken_ = 0;
  std::atomic<bool> stopping_ = false;
  std::vector<std::future<void>> helpers_;  // last, so that they end first
};

}  // namespace

void share_turns(const Job& job, size_t turns, const Worker& work) {
  if (job.threads > 1 && turns > 1) return Team(job, turns, work).run();
  size_t taken = 0;
  work(job, [&] { return taken++; });
}

}  // namespace smscma
