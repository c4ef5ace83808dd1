//! The thread that holds a place: its own jobs, and the lineage of what it runs.

use std::marker::PhantomData;
use std::ptr;

use super::config::Waiting;
use super::job::Job;
use super::lineage::{Awaiting, Lineage, RecordBox};
use super::observe::timeline::{Activity, Track};
use super::places::{Place, Private, Role};
use super::queues::{LocalEnd, Periods, SpawnOrder, Verdict};
use super::registry::Registry;
use super::sleep::Ringer;
use crate::deque::Stopped;
use crate::sync::{Arc, Parker, barrier, reached, stacks};

/// Proof that the calling thread holds a place. It stays on that thread.
#[derive(Clone, Copy)]
pub(crate) struct Worker<'pool> {
    pub(super) place: &'pool Place,
    on_thread: PhantomData<*const ()>,
}

impl<'pool> Worker<'pool> {
    /// The calling thread's place, in any pool.
    ///
    /// A place passes to another thread only after every frame that could have called this has
    /// returned: an adopted thread's never does, and it keeps its pool until it exits. So the result
    /// is good until the calling function returns, and must not be kept longer.
    #[inline(always)]
    pub(crate) fn current() -> Option<Self> {
        let place = Place::current();
        // SAFETY: `take_up` stored a place that outlives its entry here.
        unsafe { place.as_ref() }.map(|place| Self { place, on_thread: PhantomData })
    }

    /// As `current`, unless the user's code is to see no place.
    #[inline]
    pub(crate) fn visible() -> Option<Self> {
        Self::current().filter(|worker| worker.role() != Role::Hidden)
    }

    /// The calling thread's place, if that is in `registry`.
    #[inline]
    pub(crate) fn current_in(registry: &'pool Registry) -> Option<Self> {
        Self::current().filter(|worker| registry.owns(&worker.place.member))
    }

    /// Tries to make the calling thread, which has no place, the holder of `place`. It must call
    /// `let_go` before the borrow of the pool ends.
    #[inline]
    pub(super) fn take_up(
        registry: &'pool Registry,
        place: &'pool Place,
        role: Role,
    ) -> Option<Self> {
        if !place.claim() {
            return None;
        }
        let worker = Self { place, on_thread: PhantomData };
        if !registry.owns(&place.member) {
            place.member.set_pool(ptr::from_ref(registry).cast());
        }
        worker.private().role.set(role);
        // SAFETY: this thread has just claimed it, and `let_go` forgets it.
        unsafe { Place::set_current(place) };
        Some(worker)
    }

    /// Gives up a place that has no jobs. Returns true if its own thread sleeps unlisted.
    #[inline]
    pub(super) fn let_go(self) -> bool {
        if self.private().has_detached.replace(false) {
            self.queues().shrink();
        } else {
            self.queues().main().shrink();
        }
        Self::forget_current();
        self.place.sleeper.occupancy.release()
    }

    /// Makes the calling thread an outsider from now on, whatever it holds.
    #[inline]
    pub(crate) fn forget_current() {
        // SAFETY: it is null.
        unsafe { Place::set_current(ptr::null()) };
    }

    /// Runs `code`, which does not unwind, as if the calling thread had no place.
    pub(super) fn as_outsider(code: impl FnOnce()) {
        let place = Place::current();
        Self::forget_current();
        code();
        // SAFETY: this thread has held it all along.
        unsafe { Place::set_current(place) };
    }

    #[inline]
    pub(crate) fn registry(self) -> &'pool Registry {
        // SAFETY: `take_up` stored the pool that owns the place.
        unsafe { &*self.place.member.pool().cast() }
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.place.index()
    }

    #[inline]
    pub(super) fn role(self) -> Role {
        self.private().role.get()
    }

    /// Returns whether this is the thread that built its pool.
    pub(super) fn is_adopted(self) -> bool {
        self.registry().config.adopts_builder && self.index() == 0
    }

    #[inline(always)]
    pub(super) fn private(self) -> &'pool Private {
        // SAFETY: this thread holds the place.
        unsafe { self.place.private() }
    }

    #[inline(always)]
    pub(super) fn queues(self) -> LocalEnd<'pool> {
        // SAFETY: this thread holds the place.
        unsafe { self.place.queues.end() }
    }

    /// Returns whether any job waits at this place.
    #[inline]
    pub(crate) fn has_jobs(self) -> bool {
        !self.place.queues.is_empty()
    }

    /// Counts one more job, and returns whether too many have now gone ahead of one from outside
    /// or a broadcast.
    #[inline]
    pub(super) fn has_kept_jobs_waiting(self) -> bool {
        let registry = self.registry();
        let fairness = &self.private().fairness;
        if registry.injector.is_empty() && self.place.broadcasts.is_empty() {
            fairness.reset();
            return false;
        }
        let queued = || registry.places.all().map(|place| place.queues.len()).sum();
        fairness.is_due(Periods::of(registry.config.waiting), queued)
    }

    /// Returns whether the running code's waits follow rayon's rule.
    #[inline]
    pub(super) fn takes_any_job(self) -> bool {
        // SAFETY: the context is live.
        unsafe { self.takes_any_job_under(self.context()) }
    }

    /// As `takes_any_job`, for code of this lineage.
    ///
    /// # Safety
    ///
    /// `lineage` is live.
    #[inline]
    pub(super) unsafe fn takes_any_job_under(self, lineage: Lineage<'_>) -> bool {
        self.registry().config.waiting == Waiting::Any
            && matches!(self.role(), Role::Own | Role::Guest | Role::Spare)
            // SAFETY: the caller keeps it live.
            && !unsafe { lineage.is_isolated() }
    }

    /// Whoever ends one of this worker's waits unparks this.
    #[inline]
    pub(super) fn parker(self) -> &'pool Arc<Parker> {
        self.place.sleeper.parking.parker()
    }

    /// Pushes a fork that no `join` is about to take back unseen.
    #[inline]
    pub(super) fn push_fork(self, job: Job) {
        self.queues().push_fork(job);
        self.announce_fork();
    }

    #[inline]
    pub(super) fn push_detached(self, job: Job, order: SpawnOrder) {
        self.private().has_detached.set(true);
        self.queues().push_detached(job, order);
        self.announce_detached();
    }

    /// See [`LocalEnd::take_fork`].
    #[inline]
    pub(super) fn take_fork(
        self,
        begun: Option<Stopped>,
        judge: impl FnMut(Job, usize) -> Verdict,
    ) -> Option<Job> {
        let (fork, put_back) = self.queues().take_fork(begun, judge, &self.registry().spent);
        // Whoever looked while they were out may have gone to sleep.
        if put_back.forks {
            self.announce_fork();
        }
        if put_back.detached {
            self.announce_detached();
        }
        fork
    }

    /// See [`LocalEnd::replace_forks`]. `replace` may put each fork in a mailbox too.
    #[inline]
    pub(super) fn replace_forks(self, mut replace: impl FnMut(Job) -> Job) {
        if self.place.queues.forks() == 0 {
            return;
        }
        let mut had_forks = false;
        self.queues().replace_forks(|fork| {
            had_forks = true;
            replace(fork)
        });
        self.private().has_detached.set(true);
        if self.has_jobs() {
            self.announce_detached();
        }
        if had_forks {
            self.registry().sleep().wake_waiters();
        }
    }

    /// Call this after each push of a fork.
    #[inline(always)]
    pub(super) fn announce_fork(self) {
        if self.place.sleeper.bell.needs_answer() {
            self.check_bell();
        }
    }

    pub(super) fn announce_detached(self) {
        self.registry().sleep().notify_at(self.index());
    }

    /// Call this before blocking, so that nobody stays in doubt about this place or locked out of it.
    #[inline]
    pub(super) fn pause_forking(self) {
        self.place.sleeper.bell.restore_fence();
        self.heed_refusal();
    }

    /// Call this when a frame that may have had the oldest fork is done with its forks: a join's half
    /// is its join's, and a task its context's. An adopted thread holds its place while the pool is at
    /// rest, when nobody may be in doubt.
    #[inline]
    pub(super) fn end_frame(self) {
        let bell = &self.place.sleeper.bell;
        // A biased join would not come here again.
        if bell.is_lifted() && (barrier::is_ready() || !self.place.queues.starts_with_fork()) {
            bell.restore_fence();
        }
    }

    /// If the system has begun to refuse the barrier, no thief could force its way in.
    #[inline]
    fn heed_refusal(self) {
        if !barrier::is_ready() {
            self.queues().main().give_up_bias();
        }
    }

    /// Every push takes this way while the bell is fenced.
    #[cold]
    #[inline(never)]
    fn check_bell(self) {
        if self.place.sleeper.bell.has_changed() {
            self.answer_bell();
        }
    }

    #[cold]
    #[inline(never)]
    fn answer_bell(self) {
        let (bell, registry) = (&self.place.sleeper.bell, self.registry());
        let rings = bell.answer();
        self.heed_refusal();
        // SAFETY: the label is the lineage of a frame on this thread.
        if rings.from(Ringer::Waiters) && unsafe { registry.wake_waiter(self.place.member.label()) }
        {
            reached("bell: woke a waiter");
            // One job wakes one waiter. There may be more for the next job.
            bell.ring(Ringer::Waiters);
        }
        if rings.from(Ringer::Idle) {
            reached("bell: woke the idle");
            registry.sleep().announce_fork(self.index());
        }
    }

    /// The lineage of the running code. It is live.
    #[inline(always)]
    pub(super) fn context(self) -> Lineage<'pool> {
        self.private().lineage.context()
    }

    #[inline]
    pub(super) fn blank_record(self) -> RecordBox {
        self.private().lineage.blank_record(&self.registry().records)
    }

    /// Makes a record live until `retire`.
    #[inline]
    pub(super) fn record(self, parent: Lineage<'_>, awaiting: Awaiting) -> RecordBox {
        let record = self.blank_record();
        record.fill(parent, awaiting);
        record
    }

    #[inline]
    pub(super) fn retire(self, record: RecordBox) {
        self.private().lineage.retire(record);
    }

    /// Runs `code`, which does not unwind, in a context that the current label covers. Returns the
    /// scope credit that it was left with.
    #[inline]
    pub(super) fn in_context(self, context: Lineage<'_>, code: impl FnOnce()) -> usize {
        let private = self.private();
        let outer = private.credit.replace(0);
        private.lineage.within(context, code);
        self.end_frame();
        private.credit.replace(outer)
    }

    /// As `in_context`, for a job from anywhere, so that its waiters can find what it forks (L3,
    /// L4). `code` leaves none of its own forks behind.
    ///
    /// # Safety
    ///
    /// `lineage` is live until this returns.
    pub(super) unsafe fn run_under(self, lineage: Lineage<'_>, code: impl FnOnce()) -> usize {
        let (member, mut credit) = (&self.place.member, 0);
        let outer = member.label();
        // Older forks keep their label. It is true of the new ones too: the frames that forked them
        // cannot go on until this job returns.
        let relabels = lineage != outer && !self.place.queues.has_forks();
        if relabels {
            // This finds no forks, but spares the next job a search through all the others.
            self.replace_forks(|_| unreachable!("there are no forks"));
        }
        let run = || {
            if relabels {
                self.set_label(lineage);
            }
            credit = self.in_context(lineage, code);
            if relabels {
                self.set_label(outer);
            }
        };
        // SAFETY: the caller keeps it live.
        unsafe { self.private().lineage.helping(member, lineage, run) };
        credit
    }

    fn set_label(self, label: Lineage<'_>) {
        self.place.member.set_label(label);
        if label != Lineage::NONE {
            // Waiters that parked earlier did not know to ring here.
            self.place.sleeper.bell.remind(Ringer::Waiters);
        }
    }

    /// Runs a job, which does not unwind, on top of another whose own call it is not.
    #[inline]
    pub(super) fn nest(self, job: impl FnOnce()) {
        let (nested, mut job) = (&self.private().nested, Some(job));
        let below = nested.replace(nested.get() + 1);
        stacks::with_room(&mut || {
            if let Some(job) = job.take() {
                job();
            }
        });
        nested.set(below);
    }

    pub(super) fn track(self) -> Track {
        if self.role().is_from_outside() { Track::Guest } else { Track::Own }
    }

    /// Notes what the holder starts to do.
    #[inline(always)]
    pub(super) fn mark(self, activity: Activity) {
        if cfg!(feature = "trace") {
            self.place.tally.timeline.mark(self.track(), activity);
        }
    }
}
