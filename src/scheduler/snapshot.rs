//! A picture of a pool, as plain data. Taking one waits for no worker, and may catch them in mid-step.

use super::config::Waiting;
use super::observe::status::{Doing, WaitKind};
use super::places::Place;
use super::registry::Registry;
use super::stalls::ParkedCall;
use crate::sync::clock::ThreadClock;
use crate::sync::{Arc, Relaxed};

/// A pool, and then the pools that its workers wait for, and so on.
pub(crate) struct Snapshot(pub(crate) Vec<PoolView>);

pub(crate) struct PoolView {
    pub(crate) size: usize,
    pub(crate) waiting: Waiting,
    pub(crate) can_start_spare: bool,
    pub(crate) threads: Vec<ThreadView>,
    pub(crate) from_outside: usize,
    pub(crate) urgent: usize,
    /// How many jobs have ever started.
    pub(crate) started: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Seat {
    Regular,
    /// That of the thread which built the pool. It holds its place even while it has no job.
    Adopted,
    Spare,
    Caller,
}

pub(crate) struct ThreadView {
    pub(crate) index: usize,
    pub(crate) seat: Seat,
    pub(crate) name: Option<String>,
    /// `None` if the place is idle.
    pub(crate) holder: Option<ThreadClock>,
    pub(crate) is_runnable: Option<bool>,
    pub(crate) doing: Doing,
    /// The pool, by its position in the snapshot, that has the work which this thread waits for.
    pub(crate) awaited_pool: Option<usize>,
    /// The places there that are running that work.
    pub(crate) awaited_threads: Vec<usize>,
    pub(crate) has_forks: bool,
    pub(crate) has_detached: bool,
    pub(crate) queued: usize,
    pub(crate) broadcasts: usize,
}

impl Snapshot {
    pub(crate) fn take(first: &Registry) -> Self {
        let (mut pools, mut views) = (vec![first.share()], Vec::new());
        while let Some(pool) = pools.get(views.len()).cloned() {
            views.push(PoolView::of(&pool, &mut pools));
        }
        Self(views)
    }
}

impl PoolView {
    /// Adds the pools that its workers wait for to `pools`.
    fn of(pool: &Registry, pools: &mut Vec<Arc<Registry>>) -> Self {
        let calls = pool.stalls.parked_calls_now();
        let is_in_use = |place: &&Place| match place.index() {
            0 if pool.is_abandoned.load(Relaxed) => false,
            index => index < pool.num_threads() || place.is_held(),
        };
        let places = pool.places.all().filter(is_in_use);
        Self {
            size: pool.num_threads(),
            waiting: pool.config.waiting,
            can_start_spare: pool.can_start_spare(),
            threads: places.map(|place| ThreadView::of(pool, place, &calls, pools)).collect(),
            from_outside: pool.injector.len(),
            urgent: pool.urgent.len(),
            started: pool.tallies().map(|(_, tally)| tally.jobs.get()).sum(),
        }
    }
}

impl ThreadView {
    fn of(
        pool: &Registry,
        place: &Place,
        calls: &[ParkedCall<Registry>],
        pools: &mut Vec<Arc<Registry>>,
    ) -> Self {
        let (index, doing) = (place.index(), place.tally.status.read());
        let holder = if place.is_held() { Some(place.clock()) } else { None };
        let awaited = match (calls.iter().find(|call| call.index == index), doing.wait) {
            (Some(call), Some(_)) => Some(&*call.pool),
            (None, Some((WaitKind::Join | WaitKind::Scope | WaitKind::Task, _))) => Some(pool),
            _ => None,
        };
        Self {
            index,
            seat: seat(pool, index),
            name: pool.config.names.get(index).cloned(),
            holder,
            is_runnable: holder.and_then(ThreadClock::is_runnable),
            doing,
            awaited_pool: awaited.map(|awaited| position_in(pools, awaited)),
            awaited_threads: awaited.map_or(Vec::new(), |it| runners(it, place, doing.address())),
            has_forks: place.queues.has_forks(),
            has_detached: place.queues.has_detached(),
            queued: place.queues.len(),
            broadcasts: place.broadcasts.len(),
        }
    }
}

fn seat(pool: &Registry, index: usize) -> Seat {
    if pool.places.is_for_callers(index) {
        Seat::Caller
    } else if pool.places.is_extra(index) {
        Seat::Spare
    } else if index == 0 && pool.config.adopts_builder {
        Seat::Adopted
    } else {
        Seat::Regular
    }
}

fn position_in(pools: &mut Vec<Arc<Registry>>, pool: &Registry) -> usize {
    pools.iter().position(|it| std::ptr::eq(&**it, pool)).unwrap_or_else(|| {
        pools.push(pool.share());
        pools.len() - 1
    })
}

/// The places of `pool` that are running what `waiter` waits for at `address`.
fn runners(pool: &Registry, waiter: &Place, address: *mut ()) -> Vec<usize> {
    // The waiter is among them if it has joined a task that lies beneath the wait.
    let is_runner = |place: &&Place| place.member.label().leads_to(&waiter.member, address);
    let runners = Vec::from_iter(pool.places.all().filter(is_runner).map(Place::index));
    // A job on top of the work hides its label, but the place is still a helper.
    match waiter.member.helpers() {
        Some(helpers) if runners.is_empty() && pool.owns(&waiter.member) => {
            helpers.iter_from(0).collect()
        }
        _ => runners,
    }
}
