//! A place's jobs, as one sequence from oldest to newest (Q1).
//!
//! ```text
//!  thieves ─►  aside  │  older  │  main  ◄─ the holder
//! ```
//!
//! Forks go to `main`, and so does a detached job that is newer than one. With no fork ahead of it,
//! a detached job goes to `older`, so that `main` is empty when it has no forks, or soon after.
//! A waiter that wants a fork sets the detached jobs ahead of it `aside`, in their order.

use std::ptr;

use super::shared::Queue;
use super::spent::{Spent, SweepTimer};
use super::take_oldest;
use crate::deque::{Among, Deque, OwnerEnd, Steal, Stopped, Word};
use crate::scheduler::job::{Job, Ticket, TicketKind};
use crate::sync::{AtomicBool, CachePadded, Relaxed, reached};

/// Set in the word of a detached job.
const DETACHED: usize = 1;
/// The word that stands for the oldest job in `fifo`.
const NEXT_IN_FIFO: Word = ptr::without_provenance_mut(DETACHED);

fn is_detached(word: Word) -> bool {
    word.addr() & DETACHED != 0
}

/// A job that has left a place's sequence.
#[must_use]
pub(crate) enum Queued {
    /// The half of a join, or a scope's task.
    Fork(Job),
    Detached(Job),
}

/// How a holder's detached jobs are ordered among themselves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SpawnOrder {
    Lifo,
    Fifo,
}

/// What a holder that is looking for a fork does with the newest.
pub(crate) enum Verdict {
    Take(Job),
    /// Leave it, and look beneath it.
    Skip(Job),
    /// Leave it, and give up.
    Stop(Job),
}

/// What a holder took out and put back.
#[derive(Clone, Copy, Default)]
pub(crate) struct PutBack {
    pub(crate) forks: bool,
    pub(crate) detached: bool,
}

#[repr(C)]
pub(crate) struct Local {
    /// Only this deque is ever biased.
    main: CachePadded<Deque>,
    older: CachePadded<Deque>,
    /// Jobs that start oldest first. For each, the sequence has a `NEXT_IN_FIFO`.
    fifo: CachePadded<Deque>,
    aside: Queue,
    /// False only while `main` has no detached job. It is set before the push that publishes one.
    is_mixed: AtomicBool,
    /// False only while every detached job here is aside, or is the ticket of a fork. It is set
    /// likewise.
    has_spawned: AtomicBool,
    sweeps: SweepTimer,
}

impl Local {
    pub(crate) fn new() -> Self {
        Self {
            main: CachePadded::new(Deque::biased()),
            older: CachePadded::new(Deque::open()),
            fifo: CachePadded::new(Deque::open()),
            aside: Queue::new(),
            is_mixed: AtomicBool::new(false),
            has_spawned: AtomicBool::new(false),
            sweeps: SweepTimer::default(),
        }
    }

    /// # Safety
    ///
    /// The calling thread holds the place for as long as it uses the result.
    #[inline(always)]
    pub(crate) unsafe fn end(&self) -> LocalEnd<'_> {
        // SAFETY: the holder of a place is the owner of its deques (D1).
        LocalEnd { local: self, main: unsafe { self.main.owner() } }
    }

    pub(crate) fn len(&self) -> usize {
        self.main.len() + self.older.len() + self.aside.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.main.is_empty() && !self.has_jobs_before_main()
    }

    /// About how many forks there are.
    pub(crate) fn forks(&self) -> usize {
        self.main.len()
    }

    #[inline]
    pub(crate) fn has_forks(&self) -> bool {
        !self.main.is_empty()
            && (!self.is_mixed.load(Relaxed)
                || self.main.any(Among::OldestFirst, |word| !is_detached(word)))
    }

    #[inline]
    fn has_jobs_before_main(&self) -> bool {
        !(self.older.is_empty() && self.aside.is_empty())
    }

    pub(crate) fn has_detached(&self) -> bool {
        self.has_jobs_before_main()
            || self.is_mixed.load(Relaxed) && self.main.any(Among::NewestFirst, is_detached)
    }

    /// As `has_detached`, but not for the tickets of forks alone.
    pub(crate) fn has_spawned_jobs(&self) -> bool {
        // The flag may have been cleared while a waiter was setting such a job aside.
        !self.aside.is_empty() || self.has_spawned.load(Relaxed) && self.has_detached()
    }

    pub(crate) fn oldest_is_detached(&self) -> bool {
        self.has_jobs_before_main()
            || self.is_mixed.load(Relaxed) && self.main.any(Among::Oldest, is_detached)
    }

    /// Returns whether the oldest job in `main` is a fork.
    pub(crate) fn starts_with_fork(&self) -> bool {
        if self.is_mixed.load(Relaxed) {
            return self.main.any(Among::Oldest, |word| !is_detached(word));
        }
        !self.main.is_empty()
    }

    /// Takes the oldest job. Unless that is aside, `wanted` must agree while it is here (D2).
    /// `on_rescue` counts heavy barriers.
    pub(crate) fn steal(&self, wanted: impl Fn() -> bool, on_rescue: impl Fn()) -> Steal<Queued> {
        if let Some(job) = self.take_before_main(&wanted) {
            return Steal::Success(Queued::Detached(job));
        }
        match self.steal_from_main(|| !self.has_jobs_before_main() && wanted(), on_rescue) {
            // SAFETY: a steal hands each word out once.
            Steal::Success(word) => Steal::Success(unsafe { self.resolve(word) }),
            Steal::Retry => Steal::Retry,
            Steal::Empty => Steal::Empty,
        }
    }

    /// Takes the oldest fork, if `wanted` agrees while it is here. Calls `on_aside`, which must
    /// announce them, whenever it has set jobs aside.
    pub(crate) fn steal_fork(
        &self,
        wanted: impl Fn() -> bool,
        on_rescue: impl Fn(),
        on_aside: impl Fn(),
    ) -> Steal<Job> {
        loop {
            let word = match self.steal_from_main(&wanted, &on_rescue) {
                Steal::Success(word) => word,
                Steal::Retry => return Steal::Retry,
                Steal::Empty => return Steal::Empty,
            };
            if !is_detached(word) {
                // SAFETY: a steal hands each word out once.
                return Steal::Success(unsafe { Job::from_word(word) });
            }
            reached("waiter: set a job aside");
            self.set_older_aside(Some);
            // SAFETY: as above.
            self.aside.push(unsafe { self.resolve_to_move(word) });
            on_aside();
            if !self.has_forks() {
                return Steal::Empty;
            }
        }
    }

    fn steal_from_main(&self, wanted: impl Fn() -> bool, on_rescue: impl Fn()) -> Steal<Word> {
        if self.main.is_empty() { Steal::Empty } else { self.main.steal_if(wanted, on_rescue) }
    }

    /// As `steal`, for a job that is older than all of `main`.
    #[inline]
    pub(crate) fn take_before_main(&self, wanted: impl Fn() -> bool) -> Option<Job> {
        // SAFETY: a steal hands each word out once, and those in `older` are detached jobs'.
        let resolve = |word| unsafe { self.resolve_detached(word) };
        self.aside.pop().or_else(|| take_oldest(&self.older, wanted).map(resolve))
    }

    /// Moves the jobs in `older` aside, but for those that `keep` drops. Returns whether any went.
    /// The caller must announce them.
    pub(crate) fn set_older_aside(&self, keep: impl Fn(Job) -> Option<Job>) -> bool {
        let mut has_moved = false;
        for _ in 0..self.older.len() {
            let Some(word) = take_oldest(&self.older, || true) else { break };
            // SAFETY: as in `take_before_main`.
            if let Some(job) = keep(unsafe { self.resolve_to_move(word) }) {
                self.aside.push(job);
                has_moved = true;
            }
        }
        has_moved
    }

    /// # Safety
    ///
    /// `word` has just left this sequence, and is the caller's.
    #[inline]
    unsafe fn resolve(&self, word: Word) -> Queued {
        // SAFETY: the caller owns the word.
        unsafe {
            if is_detached(word) {
                Queued::Detached(self.resolve_detached(word))
            } else {
                Queued::Fork(Job::from_word(word))
            }
        }
    }

    /// # Safety
    ///
    /// As `resolve`, for the word of a detached job.
    unsafe fn resolve_detached(&self, word: Word) -> Job {
        let mut word = word.map_addr(|address| address & !DETACHED);
        while word.is_null() {
            // Each `NEXT_IN_FIFO` is pushed after a job, so only a rival can make this fail.
            word = self.fifo.steal().success().unwrap_or(word);
        }
        // SAFETY: the word is a job's, and is the caller's.
        unsafe { Job::from_word(word) }
    }

    /// For a job that goes to another queue. A `NEXT_IN_FIFO` chooses its job only when it runs,
    /// since newer ones may run first.
    ///
    /// # Safety
    ///
    /// As `resolve_detached`.
    unsafe fn resolve_to_move(&self, word: Word) -> Job {
        // SAFETY: the caller owns the word. A job runs in its own pool, which outlives the run and
        // keeps its places until it is freed.
        unsafe {
            if word == NEXT_IN_FIFO {
                Job::borrowing(move || self.resolve_detached(NEXT_IN_FIFO).run())
            } else {
                self.resolve_detached(word)
            }
        }
    }
}

/// The holder's end. Whatever pushes, or puts jobs back, leaves it to the caller to announce them.
///
/// Every push or pop here but a `join`'s own seals `main`, since the newest job may then not be the
/// half that the innermost `join` expects to take back unseen.
#[derive(Clone, Copy)]
pub(crate) struct LocalEnd<'a> {
    local: &'a Local,
    main: OwnerEnd<'a>,
}

impl<'a> LocalEnd<'a> {
    /// For `join`, which pushes and pops its half itself.
    #[inline(always)]
    pub(crate) fn main(self) -> OwnerEnd<'a> {
        self.main
    }

    #[inline]
    fn older(self) -> OwnerEnd<'a> {
        // SAFETY: `self` is the proof that this thread holds the place (D1).
        unsafe { self.local.older.owner() }
    }

    #[inline]
    fn fifo(self) -> OwnerEnd<'a> {
        // SAFETY: as in `older`.
        unsafe { self.local.fifo.owner() }
    }

    #[inline]
    pub(crate) fn push_fork(self, job: Job) {
        self.main.push(job.into_word());
        self.main.seal();
    }

    #[inline]
    pub(crate) fn push_detached(self, job: Job, order: SpawnOrder) {
        let is_fork =
            matches!(job.ticket_kind(), Some(TicketKind::ScopeTask | TicketKind::MovedFork));
        let has_spawned = !is_fork || self.local.has_spawned_jobs();
        if self.local.has_spawned.load(Relaxed) != has_spawned {
            self.local.has_spawned.store(has_spawned, Relaxed);
        }
        match order {
            SpawnOrder::Lifo => self.put(detached_word(job)),
            SpawnOrder::Fifo => {
                self.fifo().push_unheeding(job.into_word());
                self.put(NEXT_IN_FIFO);
            }
        }
    }

    #[inline]
    fn put(self, word: Word) {
        if is_detached(word) {
            let is_mixed = !self.local.main.is_empty();
            if self.local.is_mixed.load(Relaxed) != is_mixed {
                self.local.is_mixed.store(is_mixed, Relaxed);
            }
            if !is_mixed {
                return self.older().push_unheeding(word);
            }
        }
        self.main.push(word);
        self.main.seal();
    }

    #[inline]
    fn pop_main(self) -> Option<Word> {
        let word = self.main.pop();
        self.main.seal();
        word
    }

    /// Takes the newest job.
    #[inline]
    pub(crate) fn pop(self) -> Option<Queued> {
        match self.pop_main().or_else(|| self.older().pop()) {
            // SAFETY: a pop hands each word out once.
            Some(word) => Some(unsafe { self.local.resolve(word) }),
            None => self.local.aside.pop().map(Queued::Detached),
        }
    }

    /// Looks for a fork from the newest down, and leaves all else in order. `begun` continues a pop
    /// that `retract` began. `judge` is also told how many jobs have been skipped.
    #[inline]
    pub(crate) fn take_fork(
        self,
        begun: Option<Stopped>,
        mut judge: impl FnMut(Job, usize) -> Verdict,
        spent: &Spent,
    ) -> (Option<Job>, PutBack) {
        let newest = begun.map_or_else(|| self.main.pop(), |stopped| self.main.finish_pop(stopped));
        self.main.seal();
        let Some(word) = newest else { return (None, PutBack::default()) };
        if is_detached(word) {
            return self.dig(word, None, &mut judge, spent);
        }
        // SAFETY: a pop hands each word out once.
        match judge(unsafe { Job::from_word(word) }, 0) {
            Verdict::Take(job) => (Some(job), PutBack::default()),
            verdict => self.dig(word, Some(verdict), &mut judge, spent),
        }
    }

    /// `verdict` is that on `word`, if it is a fork's.
    #[cold]
    fn dig(
        self,
        mut word: Word,
        mut verdict: Option<Verdict>,
        judge: &mut dyn FnMut(Job, usize) -> Verdict,
        spent: &Spent,
    ) -> (Option<Job>, PutBack) {
        let mut skipped = Vec::new();
        let found = loop {
            match verdict.take() {
                // SAFETY: a pop hands each word out once.
                None => skipped.extend(unsafe { unless_spent(word, spent) }),
                Some(Verdict::Skip(job)) => skipped.push(job.into_word()),
                Some(Verdict::Take(job)) => break Some(job),
                Some(Verdict::Stop(job)) => {
                    skipped.push(job.into_word());
                    break None;
                }
            }
            let Some(next) = self.pop_main() else { break None };
            word = next;
            if !is_detached(word) {
                // SAFETY: as above.
                verdict = Some(judge(unsafe { Job::from_word(word) }, skipped.len()));
            }
        };
        let mut put_back = PutBack::default();
        for word in skipped.into_iter().rev() {
            reached("local: put back");
            put_back.detached |= is_detached(word);
            put_back.forks |= !is_detached(word);
            self.put(word);
        }
        (found, put_back)
    }

    /// Empties `main`. Every job keeps its position, but each fork is replaced by the detached job
    /// that `replace` makes of it.
    pub(crate) fn replace_forks(self, mut replace: impl FnMut(Job) -> Job) {
        let newest_first = Vec::from_iter(std::iter::from_fn(|| self.pop_main()));
        reached("local: emptied");
        for word in newest_first.into_iter().rev() {
            if is_detached(word) {
                self.put(word);
            } else {
                // SAFETY: a pop hands each word out once.
                self.put(detached_word(replace(unsafe { Job::from_word(word) })));
            }
        }
    }

    /// Takes the detached jobs that are newer than every fork, in the order in which a thief would
    /// have had them, or else the holder.
    pub(crate) fn take_detached(self, as_thief: bool) -> Vec<Job> {
        let words = std::iter::from_fn(|| self.pop_detached(|_| true));
        // SAFETY: a pop hands each word out once.
        let mut jobs = Vec::from_iter(words.map(|it| unsafe { self.local.resolve_to_move(it) }));
        if self.local.main.is_empty() {
            let aside = Vec::from_iter(std::iter::from_fn(|| self.local.aside.pop()));
            jobs.extend(aside.into_iter().rev());
        }
        if as_thief {
            jobs.reverse();
        }
        jobs
    }

    /// The newest job's word, if it is a detached job's.
    #[inline]
    pub(crate) fn newest_detached(self) -> Option<Word> {
        self.main.newest().or_else(|| self.older().newest()).filter(|&word| is_detached(word))
    }

    /// Takes the newest job's word, if it is a detached job's and `wanted` agrees.
    fn pop_detached(self, wanted: fn(Word) -> bool) -> Option<Word> {
        if !self.newest_detached().is_some_and(wanted) {
            return None;
        }
        self.pop_main().or_else(|| self.older().pop())
    }

    /// Drops the spent tickets that are the newest jobs. Returns whether it put a job back.
    pub(crate) fn trim(self, spent: &Spent) -> bool {
        while let Some(word) = self.pop_detached(Ticket::is_word) {
            // SAFETY: a pop hands each word out once.
            if let Some(word) = unsafe { unless_spent(word, spent) } {
                reached("local: trimmed");
                self.put(word);
                return true;
            }
        }
        false
    }

    /// Call this when a ticket here may have been spent. Now and then it drops all that are, as
    /// far as the newest fork. Returns whether it put jobs back.
    pub(crate) fn tidy(self, spent: &Spent) -> bool {
        if !self.local.sweeps.is_due(self.local.len()) {
            return false;
        }
        let words = std::iter::from_fn(|| self.pop_detached(|_| true));
        // SAFETY: a pop hands each word out once.
        let kept = Vec::from_iter(words.filter_map(|word| unsafe { unless_spent(word, spent) }));
        reached("local: swept");
        for word in kept.into_iter().rev() {
            self.put(word);
        }
        self.local.aside.sweep(spent);
        true
    }

    /// Gives back the memory of large rings that are mostly empty.
    #[inline]
    pub(crate) fn shrink(self) {
        for deque in [self.main, self.older(), self.fifo()] {
            deque.shrink();
        }
    }
}

#[inline]
fn detached_word(job: Job) -> Word {
    job.into_word().map_addr(|address| address | DETACHED)
}

/// # Safety
///
/// `word` is a detached job's, and is the caller's.
unsafe fn unless_spent(word: Word, spent: &Spent) -> Option<Word> {
    if !Ticket::is_word(word) {
        return Some(word);
    }
    // SAFETY: a ticket is no `NEXT_IN_FIFO`, so this is a job, and the caller's.
    let job = unsafe { Job::from_word(word.map_addr(|address| address & !DETACHED)) };
    spent.filter(job).map(|_| word)
}
