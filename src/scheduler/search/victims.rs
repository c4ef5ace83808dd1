//! Choosing a place to steal from, and stealing.

use crate::deque::Steal;
use crate::scheduler::job::Job;
use crate::scheduler::observe::timeline::Activity;
use crate::scheduler::places::Place;
use crate::scheduler::queues::Queued;
use crate::scheduler::worker::Worker;

/// How many more places a thief looks at once it has found a victim.
const RIVALS: usize = 8;

/// The other places that may have jobs (S2).
pub(super) fn stealable(worker: Worker<'_>) -> impl Iterator<Item = &Place> {
    others(worker, worker.registry().sleep().stealable().iter_from(first_index(worker)))
}

pub(super) fn others(
    worker: Worker<'_>,
    indices: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &Place> {
    indices.filter(move |&index| index != worker.index()).map(move |index| {
        worker.place.tally.probes.add(1);
        worker.registry().places.get(index)
    })
}

/// Spreads thieves over the pool, by Fibonacci hashing of the index and the turn.
pub(super) fn first_index(worker: Worker<'_>) -> usize {
    let seed = worker.private().turn.get().wrapping_add((worker.index() as u32) << 16);
    let spread = u64::from(seed.wrapping_mul(0x9E37_79B9));
    ((spread * worker.registry().config.threads as u64) >> 32) as usize
}

/// Finds a victim that `offers` something, or one of the next few if that has more forks. The more
/// there are, the larger the oldest tends to be; and large steals mean few, and so little waiting.
pub(super) fn richest<'pool>(
    victims: &mut impl Iterator<Item = &'pool Place>,
    offers: impl Fn(&Place) -> bool,
) -> Option<&'pool Place> {
    let mut best = victims.find(|victim| offers(victim))?;
    for rival in victims.take(RIVALS) {
        if offers(rival) && rival.queues.forks() > best.queues.forks() {
            best = rival;
        }
    }
    Some(best)
}

/// Takes a victim's oldest job, if `wanted` agrees while that job is there (D2).
pub(super) fn take_oldest(
    worker: Worker<'_>,
    victim: &Place,
    wanted: impl Fn() -> bool,
) -> Option<Queued> {
    rob(worker, victim, || victim.queues.steal(&wanted, || worker.place.tally.rescues.bump()))
}

/// As `take_oldest`, for its oldest fork.
pub(super) fn take_oldest_fork(
    worker: Worker<'_>,
    victim: &Place,
    wanted: impl Fn() -> bool,
) -> Option<Job> {
    let on_rescue = || worker.place.tally.rescues.bump();
    let on_aside = || worker.registry().sleep().notify_at(victim.index());
    rob(worker, victim, || victim.queues.steal_fork(&wanted, on_rescue, on_aside))
}

fn rob<T>(worker: Worker<'_>, victim: &Place, steal: impl Fn() -> Steal<T>) -> Option<T> {
    let tally = &worker.place.tally;
    // A thief that lost a race must not go on to newer work elsewhere. But a steal also fails for
    // good if the system has begun to refuse the barrier.
    for _ in 0..=worker.registry().num_threads() {
        match steal() {
            Steal::Success(job) => {
                tally.steals.bump();
                worker.mark(Activity::Steal(victim.index()));
                return Some(job);
            }
            Steal::Retry => tally.failed_steals.bump(),
            Steal::Empty => {
                tally.failed_steals.bump();
                break;
            }
        }
    }
    None
}
