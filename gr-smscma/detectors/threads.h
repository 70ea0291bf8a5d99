// Shares numbered turns of work among a job's threads.
#pragma once

#include "job.h"

namespace smscma {

// Gives the thread that calls it a number that no other gets, counting up from 0.
using NextTurn = std::function<size_t()>;
using Worker = std::function<void(const Job& own, const NextTurn& next_turn)>;

// Runs `work` on this thread. If that lasts, and fewer than `turns` are taken, it also runs on up
// to job.threads − 1 others. Only this thread calls job.poll. The first exception on any thread
// ends the others at their next poll, and is thrown from here.
void share_turns(const Job& job, size_t turns, const Worker& work);

}  // namespace smscma
