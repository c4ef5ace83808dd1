//! A pool's monitor: the one thread that looks for stalls, and starts spares to relieve them.
//!
//! Under `Waiting::Related` a waiter *declines* the jobs that it does not need. The pool has *stalled*
//! when such a job is queued, and every thread that could run it is blocked. The monitor watches only
//! while a declined job is queued (S5), holds no place, and runs none of the user's code.
//!
//! Two kinds of thread use a [`Watch`] themselves, because they are the only ones that can act: a
//! caller from outside that may take its call back, and a waiter in a pool that can start no thread.

mod relief;
mod sample;
mod watch;

use std::time::Duration;

pub(super) use relief::start_relief;
pub(super) use watch::{Finding, Watch};

use super::registry::Registry;
use super::search::unrelated;
use super::sleep::{Kinds, Round};
use crate::sync::{reached, tunable};

/// For how many milliseconds the thread stays when it has nothing to watch. Starting one for each
/// short loop would cost more than the loop.
const LINGER: u32 = 200;

/// The life of the monitor's thread.
pub(crate) fn run(pool: &Registry) {
    let linger = Duration::from_millis(tunable("linger", LINGER).into());
    loop {
        watch_while_needed(pool);
        if !pool.alarm().rest(linger, || is_needed_after_all(pool), || pool.has_ended()) {
            return;
        }
    }
}

fn watch_while_needed(pool: &Registry) {
    let mut watch = Watch::new(pool, None, Duration::ZERO);
    // The first pause comes first, so that a stream of short jobs does not wake it for each one.
    while !pool.has_ended() {
        watch.park(pool.alarm().parker(), Duration::MAX);
        let kinds = stuck_kinds(pool);
        if lacks_spare(pool) {
            reached("monitor: tried again");
            pool.sleep().notify();
        } else if kinds.is_empty() {
            return;
        }
        // A task that waits on another pool declines calls, so two such pools stall as a rule.
        watch.expects_stall = kinds.has(Kinds::CALLS) && unrelated::is_queued(pool, Kinds::CALLS);
        let finding = watch.look();
        let is_relieved = if finding == Finding::Stalled {
            start_relief(pool, kinds)
        } else if kinds == Kinds::ALL && watch.is_short_handed() {
            // A task may compute until a queued job stops it, so its joiner is owed a spare.
            start_relief(pool, kinds.without_forks())
        } else {
            continue;
        };
        if is_relieved {
            watch = Watch::new(pool, None, Duration::ZERO);
        }
    }
}

/// The kinds that one more spare would run, or none if no such job is queued.
fn stuck_kinds(pool: &Registry) -> Kinds {
    let kinds = relief::wanted_kinds(pool);
    if unrelated::is_queued(pool, kinds) { kinds } else { Kinds::NONE }
}

/// Returns whether a job waits for a spare that the system has refused.
fn lacks_spare(pool: &Registry) -> bool {
    pool.spares.was_refused()
        && pool.spares.have_vacancy()
        && unrelated::is_queued(pool, Kinds::ALL)
}

/// The monitor's last look before it rests.
fn is_needed_after_all(pool: &Registry) -> bool {
    if pool.has_ended() {
        return false;
    }
    let mut is_sure = true;
    if pool.sleep().declined().has(Kinds::FORKS) {
        let mut round = Round::default();
        unrelated::ring_for_forks(pool, None, &mut round);
        is_sure = round.see_pushes(&pool.places.get(0).tally);
    }
    !is_sure || !stuck_kinds(pool).is_empty() || lacks_spare(pool)
}
