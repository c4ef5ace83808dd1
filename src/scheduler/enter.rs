//! Calls from outside a pool.
//!
//! A caller that may work takes an idle worker's place, if no older job needs it. Otherwise its call
//! is queued. A loop starts in an extra place instead, and so does a call that is taken back.

use std::time::Duration;

use super::config::Waiting;
use super::job::unwind::{self, NoUnwind};
use super::job::{Awaited, Claimable, Job, Latch, Offer, StackJob, TicketKind};
use super::lineage::{Lineage, Mailbox};
use super::observe::status::WaitKind;
use super::observe::timeline::Activity;
use super::places::{Place, Role};
use super::registry::Registry;
use super::submit::{self, Destination};
use super::wait::{self, Wait};
use super::worker::Worker;
use super::{detach, isolation, join};
use crate::spans;
use crate::sync::{Arc, Cell, Parker, Relaxed, Spin, reached, unmodelled};

/// How long a caller waits for a place. A worker that has just finished lets go within this time.
const PLACE_WAIT: Duration = Duration::from_micros(2);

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
        None => {
            first.run_here();
            second.run_here();
        }
    });
}

fn run_call(registry: &Registry, entry: Entry, job: Awaited, latch: Latch<'_>) {
    let guard = NoUnwind;
    match Worker::current() {
        // A worker of another pool stays there, where calls that come back can reach it.
        Some(caller) => call_as_worker(registry, caller, job, latch),
        None if !entry.may_work(registry) => queue_and_wait(registry, job, latch),
        None => match find_place(registry) {
            Some(guest) => visit(guest, || run_for_caller(job.0, isolation::of_thread())),
            None if entry == Entry::Loop => start_loop(registry, job, latch),
            None => queue_or_take_back(registry, job, latch),
        },
    }
    guard.defuse();
}

#[inline]
fn run_for_caller(job: Job, is_isolated: bool) {
    if !is_isolated {
        return job.run();
    }
    let mut job = Some(job);
    isolation::run_isolated(&mut || job.take().expect("it is called once").run());
}

/// What runs a queued call, and tells its caller. `lineage` stays live until then.
fn served(job: Awaited, lineage: Lineage<'_>, parker: Arc<Parker>) -> impl FnOnce() + Send + use<> {
    reached("entry: queued");
    // An atomic pointer can be sent.
    let record = unmodelled::AtomicPtr::new(lineage.as_ptr());
    let is_isolated = lineage == Lineage::NONE && isolation::of_thread();
    move || {
        job.run_and_finish(|job| match Worker::current() {
            Some(worker) => {
                worker.place.tally.jobs.bump();
                worker.private().was_awaited.set(true);
                let run = || run_for_caller(job, is_isolated);
                // SAFETY: the caller keeps the record live until the latch is set.
                unsafe { worker.run_under(Lineage::from_ptr(record.into_inner()), run) };
            }
            None => job.run(),
        });
        parker.unpark();
    }
}

#[cold]
fn queue_and_wait(registry: &Registry, job: Awaited, latch: Latch<'_>) {
    let parker = Arc::<Parker>::default();
    detach::job(
        registry,
        Job::new(served(job, Lineage::NONE, parker.clone())),
        Destination::Injector,
    );
    wait::as_thread(&parker, &|| latch.is_set());
}

/// The caller may hold the lock that every worker is blocked on. Then it runs the call itself.
#[cold]
fn queue_or_take_back(registry: &Registry, job: Awaited, latch: Latch<'_>) {
    let parker = Arc::<Parker>::default();
    let work = Offer::new(served(job, Lineage::NONE, parker.clone()));
    detach::job(registry, submit::ticket(registry, work.clone()), Destination::Injector);
    let is_queued = || !work.claim().is_taken();
    while !wait::unless_stalled(&parker, registry, &is_queued, &|| latch.is_set()) {
        take_back(registry, || submit::run_out_of_turn(registry, work.clone()));
    }
}

#[cold]
fn call_as_worker(registry: &Registry, caller: Worker<'_>, job: Awaited, latch: Latch<'_>) {
    let address = latch.address();
    let record = caller.record(caller.context(), caller.place.member.awaits_call(address));
    let served = served(job, record.lineage(), caller.parker().clone());
    let (wait, done) = (Wait::Work(WaitKind::Call, address, registry), || latch.is_set());
    // Only a waiter for related work looks in a mailbox. One may be waiting for this call if it comes
    // back to that waiter's pool, or is part of a task, which anybody may join.
    // SAFETY: the context is live.
    let comes_back = || unsafe { caller.context().waiters() }.any(|(it, _)| registry.owns(it));
    if registry.config.waiting == Waiting::Any
        && caller.takes_any_job()
        && !caller.private().lineage.is_in_task()
        && !comes_back()
    {
        detach::job(registry, Job::new(served), Destination::Injector);
        wait::as_worker(caller, wait, &done);
    } else {
        let (work, mailbox) = (Offer::new(served), registry.mail.open(record.lineage(), Some(0)));
        submit::tidy(registry);
        let ticket = submit::mail(mailbox, work.clone(), TicketKind::Plain);
        submit::job(registry, ticket, Destination::Injector);
        // SAFETY: `submit::job` has fenced, and the record is retired only below.
        unsafe { wait_for_mail(caller, registry, mailbox, &*work, wait, &done) };
    }
    caller.retire(record);
}

/// Announces work that the caller has put in a mailbox, waits for it, and closes the mailbox.
///
/// # Safety
///
/// The mailbox is the caller's, and its lineage is live until this returns. The caller has fenced
/// since the push.
pub(super) unsafe fn wait_for_mail(
    caller: Worker<'_>,
    registry: &Registry,
    mailbox: &Mailbox,
    work: &dyn Claimable,
    wait: Wait<'_>,
    done: &dyn Fn() -> bool,
) {
    // SAFETY: the caller keeps the lineage live, and the mailbox is closed only below.
    unsafe { submit::announce_mail(registry, mailbox) };
    detach::attend(registry);
    let mailbox = Cell::new(Some(mailbox));
    let close = || {
        if let Some(mailbox) = mailbox.take() {
            mailbox.close(&registry.spent);
        }
    };
    // Closing it early keeps a long chain of such waits from lengthening every search.
    wait::as_worker(caller, wait, &|| {
        if work.claim().is_taken() {
            close();
        }
        done()
    });
    close();
}

/// Takes an idle worker's place, unless an older job from outside needs it.
#[inline]
fn find_place(registry: &Registry) -> Option<Worker<'_>> {
    let last = registry.places.get(registry.guest_hint.load(Relaxed));
    if last.sleeper.occupancy.is_vacant() && !registry.has_outside_jobs() {
        if let Some(guest) = Worker::take_up(registry, last, Role::Guest) {
            return Some(guest);
        }
    }
    find_other_place(registry)
}

#[cold]
fn find_other_place(registry: &Registry) -> Option<Worker<'_>> {
    // A sleeper's place is better than a searcher's, who could be helping. And a thread that is on
    // its way to a queued job keeps its place, or callers could starve that job.
    let is_unneeded = |place: &Place| {
        !place.is_held() && place.broadcasts.is_empty() && !registry.sleep().has_jobs(place.index())
    };
    let mut spin = Spin::new(PLACE_WAIT);
    while !registry.has_outside_jobs() {
        let guest = take_place(registry, is_vacant).or_else(|| take_place(registry, is_unneeded));
        if guest.is_some() || !spin.step() {
            return guest;
        }
    }
    None
}

fn is_vacant(place: &Place) -> bool {
    place.sleeper.occupancy.is_vacant()
}

fn take_place(registry: &Registry, is_free: impl Fn(&Place) -> bool) -> Option<Worker<'_>> {
    let mut free = registry.places.regular().iter().filter(|place| is_free(place));
    let guest = free.find_map(|place| Worker::take_up(registry, place, Role::Guest))?;
    registry.guest_hint.store(guest.index(), Relaxed);
    Some(guest)
}

fn take_extra_place(registry: &Registry, role: Role) -> Option<Worker<'_>> {
    reached("entry: extra place");
    Worker::take_up(registry, registry.places.reserve_for_caller()?, role)
}

/// A loop does not wait for its turn. It takes a place that no older job needs, or an extra one.
#[cold]
fn start_loop(registry: &Registry, job: Awaited, latch: Latch<'_>) {
    let free = registry.places.regular().iter().filter(|place| !place.is_held()).count();
    let needed = registry.injector.len() + registry.urgent.len();
    let guest = if free > needed { take_place(registry, is_vacant) } else { None };
    match guest.or_else(|| take_extra_place(registry, Role::Hidden)) {
        Some(guest) => visit_early(guest, || run_for_caller(job.0, isolation::of_thread())),
        None => queue_or_take_back(registry, job, latch),
    }
}

/// Runs work that a caller takes back from a stalled pool, and that does not unwind, unless no place
/// is left for it.
pub(super) fn take_back(registry: &Registry, code: impl FnOnce()) {
    if let Some(guest) = take_extra_place(registry, Role::Caller) {
        reached("relief: taken back");
        registry.stalls.note_one();
        visit_early(guest, code);
    }
}

/// As `visit`, ahead of the jobs in the injector. The code may block on those, so it gets no help until
/// they have started (Q2). A marker that is queued behind them tells when that is.
fn visit_early(guest: Worker<'_>, code: impl FnOnce()) {
    let (registry, index) = (guest.registry(), guest.index());
    if registry.injector.is_empty() {
        return visit(guest, code);
    }
    let pool = registry.share();
    let marker = Offer::new(move || _ = pool.places.get(index).ahead.decrement());
    guest.place.ahead.increment();
    submit::job(registry, submit::ticket(registry, marker.clone()), Destination::Injector);
    visit(guest, || {
        code();
        submit::run_out_of_turn(registry, marker);
    });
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
    if guest.role() != Role::Guest {
        registry.sleep().make_unstealable(index);
        guest.let_go();
        registry.places.give_back(index);
    } else if guest.let_go() {
        registry.sleep().relist(index);
    }
    if !place.broadcasts.is_empty() {
        registry.sleep().wake_place(index);
    }
    detach::attend(registry);
}
