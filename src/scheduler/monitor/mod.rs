//! A pool's monitor: the one thread that looks for stalls, and starts spares to relieve them.
//!
//! Under `Waiting::Related` a waiter *declines* the jobs that it does not need. The pool has *stalled*
//! when such a job is queued, and every thread that could run it is blocked. The monitor watches only
//! while a declined job is queued (S5), holds no place, and runs no job.
//!
//! Two kinds of thread use a [`Watch`] themselves, because they are the only ones that can act: a
//! caller from outside that may take its call back, and a waiter in a pool that can start no thread.

mod relief;
mod sample;
mod watch;

use std::time::Duration;

pub(super) use relief::{Reason, start_relief};
pub(super) use watch::{Finding, Watch};

use super::registry::Registry;
use super::search::unrelated;
use super::sleep::{Kinds, Round};
use crate::sync::{reached, tunable};

/// For how many milliseconds the thread stays when it has nothing to watch. Starting one for each
/// short loop would cost more than the loop.
const LINGER: u32 = 200;

/// A spare's job may block on an older fork, which the spare moved out of its way. More often it is
/// only slow, and that fork should run on a worker. So a second spare takes the fork only this late.
const FORK_STALL_TIME: Duration = Duration::from_secs(1);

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
    let mut watch = Watch::new(pool, None);
    // The first pause comes first, so that a stream of short jobs does not wake it for each one.
    while !pool.has_ended() {
        reached("monitor: pauses");
        watch.park(pool.alarm().parker(), Duration::MAX);
        let declined = pool.sleep().declined();
        if lacks_spare(pool) {
            reached("monitor: tried again");
            pool.sleep().notify();
        } else if !is_needed_for(pool, declined) {
            return;
        }
        if look_and_relieve(pool, &mut watch, declined) {
            watch = Watch::new(pool, None);
        }
    }
}

/// Returns whether it started a spare.
fn look_and_relieve(pool: &Registry, watch: &mut Watch<'_>, declined: Kinds) -> bool {
    // A task that waits on another pool declines calls, so two such pools stall as a rule.
    watch.expects_stall = declined.has(Kinds::CALLS) && unrelated::is_queued(pool, Kinds::CALLS);
    if watch.look() == Finding::Stalled {
        watch.has_started_no_job_for(relief::delay(pool))
            && relief::start_if_allowed(pool, declined, Reason::Stall)
            || pool.spares.relieving.get() > 0
                && watch.has_started_no_job_for(FORK_STALL_TIME)
                && start_relief(pool, Kinds::MOVED_FORKS, Reason::Stall)
    } else {
        // A task may compute until a queued job stops it, so its joiner is owed a spare.
        declined == Kinds::ALL
            && watch.is_short_handed()
            && relief::start_if_allowed(pool, declined.without_forks(), Reason::ShortHanded)
    }
}

/// Returns whether a job is queued that the monitor must watch over, because these kinds are declined.
pub(super) fn is_needed_for(pool: &Registry, mut declined: Kinds) -> bool {
    if !declined.is_empty() && pool.spares.relieving.get() > 0 {
        declined = declined | Kinds::MOVED_FORKS;
    }
    unrelated::is_queued(pool, declined)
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
    !is_sure || is_needed_for(pool, pool.sleep().declined()) || lacks_spare(pool)
}
