//! Calls from outside a pool.
//!
//! A caller that may work takes an idle worker's place, if no older job needs it. Otherwise its call
//! is queued. A loop starts in an extra place instead, and so does a call that is taken back.

use std::time::Duration;

use super::job::unwind::{self, NoUnwind};
use super::job::{Awaited, Claimable, Job, Latch, Offer, StackJob, Turn};
use super::lineage::{Lineage, Mailbox};
use super::observe::timeline::Activity;
use super::places::{Place, Role};
use super::registry::Registry;
use super::submit::{self, Lane};
use super::wait::{self, Wait};
use super::watch::{Pace, Subject};
use super::worker::Worker;
use super::{detach, join};
use crate::spans;
use crate::sync::{Arc, Cell, Parker, Relaxed, Spin, reached, unmodelled};

/// How long a caller waits for a place. A worker that has just finished lets go within this time.
const PLACE_PATIENCE: Duration = Duration::from_micros(2);

/// The name that a caller used, which decides whether it works.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Entry {
    /// It never does.
    Install,
    /// One of rayon's names: only if the pool's setting says so.
    Patched,
    /// Unless the pool's setting says otherwise.
    Own,
    /// The same, and then it starts at once.
    Loop,
}

impl Entry {
    #[inline]
    pub(crate) fn may_work(self, registry: &Registry) -> bool {
        self != Self::Install && registry.config.caller_works.unwrap_or(self != Self::Patched)
    }
}

/// Runs `code` in this pool and returns its result. Its argument tells whether the call came from
/// outside.
#[inline]
pub(crate) fn call<R: Send>(
    registry: &Registry,
    entry: Entry,
    code: impl FnOnce(bool) -> R + Send,
) -> R {
    if Worker::current_in(registry).is_some() {
        return code(false);
    }
    let job = StackJob::new(spans::carry_call(code));
    // SAFETY: `run_call` does not unwind, and returns only when the job has run.
    unwind::resume(unsafe {
        run_call(registry, entry, job.job(), job.latch());
        job.take_result()
    })
}

/// A `join` for a thread without a place. Both closures are told that they ran as jobs.
#[cold]
#[inline(never)]
pub(crate) fn join<A, B, RA, RB>(pool: fn() -> (&'static Registry, Entry), a: A, b: B) -> (RA, RB)
where
    A: FnOnce(bool) -> RA + Send,
    B: FnOnce(bool) -> RB + Send,
    RA: Send,
    RB: Send,
{
    let pool = pool();
    let (first, second) = (StackJob::new(a), StackJob::new(b));
    // SAFETY: `join_jobs` does not unwind, and returns when both jobs have run.
    unsafe {
        join_jobs(pool, first.job(), second.job(), second.latch());
        join::both(first.take_result(), second.take_result())
    }
}

fn join_jobs(
    (registry, entry): (&Registry, Entry),
    first: Awaited,
    second: Awaited,
    latch: Latch<'_>,
) {
    call(registry, entry, move |_| match Worker::current() {
        Some(worker) => join::of_jobs(worker, first, second, latch),
        // Only a thread that dropped or forked its pool in mid-job has lost its place.
        None => [first, second].into_iter().for_each(Awaited::run_here),
    });
}

fn run_call(registry: &Registry, entry: Entry, job: Awaited, latch: Latch<'_>) {
    let guard = NoUnwind;
    match Worker::current() {
        // A worker of another pool stays there, where calls that come back can reach it.
        Some(caller) => call_as_worker(registry, caller, job, latch),
        None if !entry.may_work(registry) => queue_and_wait(registry, job, latch),
        None => match find_place(registry, entry) {
            Some(guest) => visit(guest, || job.run_here()),
            None => queue_or_take_back(registry, job, latch),
        },
    }
    guard.defuse();
}

/// What runs a queued call, and tells its caller. `lineage` stays live until then.
fn served(job: Awaited, lineage: Lineage<'_>, parker: Arc<Parker>) -> impl FnOnce() + Send + use<> {
    reached("entry: queued");
    // An atomic pointer can be sent.
    let record = unmodelled::AtomicPtr::new(lineage.as_ptr());
    move || {
        job.run_and_finish(|job| match Worker::current() {
            Some(worker) => {
                worker.place.tally.jobs.bump();
                worker.private().was_awaited.set(true);
                // SAFETY: the caller keeps the record live until the latch is set.
                unsafe { worker.run_under(Lineage::from_ptr(record.into_inner()), || job.run()) };
            }
            None => job.run(),
        });
        parker.unpark();
    }
}

#[cold]
fn queue_and_wait(registry: &Registry, job: Awaited, latch: Latch<'_>) {
    let parker = Arc::<Parker>::default();
    detach::job(registry, Job::new(served(job, Lineage::NONE, parker.clone())), Lane::Inbox);
    wait::as_thread(&parker, &|| latch.is_set());
}

/// The caller may hold the lock that every worker is blocked on. Then it runs the call itself.
#[cold]
fn queue_or_take_back(registry: &Registry, job: Awaited, latch: Latch<'_>) {
    let parker = Arc::<Parker>::default();
    let work = Offer::new(served(job, Lineage::NONE, parker.clone()));
    let older = registry.inbox.arrived();
    detach::job(registry, submit::ticket(registry, work.clone()), Lane::Inbox);
    let is_queued = || !work.claim().is_taken();
    while !wait::unless_stalled(&parker, Subject::whole(registry), Pace::Usual, &is_queued, &|| {
        latch.is_set()
    }) {
        visit_extra_place(registry, older, || {
            if work.claim().win() {
                submit::spend_ticket(registry);
                // SAFETY: this thread has just won the claim.
                unsafe { work.clone().run() };
            }
        });
    }
}

#[cold]
fn call_as_worker(registry: &Registry, caller: Worker<'_>, job: Awaited, latch: Latch<'_>) {
    let (place, address) = (caller.place, latch.address());
    let record = caller.record(caller.context(), place.member.awaits_call(address));
    let work = Offer::new(served(job, record.lineage(), place.sleeper.parking.parker().clone()));
    let mailbox = registry.mail.open(record.lineage(), true);
    let (wait, done) = (Wait::Work(address, registry), || latch.is_set());
    // SAFETY: the record is retired below, once the latch is set.
    unsafe { offer_and_wait(caller, registry, mailbox, work, Some(Turn::InOrder), (wait, &done)) };
    caller.retire(record);
}

/// Puts work where this pool's waiters can find it, waits for it, and closes its mailbox.
///
/// # Safety
///
/// The mailbox is the caller's, and its lineage is live until this returns.
pub(super) unsafe fn offer_and_wait(
    caller: Worker<'_>,
    registry: &Registry,
    mailbox: &Mailbox,
    work: std::sync::Arc<dyn Claimable>,
    turn: Option<Turn>,
    (wait, done): (Wait<'_>, &dyn Fn() -> bool),
) {
    // SAFETY: the caller keeps the lineage live, and the mailbox is closed only below.
    unsafe { submit::offer(registry, mailbox, work.clone(), turn) };
    detach::attend(registry);
    let mailbox = Cell::new(Some(mailbox));
    let close = || mailbox.take().into_iter().for_each(|it| it.close(&registry.spent));
    // Closing it early keeps a long chain of such waits from lengthening every search.
    wait::as_worker(caller, wait, &|| {
        if work.claim().is_taken() {
            close();
        }
        done()
    });
    close();
}

#[inline]
fn find_place(registry: &Registry, entry: Entry) -> Option<Worker<'_>> {
    let last = registry.places.get(registry.guest_hint.load(Relaxed));
    let is_free = last.sleeper.occupancy.is_vacant() && !registry.has_outside_jobs();
    let guest = is_free.then(|| Worker::take_up(registry, last, Role::Guest)).flatten();
    guest.or_else(|| find_other_place(registry, entry))
}

#[cold]
fn find_other_place(registry: &Registry, entry: Entry) -> Option<Worker<'_>> {
    let places = || registry.places.regular().iter();
    let take = |is_free: &dyn Fn(&Place) -> bool| {
        let mut free = places().filter(|place| is_free(place));
        let guest = free.find_map(|place| Worker::take_up(registry, place, Role::Guest))?;
        registry.guest_hint.store(guest.index(), Relaxed);
        Some(guest)
    };
    let is_vacant = |place: &Place| place.sleeper.occupancy.is_vacant();
    // A sleeper's place is better than a searcher's, who could be helping. And a thread that is on
    // its way to a queued job keeps its place, or callers could starve that job.
    let is_unneeded = |place: &Place| {
        !place.is_held() && place.broadcasts.is_empty() && !registry.sleep().has_jobs(place.index())
    };
    let mut spin = Spin::new(PLACE_PATIENCE);
    while !registry.has_outside_jobs() {
        let guest = take(&is_vacant).or_else(|| take(&is_unneeded));
        if guest.is_some() {
            return guest;
        }
        if !spin.step() {
            break;
        }
    }
    (entry == Entry::Loop).then_some(())?;
    let (free, needed) =
        (places().filter(|it| !it.is_held()).count(), registry.inbox.len() + registry.urgent.len());
    let guest = (free > needed).then(|| take(&is_vacant)).flatten();
    let guest = guest.or_else(|| take_extra_place(registry, Role::Hidden))?;
    guest.place.behind.set(registry.inbox.arrived());
    Some(guest)
}

fn take_extra_place(registry: &Registry, role: Role) -> Option<Worker<'_>> {
    reached("entry: extra place");
    Worker::take_up(registry, registry.places.reserve_for_caller()?, role)
}

/// Runs work that a caller has taken back, which does not unwind, unless no place is left for it.
/// It gets no help until the first `older` jobs from outside have started (Q2).
pub(super) fn visit_extra_place(registry: &Registry, older: u64, code: impl FnOnce()) {
    if let Some(guest) = take_extra_place(registry, Role::Caller) {
        reached("relief: taken back");
        guest.place.behind.set(older);
        visit(guest, code);
    }
}

/// Runs `code`, which does not unwind, in a borrowed place, and then returns the place.
#[inline]
fn visit(guest: Worker<'_>, code: impl FnOnce()) {
    reached("entry: guest");
    guest.mark(Activity::Run);
    code();
    guest.mark(Activity::Leave);
    leave(guest);
}

#[inline]
fn leave(guest: Worker<'_>) {
    let (registry, place, index) = (guest.registry(), guest.place, guest.index());
    submit::return_jobs(guest);
    if place.behind.get() != 0 {
        place.behind.set(0);
    }
    if guest.role() != Role::Guest {
        registry.sleep().make_quiet(index);
        guest.let_go();
        registry.places.give_back(index);
    } else if guest.let_go() {
        registry.sleep().relist(index);
    }
    if !place.broadcasts.is_empty() {
        registry.sleep().rouse(index);
    }
    detach::attend(registry);
}
