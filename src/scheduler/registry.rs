//! A pool: the parts that its threads share, and the questions that span several of them.

use super::config::Config;
use super::futures::Futures;
use super::lineage::{Lineage, Mailboxes, Member, Store};
use super::observe::Tally;
use super::places::{Place, Places, Spares};
use super::queues::{Injector, Queue, Spent, SweepTimer};
use super::sleep::{self, Alarm, Sleep, SleepState, Sleeper};
use super::stalls::Stalls;
use crate::counter::Counter;
use crate::sync::{
    Arc, AtomicBool, AtomicPtr, AtomicUsize, CachePadded, Mutex, Relaxed, SeqCst, fence, reached,
};

/// What a spare thread does in its place, if it is not there to fill a vacancy.
pub(crate) type SpareJob = Box<dyn FnOnce() + Send>;

/// Starts a pool's extra threads. Each method returns false if that fails.
pub(crate) trait Launcher: Send + Sync {
    /// The thread must serve an `Assignment` to the place with this index.
    fn start_spare(&self, registry: &Registry, index: usize, job: Option<SpareJob>) -> bool;
    /// The thread must call `monitor::run`.
    fn start_monitor(&self, registry: &Registry) -> bool;
}

/// A registry is always in an `Arc`.
pub(crate) struct Registry {
    pub(super) config: Config,
    /// The pointer of that `Arc`.
    this: AtomicPtr<Self>,
    pub(super) places: Places,
    sleep: SleepState,
    pub(super) injector: CachePadded<Injector>,
    /// Jobs that come before all others.
    pub(super) urgent: CachePadded<Queue>,
    pub(super) urgent_sweeps: SweepTimer,
    /// Broadcasts to a place whose thread has left.
    pub(super) orphans: Queue,
    /// Held while a broadcast is queued, so that every place has them in one order.
    pub(super) broadcasting: Mutex<()>,
    pub(super) mail: Mailboxes,
    pub(super) spent: CachePadded<Spent>,
    pub(super) records: Store,
    pub(super) spares: Spares,
    /// A pool whose threads a spawn handler starts has none.
    launcher: Option<Box<dyn Launcher>>,
    pub(super) stalls: Stalls<Self>,
    /// The place that the last guest took.
    pub(super) guest_hint: AtomicUsize,
    /// How many of the user's detached jobs have not started, if there is a limit to that.
    admitted: CachePadded<Counter>,
    /// Whether place 0 was adopted, and its thread has left.
    pub(super) is_abandoned: AtomicBool,
    /// Whether `shutdown` has returned.
    pub(super) is_shut_down: AtomicBool,
    futures: Futures,
}

impl Registry {
    /// Makes a pool with no threads yet. The caller owns the handle's unit of activity.
    pub(crate) fn new(config: Config, launcher: Option<Box<dyn Launcher>>) -> Arc<Self> {
        let has_callers = config.caller_works != Some(false);
        let places = Places::new(config.threads, launcher.is_some(), has_callers);
        Self::around(places, config, launcher)
    }

    /// This frame is large, and so are those that make a place. Together they would overflow the
    /// 32 KiB stack of a loom model's first thread.
    #[inline(never)]
    fn around(places: Places, config: Config, launcher: Option<Box<dyn Launcher>>) -> Arc<Self> {
        let this = Arc::new(Self {
            this: AtomicPtr::default(),
            sleep: SleepState::new(places.capacity(), &config),
            injector: CachePadded::new(Injector::new()),
            urgent: CachePadded::new(Queue::new()),
            urgent_sweeps: SweepTimer::default(),
            orphans: Queue::new(),
            broadcasting: Mutex::new(()),
            mail: Mailboxes::new(),
            spent: CachePadded::default(),
            records: Store::new(),
            spares: Spares::new(places.most_spares()),
            launcher,
            stalls: Stalls::new(),
            guest_hint: AtomicUsize::new(0),
            admitted: CachePadded::default(),
            is_abandoned: AtomicBool::new(false),
            is_shut_down: AtomicBool::new(false),
            futures: Futures::default(),
            places,
            config,
        });
        this.this.store(Arc::as_ptr(&this).cast_mut(), Relaxed);
        this
    }

    pub(crate) fn share(&self) -> Arc<Self> {
        let this = self.this.load(Relaxed);
        // SAFETY: `new` took the pointer from the `Arc` that `self` is in.
        unsafe {
            Arc::increment_strong_count(this);
            Arc::from_raw(this)
        }
    }

    /// The pool and the place of a waiter that a live record names.
    pub(super) fn of(waiter: &Member) -> (&Self, &Place) {
        // SAFETY: the waiter's holder stored its pool there, and the pool owns the waiter.
        let registry = unsafe { &*waiter.pool().cast::<Self>() };
        (registry, registry.places.get(waiter.index()))
    }

    #[inline]
    pub(super) fn owns(&self, waiter: &Member) -> bool {
        std::ptr::eq(waiter.pool().cast(), self)
    }

    #[inline]
    pub(super) fn sleep(&self) -> Sleep<'_, Self> {
        self.sleep.of(self)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    pub(crate) fn futures(&self) -> &Futures {
        &self.futures
    }

    /// Carries on with the first `threads` threads, because the system refused the next.
    pub(crate) fn make_do_with(&self, threads: usize) {
        self.places.make_do_with(threads);
    }

    #[inline]
    pub(crate) fn num_threads(&self) -> usize {
        self.places.regular().len()
    }

    /// Returns whether the system refused them all, so that whoever queues a job runs it.
    pub(crate) fn has_no_threads(&self) -> bool {
        self.places.have_no_threads()
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.sleep().has_ended()
    }

    pub(crate) fn tallies(&self) -> impl Iterator<Item = (usize, &Tally)> {
        self.places.all().map(|place| (place.index(), &*place.tally))
    }

    /// The number of jobs in all queues.
    pub(crate) fn queued(&self) -> usize {
        let at = |place: &Place| place.queues.len() + place.broadcasts.len();
        let shared = self.injector.len() + self.urgent.len() + self.orphans.len();
        (shared + self.places.all().map(at).sum::<usize>()).saturating_sub(self.spent.count())
    }

    /// Returns whether a job from outside, or an urgent one, waits.
    #[inline]
    pub(super) fn has_outside_jobs(&self) -> bool {
        !(self.injector.is_empty() && self.urgent.is_empty())
    }

    /// Wakes the nearest parked waiter of this pool that `lineage` leads to, and returns whether
    /// there was one. The caller has fenced since it published a job.
    ///
    /// # Safety
    ///
    /// `lineage` is live.
    pub(super) unsafe fn wake_waiter(&self, lineage: Lineage<'_>) -> bool {
        self.sleep().has_waiters()
            // SAFETY: the caller keeps it live.
            && unsafe { lineage.waiters() }.any(|(waiter, wait)| {
                self.owns(waiter)
                    && self.places.get(waiter.index()).sleeper.parking.wake_from(wait.address)
            })
    }

    /// Starts a spare thread, for a job or else for a vacancy. Returns `None` if the pool has all
    /// that it may, and otherwise whether the system allowed it.
    pub(super) fn hire(&self, job: Option<SpareJob>) -> Option<bool> {
        let launcher = self.launcher.as_ref()?;
        if !self.spares.hire() {
            return None;
        }
        reached("spare: hired");
        let (index, fills_vacancy) = (self.places.reserve_for_spare().index(), job.is_none());
        if fills_vacancy {
            self.spares.add_able();
        }
        let has_started = launcher.start_spare(self, index, job);
        if !has_started {
            self.dismiss_spare(index, fills_vacancy);
            self.spares.note_refusal();
            reached("spare: refused");
        }
        if self.spares.are_exhausted() {
            // Some were counting on spares, and must now run jobs themselves.
            self.sleep().wake_waiters();
        }
        Some(has_started)
    }

    /// Returns whether waiters can leave the jobs that they decline to the monitor and its spares.
    #[inline]
    pub(super) fn can_start_spare(&self) -> bool {
        !(self.spares.are_exhausted() || self.places.have_no_threads() || self.has_ended())
    }

    pub(super) fn alarm(&self) -> &Alarm {
        &self.sleep.alarm
    }

    #[cold]
    fn start_monitor(&self) {
        reached("monitor: started");
        if !self.launcher.as_ref().is_some_and(|launcher| launcher.start_monitor(self)) {
            reached("monitor: refused");
            self.alarm().cancel();
            self.spares.note_refusal();
            self.sleep().wake_waiters();
        }
    }

    /// Undoes `hire`.
    pub(super) fn dismiss_spare(&self, index: usize, filled_vacancy: bool) {
        self.places.give_back(index);
        if filled_vacancy {
            self.spares.remove_able();
        }
        self.spares.dismiss();
    }

    /// Counts a job as waiting, whatever the limit.
    #[inline]
    pub(crate) fn admit(&self) {
        if self.config.max_queued.is_some() {
            self.admitted.increment();
        }
    }

    /// As `admit`, unless the limit has been reached.
    #[inline]
    pub(crate) fn try_admit(&self) -> bool {
        self.config.max_queued.is_none_or(|limit| self.admitted.increment_below(limit).is_some())
    }

    /// Undoes `admit`, because the job has started or never will.
    #[inline]
    pub(crate) fn discharge(&self) {
        if self.config.max_queued.is_some() {
            self.admitted.decrement();
        }
    }
}

impl sleep::Pool for Registry {
    #[inline]
    fn sleeper(&self, index: usize) -> &Sleeper {
        &self.places.get(index).sleeper
    }

    fn sleepers(&self) -> impl Iterator<Item = &Sleeper> {
        self.places.all().map(|place| &place.sleeper)
    }

    fn tally(&self, index: usize) -> &Tally {
        &self.places.get(index).tally
    }

    fn has_jobs_at(&self, index: usize) -> bool {
        !self.places.get(index).queues.is_empty()
    }

    fn has_broadcasts_at(&self, index: usize) -> bool {
        !self.places.get(index).broadcasts.is_empty()
    }

    #[inline]
    fn has_shared_jobs(&self) -> bool {
        self.has_outside_jobs()
            || !self.orphans.is_empty()
            || self.mail.with_jobs().next().is_some()
    }

    #[inline]
    fn has_vacancy(&self) -> bool {
        self.spares.have_vacancy()
    }

    fn fill_vacancy(&self) -> Option<bool> {
        if !self.spares.have_vacancy() {
            return None;
        }
        let has_started = self.hire(None)?;
        if !has_started {
            // ORDERING: pairs with the fence in `Alarm::rest`. The monitor tries again.
            fence(SeqCst);
            self.alert_monitor();
        }
        Some(has_started)
    }

    #[inline]
    fn alert_monitor(&self) {
        if self.alarm().raise() {
            self.start_monitor();
        }
    }

    fn spares_are_exhausted(&self) -> bool {
        self.spares.are_exhausted()
    }

    fn is_called_from_a_place(&self) -> bool {
        !Place::current().is_null()
    }
}
