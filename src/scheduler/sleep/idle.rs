//! Waking and parking idle workers (S1, S2), and the end of a pool.

use super::bell::{Doubt, Ringer, Round};
use super::occupancy::Parked;
use super::{Kinds, Pool, Sleep};
use crate::scheduler::bitset::BitSet;
use crate::scheduler::observe::timeline::Track;
use crate::sync::{Relaxed, SeqCst, fence, reached, reclaim, tunable};

/// How many empty places are worth a barrier to be rid of.
const CROWD: u32 = 8;

/// Why a sleeping thread is awake again.
pub(crate) enum Awakening {
    /// To search. It already counts as a searcher.
    ToSearch,
    /// For a job at its own place.
    ForOwnJob,
    /// To exit.
    Ended,
}

/// What a look at places that have been rung shows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scan {
    NoJob,
    /// None, but a push may be in flight. The places stay stealable.
    Doubtful,
    Job,
}

impl<'a, P: Pool> Sleep<'a, P> {
    pub(crate) fn stealable(&self) -> &'a BitSet {
        &self.state.stealable
    }

    /// Call this after publishing a job. Wakes one worker, unless one is searching already.
    #[inline]
    pub(crate) fn notify(&self) {
        self.call_searcher();
        self.announce(Kinds::OUTSIDE);
    }

    /// The part of `notify` that is for idle workers. It is all that a doubt needs.
    #[inline]
    fn call_searcher(&self) {
        // ORDERING: pairs with the fences in `stop_searching`, `go_idle` and `begin_wait`.
        fence(SeqCst);
        if self.needs_searcher() {
            self.wake_searcher();
        }
    }

    /// As `notify`, for jobs that were added to place `index` with no regard for its bell.
    pub(crate) fn notify_at(&self, index: usize) {
        // ORDERING: pairs with the fences in `see_pushes` and `make_unstealable`: either they see the job,
        // or this thread sees that the place is no longer stealable.
        fence(SeqCst);
        self.make_stealable(index);
        self.announce(Kinds::DETACHED);
    }

    /// Place `index` has a job, and its bell may be silent.
    pub(crate) fn make_stealable(&self, index: usize) {
        self.state.stealable.insert(index);
        self.notify();
    }

    /// As `make_stealable`, for a fork.
    pub(crate) fn announce_fork(&self, index: usize) {
        if !self.state.has_forked.load(Relaxed) {
            self.state.has_forked.store(true, Relaxed);
        }
        self.make_stealable(index);
    }

    /// Returns whether a fork has been announced since the last call.
    pub(crate) fn take_note_of_fork(&self) -> bool {
        self.state.has_forked.swap(false, Relaxed)
    }

    /// The holder of place `index` has no jobs, and is about to leave (S2).
    pub(crate) fn make_unstealable(&self, index: usize) {
        self.pool.sleeper(index).bell.ring(Ringer::Idle);
        if self.state.stealable.remove(index) {
            // ORDERING: pairs with the fence in `notify_at`, after a waiter has given a job back.
            fence(SeqCst);
            if self.pool.has_jobs_at(index) {
                reached("sleep: a job came back");
                self.make_stealable(index);
            }
        }
    }

    #[inline]
    fn needs_searcher(&self) -> bool {
        self.state.searching.get() == 0 && (!self.state.idle.is_empty() || self.pool.has_vacancy())
    }

    #[cold]
    fn wake_searcher(&self) {
        let (state, mut may_hire) = (self.state, true);
        while state.searching.increment_below(1).is_some() {
            if self.wake_to_search() {
                return;
            }
            if may_hire {
                match self.pool.fill_vacancy() {
                    Some(true) => return,
                    Some(false) => may_hire = false,
                    None => {}
                }
            }
            state.searching.give_back();
            // ORDERING: pairs with the fence in `go_idle`. A worker that took this thread for a
            // searcher has skipped its scan, and is on the stack or has left a vacancy by now.
            fence(SeqCst);
            // A worker that has blocked since the refusal has cleared it, and counts on a new try.
            may_hire = may_hire || !self.pool.spares_are_exhausted();
            if state.idle.is_empty() && !(may_hire && self.pool.has_vacancy()) {
                return;
            }
        }
    }

    /// Passes the caller's count as a searcher to a sleeper, if there is one.
    fn wake_to_search(&self) -> bool {
        while let Some(index) = self.state.idle.pop() {
            if self.wake(index, || self.pool.sleeper(index).occupancy.wake_to_search())
                != Parked::Nobody
            {
                return true;
            }
        }
        false
    }

    /// Call this after publishing a job that only place `index` can run.
    pub(crate) fn wake_place(&self, index: usize) {
        self.wake(index, || self.pool.sleeper(index).occupancy.wake_place());
    }

    fn wake(&self, index: usize, choose: impl FnOnce() -> Parked) -> Parked {
        // The thread must count as active before it can run, and sleep again.
        if !self.add_activity() {
            return Parked::Nobody;
        }
        let (sleeper, parked) = (self.pool.sleeper(index), choose());
        match parked {
            Parked::OwnThread if self.wants_second_processor() => {
                sleeper.idle_parker.wake(&self.state.steering)
            }
            Parked::OwnThread => sleeper.idle_parker.unpark(),
            Parked::Holder => sleeper.parking.parker().unpark(),
            Parked::Nobody => {}
        }
        if parked != Parked::OwnThread {
            self.drop_activity();
        }
        parked
    }

    /// Returns whether the waker will go on computing, and the pool leaves a processor free.
    fn wants_second_processor(&self) -> bool {
        // The count includes the handle and the sleeper.
        self.state.steering.is_allowed()
            && self.pool.is_called_from_a_place()
            && self.state.activity.get() <= self.state.cpus + 1
    }

    /// Counts the caller as a searcher, unless there are enough.
    pub(crate) fn start_searching(&self) -> bool {
        self.state.searching.increment_below(self.state.most_searching).is_some()
    }

    /// The searcher at place `index` has found something else to do. If it was the last, this wakes
    /// a worker if there may be jobs now, or soon and without notice (S1).
    pub(crate) fn stop_searching(&self, index: usize) {
        if self.state.searching.give_back() != 0 {
            return;
        }
        // ORDERING: pairs with the fence in `call_searcher`.
        fence(SeqCst);
        if self.needs_searcher()
            && (self.pool.has_shared_jobs() || !self.state.stealable.is_empty())
        {
            reached("sleep: handed over");
            // Waking a sleeper costs about as much as making sure. Starting a thread costs more.
            if self.state.idle.is_empty() { self.last_scan(index) } else { self.wake_searcher() }
        }
    }

    /// The thread at place `index` will look no further, and has left a vacancy or turned to
    /// something else.
    pub(crate) fn give_up(&self, index: usize, was_searching: bool) {
        if !self.go_idle(index, was_searching) {
            self.call_searcher();
        }
    }

    /// A worker has just become available. Unless a searcher remains, this wakes somebody, perhaps
    /// that worker, or makes sure that the next push will (S1). Place `index` is charged the probes.
    pub(crate) fn last_scan(&self, index: usize) {
        self.give_up(index, false);
    }

    /// As `give_up`, for a thread that is listed as idle. If it returns false, that thread must
    /// call this again later, or become a searcher.
    fn go_idle(&self, index: usize, was_searching: bool) -> bool {
        if was_searching {
            self.state.searching.give_back();
        }
        // ORDERING: pairs with the fence in `call_searcher`.
        fence(SeqCst);
        let scan = if self.state.searching.get() != 0 {
            Scan::NoJob
        } else if self.has_jobs(index) {
            Scan::Job
        } else {
            self.prune(&self.state.stealable.drain(), index)
        };
        if scan == Scan::Job {
            reached("sleep: last scan found a job");
            self.notify();
        }
        scan != Scan::Doubtful
    }

    /// Returns whether an idle worker could find a job.
    pub(crate) fn has_jobs(&self, seeker: usize) -> bool {
        self.look_for_jobs(seeker).0
    }

    /// As `has_jobs`, and also returns how many stealable places it passed over, from `seeker` on.
    fn look_for_jobs(&self, seeker: usize) -> (bool, usize) {
        if self.pool.has_shared_jobs() {
            return (true, 0);
        }
        let mut probes = 0;
        let mut places = self.state.stealable.iter_from(seeker).inspect(|_| probes += 1);
        let found = places.any(|index| self.pool.has_jobs_at(index));
        drop(places);
        if probes > 0 {
            self.pool.tally(seeker).probes.add(probes as u64);
        }
        (found, probes - usize::from(found))
    }

    /// As `has_jobs`, for a thread that counts as a searcher. If it had to pass over many empty places,
    /// it prunes them, so that the cost of a look does not grow with the pool. Whoever misses them
    /// meanwhile is not the last searcher (S1).
    pub(crate) fn sees_jobs(&self, searcher: usize) -> bool {
        let (found, passed) = self.look_for_jobs(searcher);
        if passed < tunable("crowd", CROWD) as usize {
            return found;
        }
        let crowd = self.state.stealable.iter_from(searcher).take(passed);
        let crowd: Vec<_> = crowd.filter(|&index| self.state.stealable.remove(index)).collect();
        reached("search: pruned a crowd");
        self.prune(&crowd, searcher) == Scan::Job || found
    }

    /// Rings places that the caller took out of `stealable`, and puts back those that may have jobs.
    fn prune(&self, stealable: &[usize], seeker: usize) -> Scan {
        if stealable.is_empty() {
            return Scan::NoJob;
        }
        let (tally, mut round) = (self.pool.tally(seeker), Round::default());
        for &index in stealable {
            round.ring(self.pool.sleeper(index), Ringer::Idle);
        }
        let is_sure = round.see_pushes(tally);
        tally.probes.add(stealable.len() as u64);
        let mut scan = if is_sure { Scan::NoJob } else { Scan::Doubtful };
        for &index in stealable {
            let has_jobs = self.pool.has_jobs_at(index);
            if has_jobs {
                reached("sleep: ringer found a job");
                scan = Scan::Job;
            }
            if has_jobs || !is_sure {
                self.state.stealable.insert(index);
            }
        }
        scan
    }

    /// Parks the own thread of place `index`, which does not hold it, until there is a reason to wake.
    pub(crate) fn sleep(&self, index: usize, was_searching: bool) -> Awakening {
        let park = || self.pool.sleeper(index).idle_parker.park(&self.state.steering);
        self.park_idle(index, was_searching, || self.pool.tally(index).asleep(Track::Own, park))
    }

    /// As `sleep`, for a spare, which stays only for as long as it is in doubt. If it left at once,
    /// its last scan would hire another. Returns whether it was woken to search.
    pub(crate) fn sleep_while_in_doubt(&self, index: usize, was_searching: bool) -> bool {
        // The pool must not end meanwhile.
        self.add_activity();
        let awakening = self.park_idle(index, was_searching, || self.wake_place(index));
        self.drop_activity();
        matches!(awakening, Awakening::ToSearch)
    }

    /// Returns whether a last scan might end in doubt. It only saves a spare from a needless stay.
    pub(crate) fn may_doubt(&self) -> bool {
        self.state.stealable.iter_from(0).any(|index| self.pool.sleeper(index).bell.is_lifted())
    }

    fn park_idle(&self, index: usize, was_searching: bool, once_sure: impl Fn()) -> Awakening {
        let (sleeper, mut doubt) = (self.pool.sleeper(index), None);
        if sleeper.occupancy.fall_asleep() {
            self.state.idle.push(index);
        }
        Doubt::update(&mut doubt, self.go_idle(index, was_searching));
        if self.pool.has_broadcasts_at(index) {
            reached("sleep: found a broadcast");
            self.wake_place(index);
        }
        reclaim::flush_if_due();
        self.drop_activity();
        loop {
            match (sleeper.occupancy.awakening(), &mut doubt) {
                (Some(true), _) => return Awakening::ToSearch,
                (Some(false), _) => return Awakening::ForOwnJob,
                (None, _) if self.has_ended() => return Awakening::Ended,
                (None, Some(pause)) => {
                    self.pool
                        .tally(index)
                        .asleep(Track::Own, || _ = pause.park(sleeper.idle_parker.parker()));
                    Doubt::update(&mut doubt, self.go_idle(index, false));
                }
                (None, None) => {
                    reached("sleep: parked");
                    once_sure();
                }
            }
        }
    }

    /// Lists a waiter that will take any job among the idle workers. It keeps its place. The result
    /// is that of `go_idle`.
    pub(crate) fn list_waiter(&self, index: usize, was_searching: bool) -> bool {
        if self.pool.sleeper(index).occupancy.start_idle_wait() {
            self.state.idle.push(index);
        }
        self.go_idle(index, was_searching)
    }

    /// Lists a sleeper that wakers passed over while a guest had its place.
    #[cold]
    pub(crate) fn relist(&self, index: usize) {
        reached("entry: relisted");
        if self.pool.sleeper(index).occupancy.list() {
            self.state.idle.push(index);
        }
        self.last_scan(index);
    }

    /// Keeps the pool from ending. Returns false if it is too late for that.
    pub(crate) fn add_activity(&self) -> bool {
        self.state.activity.step(|count| if count > 0 { Some(count + 1) } else { None }).is_some()
    }

    /// Gives up a unit of activity. While a job is queued somebody is awake (S1), so when the last
    /// unit goes there is nothing left to run, and the threads exit.
    pub(crate) fn drop_activity(&self) {
        if self.state.activity.give_back() == 0 {
            for sleeper in self.pool.sleepers() {
                sleeper.idle_parker.unpark();
            }
            self.state.alarm.note_end();
        }
    }

    /// Gives up the handle's unit of activity.
    pub(crate) fn close(&self) {
        self.state.is_closed.store(true, Relaxed);
        self.drop_activity();
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.state.is_closed.load(Relaxed)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.state.activity.get() == 0
    }
}
