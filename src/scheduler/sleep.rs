//! Waking and parking idle workers, so that no job stays queued while one sleeps.
//!
//! - **S1** A searcher answers for all queued jobs, so nobody is woken while one exists. The last
//!   to stop either wakes another ([`Registry::hand_over`]) or proves that there are none
//!   ([`Registry::last_scan`]).
//! - **S2** A place outside `loud` has no jobs and a rung bell, unless `quieten` is looking at it.
//!   So only loud places are ever probed.
//!
//! Every fence here is one half of the same pattern. One side publishes a job, fences, and reads
//! `searching` and `idle`. The other changes those, fences, and reads the queues.

use super::bell::{self, Ringer};
use super::occupancy::Sleeper;
use super::place::{ANOTHER_POOL, EVENT, Place};
use super::registry::Registry;
use crate::sync::{Relaxed, SeqCst, fence, reached, reclaim, tunable};

/// How many empty places are worth a barrier to be rid of.
const CROWD: u32 = 8;

/// Why a sleeping thread is awake again.
pub(super) enum Awakening {
    /// To search. It already counts as a searcher.
    Summoned,
    /// For a job at its own place.
    Roused,
    /// To exit.
    Ended,
}

impl Registry {
    /// Call this after publishing a job. Wakes one worker, unless one is searching already.
    #[inline]
    pub(super) fn notify(&self) {
        // ORDERING: pairs with the fences in `hand_over` and `last_scan`.
        fence(SeqCst);
        if self.needs_searcher() {
            self.wake_searcher();
        }
    }

    #[inline]
    fn needs_searcher(&self) -> bool {
        self.searching.get() == 0 && (!self.idle.is_empty() || self.spares.have_vacancy())
    }

    #[cold]
    fn wake_searcher(&self) {
        let mut may_hire = true;
        while self.searching.increment_below(1).is_some() {
            if self.summon() || may_hire && self.hire_spare(&mut may_hire) {
                return;
            }
            self.searching.decrement();
            // ORDERING: pairs with the fence in `last_scan`. A worker that took this thread for a
            // searcher has skipped its scan, and is on the stack or has left a vacancy by now.
            fence(SeqCst);
            // A worker that has blocked since the refusal has cleared it, and counts on a new try.
            may_hire = may_hire || !self.spares.are_exhausted();
            if self.idle.is_empty() && !(may_hire && self.spares.have_vacancy()) {
                return;
            }
        }
    }

    /// Passes the caller's count as a searcher to a new spare thread, if there is a vacancy. Clears
    /// `may_hire` if the system refuses.
    fn hire_spare(&self, may_hire: &mut bool) -> bool {
        let first = self.config.threads;
        let place = |number| Place::new(first + number, first + self.spares.cap());
        let Some(number) = self.spares.hire(place) else { return false };
        reached("spare: hired");
        // This comes first, as the next hirer may be refused before the call below has returned.
        self.spares.refused.store(false, Relaxed);
        *may_hire = self.start_spare.as_ref().is_some_and(|start| start(self, first + number));
        if !*may_hire {
            self.spares.dismiss(number);
            self.spares.refused.store(true, Relaxed);
        }
        if self.spares.are_exhausted() {
            // They were counting on spares, and must now run jobs themselves.
            self.wake_all_from(EVENT);
            self.wake_all_from(ANOTHER_POOL);
        }
        *may_hire
    }

    /// Passes the caller's count as a searcher to a sleeper, if there is one.
    fn summon(&self) -> bool {
        while let Some(index) = self.idle.pop() {
            let place = self.place(index);
            if self.wake(place, || place.occupancy.summon()) != Sleeper::Nobody {
                return true;
            }
        }
        false
    }

    /// Wakes every holder that is parked on `awaited`.
    pub(super) fn wake_all_from(&self, awaited: *mut ()) {
        // ORDERING: pairs with the fence in `Waiter::park_in_wait`.
        fence(SeqCst);
        if self.parked_waiters.load(Relaxed) > 0 {
            self.all_places().for_each(|place| _ = place.wake_from(awaited));
        }
    }

    /// Call this after publishing a job that only `place` can run.
    pub(super) fn rouse(&self, place: &Place) {
        self.wake(place, || place.occupancy.rouse());
    }

    fn wake(&self, place: &Place, choose: impl FnOnce() -> Sleeper) -> Sleeper {
        // The thread must count as active before it can run, and sleep again.
        if !self.add_activity() {
            return Sleeper::Nobody;
        }
        let sleeper = choose();
        match sleeper {
            Sleeper::OwnThread => place.bed.unpark(),
            Sleeper::Holder => place.parker.unpark(),
            Sleeper::Nobody => {}
        }
        if sleeper != Sleeper::OwnThread {
            self.drop_activity();
        }
        sleeper
    }

    /// Counts the caller as a searcher, unless half the processors are searching already.
    pub(super) fn start_searching(&self) -> bool {
        let cap = (self.config.threads.min(self.config.cpus) / 2).max(1);
        self.searching.increment_below(cap).is_some()
    }

    /// A searcher has found something else to do.
    pub(super) fn stop_searching(&self, caller: &Place) {
        if self.searching.decrement() == Some(0) {
            self.hand_over(caller);
        }
    }

    /// Wakes a worker if there may be jobs now, or soon and without notice (S1).
    fn hand_over(&self, caller: &Place) {
        // ORDERING: pairs with the fence in `notify`.
        fence(SeqCst);
        if self.needs_searcher() && (self.has_shared_jobs() || !self.loud.is_empty()) {
            reached("sleep: handed over");
            // Waking a sleeper costs about as much as making sure. Starting a thread costs more.
            if self.idle.is_empty() { self.last_scan(caller) } else { self.wake_searcher() }
        }
    }

    /// The caller has just listed itself as idle. Unless a searcher remains, this wakes somebody,
    /// perhaps the caller, or makes sure that the next push will (S1).
    pub(super) fn last_scan(&self, caller: &Place) {
        // ORDERING: pairs with the fence in `notify`.
        fence(SeqCst);
        if self.searching.get() == 0
            && (self.has_jobs(caller) || self.quieten(&self.loud.drain(), caller))
        {
            reached("sleep: last scan found a job");
            self.notify();
        }
    }

    /// A searcher's look. If it had to pass over many empty places, it quietens them, so that the
    /// cost of a look does not grow with the pool.
    pub(super) fn sees_jobs(&self, seeker: &Place) -> bool {
        let (found, passed) = self.look_for_jobs(seeker);
        if passed >= tunable("crowd", CROWD) as usize {
            reached("search: quietened a crowd");
            let crowd = self.loud.iter_from(seeker.index).take(passed);
            let crowd: Vec<_> = crowd.filter(|&index| self.loud.remove(index)).collect();
            if self.quieten(&crowd, seeker) {
                // The last searcher may have gone to sleep while they were hidden.
                self.notify();
                return true;
            }
        }
        found
    }

    /// Rings places that the caller took out of `loud`, and puts back those with jobs. Returns
    /// whether there are any.
    fn quieten(&self, loud: &[usize], caller: &Place) -> bool {
        if loud.is_empty() {
            return false;
        }
        let places = || loud.iter().map(|&index| self.place(index));
        let mut unfenced = false;
        for place in places() {
            unfenced |= place.bell.ring(Ringer::Idle) && place.occupancy.is_held_now();
        }
        caller.tally.sleep_barriers.add(bell::see_pushes(unfenced).into());
        caller.tally.probes.add(loud.len() as u64);
        let mut found = false;
        for place in places().filter(|place| place.has_jobs()) {
            reached("sleep: ringer found a job");
            self.loud.insert(place.index);
            found = true;
        }
        found
    }

    /// Parks the own thread of `place`, which does not hold it, until there is a reason to wake.
    pub(super) fn sleep(&self, place: &Place, was_searching: bool) -> Awakening {
        if place.occupancy.fall_asleep() {
            self.idle.push(place.index);
        }
        if was_searching {
            self.searching.decrement();
        }
        self.last_scan(place);
        if !place.broadcasts.is_empty() {
            reached("sleep: found a broadcast");
            self.rouse(place);
        }
        reclaim::flush();
        self.drop_activity();
        loop {
            match place.occupancy.awakening() {
                Some(true) => return Awakening::Summoned,
                Some(false) => return Awakening::Roused,
                None if self.has_ended() => return Awakening::Ended,
                None => {
                    reached("sleep: parked");
                    place.park_on(&place.bed);
                }
            }
        }
    }

    /// Keeps the pool from ending. Returns false if it is too late for that.
    pub(super) fn add_activity(&self) -> bool {
        self.activity.step(|count| (count > 0).then(|| count + 1)).is_some()
    }

    /// Gives up a unit of activity. While a job is queued somebody is awake (S1), so when the last
    /// unit goes there is nothing left to run, and the threads exit.
    pub(crate) fn drop_activity(&self) {
        if self.activity.decrement() == Some(0) {
            self.all_places().for_each(|place| place.bed.unpark());
        }
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.activity.get() == 0
    }
}
