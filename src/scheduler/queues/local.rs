//! A place's jobs, as one sequence from oldest to newest (Q1).
//!
//! ```text
//!  thieves ─►  passed  │  settled  │  main  ◄─ the holder
//! ```
//!
//! Forks go to `main`, and so does a detached job that is newer than one. With no fork ahead of it,
//! a detached job goes to `settled`, so that `main` is empty when it has no forks, or soon after.
//! `passed` takes the detached jobs that waiters have had to move out of their way, and those that
//! are older than forks which have gone to mailboxes.

use std::ptr;

use super::shared::Queue;
use super::spent::{Debt, Spent};
use super::take_oldest;
use crate::deque::{Among, Deque, OwnerEnd, Steal, Stopped, Word};
use crate::scheduler::job::{Job, Ticket};
use crate::sync::{AtomicBool, CachePadded, Relaxed, reached};

/// Set in the word of a detached job. Alone, it stands for the oldest job in `fifo`.
const DETACHED: usize = 1;

fn is_detached(word: Word) -> bool {
    word.addr() & DETACHED != 0
}

/// Turns the word of a detached job, which the caller owns, into the job.
type Resolve = unsafe fn(&Local, Word) -> Job;

/// A job that has left a place's sequence.
#[must_use]
pub(crate) enum Queued {
    /// The half of a join, or a scope's task.
    Fork(Job),
    Detached(Job),
}

/// How a holder's detached jobs are ordered among themselves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Lifo,
    Fifo,
}

/// Which of a place's jobs a thief takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    Oldest,
    OldestIfDetached,
    /// The oldest but for those before the forks. The thief will `pass` it if it is detached.
    FromOldestFork,
}

/// What a holder that is looking for a fork does with the newest.
pub(crate) enum Verdict {
    Take(Job),
    /// Leave it, and look beneath it.
    Lift(Job),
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
    settled: CachePadded<Deque>,
    /// Jobs that start oldest first. Each has a stand-in in the sequence.
    fifo: CachePadded<Deque>,
    passed: Queue,
    /// False only while `main` has no detached job. It is set before the push that publishes one.
    is_mixed: AtomicBool,
    /// False only while every detached job here has been passed, or is the ticket of a scope's
    /// task. It is set likewise.
    has_spawned: AtomicBool,
    debt: Debt,
}

impl Local {
    pub(crate) fn new() -> Self {
        Self {
            main: CachePadded::new(Deque::biased()),
            settled: CachePadded::new(Deque::open()),
            fifo: CachePadded::new(Deque::open()),
            passed: Queue::new(),
            is_mixed: AtomicBool::new(false),
            has_spawned: AtomicBool::new(false),
            debt: Debt::default(),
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
        self.main.len() + self.settled.len() + self.passed.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.main.is_empty() && !self.has_jobs_before_forks()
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

    /// Returns whether a detached job has left `main`, or never entered it.
    #[inline]
    pub(crate) fn has_jobs_before_forks(&self) -> bool {
        !(self.settled.is_empty() && self.passed.is_empty())
    }

    pub(crate) fn has_detached(&self) -> bool {
        self.has_jobs_before_forks()
            || self.is_mixed.load(Relaxed) && self.main.any(Among::NewestFirst, is_detached)
    }

    /// As `has_detached`, but not for the tickets of scopes' tasks alone.
    pub(crate) fn has_spawned_jobs(&self) -> bool {
        // The flag may have been cleared while a waiter was passing such a job.
        self.has_passed_jobs() || self.has_spawned.load(Relaxed) && self.has_detached()
    }

    pub(crate) fn oldest_is_detached(&self) -> bool {
        self.has_jobs_before_forks() || self.has_no_fork_first()
    }

    /// Returns whether the oldest job in `main` is a fork.
    pub(crate) fn starts_with_fork(&self) -> bool {
        match self.is_mixed.load(Relaxed) {
            true => self.main.any(Among::Oldest, |word| !is_detached(word)),
            false => !self.main.is_empty(),
        }
    }

    fn has_no_fork_first(&self) -> bool {
        self.is_mixed.load(Relaxed) && self.main.any(Among::Oldest, is_detached)
    }

    /// Takes a job. Unless that has been passed, `wanted` must agree while it is here (D2).
    /// `on_rescue` counts heavy barriers.
    pub(crate) fn steal(
        &self,
        reach: Reach,
        wanted: impl Fn() -> bool,
        on_rescue: impl Fn(),
    ) -> Steal<Queued> {
        if reach == Reach::FromOldestFork {
            return self.steal_from_main(wanted, on_rescue, Self::resolve_late);
        }
        let settled = || self.take_settled(&wanted, Self::resolve_detached);
        if let Some(job) = self.passed.pop().or_else(settled) {
            return Steal::Success(Queued::Detached(job));
        }
        let is_within_reach = || reach == Reach::Oldest || self.has_no_fork_first();
        let wanted = || !self.has_jobs_before_forks() && is_within_reach() && wanted();
        self.steal_from_main(wanted, on_rescue, Self::resolve_detached)
    }

    fn steal_from_main(
        &self,
        wanted: impl Fn() -> bool,
        on_rescue: impl Fn(),
        resolve: Resolve,
    ) -> Steal<Queued> {
        if self.main.is_empty() {
            return Steal::Empty;
        }
        match self.main.steal_if(wanted, on_rescue) {
            // SAFETY: a steal hands each word out once.
            Steal::Success(word) => Steal::Success(unsafe { self.resolve(word, resolve) }),
            Steal::Retry => Steal::Retry,
            Steal::Empty => Steal::Empty,
        }
    }

    pub(crate) fn take_before_forks(&self) -> Option<Job> {
        self.passed.pop().or_else(|| self.take_settled(|| true, Self::resolve_detached))
    }

    /// As `take_before_forks`, unless to `pass` that job would put it behind a newer one.
    pub(crate) fn take_to_pass(&self) -> Option<Job> {
        (self.passed.len() <= 1)
            .then(|| self.passed.pop().or_else(|| self.take_settled(|| true, Self::resolve_late)))?
    }

    #[inline]
    fn take_settled(&self, wanted: impl Fn() -> bool, resolve: Resolve) -> Option<Job> {
        // SAFETY: a steal hands each word out once, and those in `settled` are detached jobs'.
        take_oldest(&self.settled, wanted).map(|word| unsafe { resolve(self, word) })
    }

    pub(crate) fn has_passed_jobs(&self) -> bool {
        !self.passed.is_empty()
    }

    /// Call this before passing a job from `main`, since these are older.
    pub(crate) fn pass_settled(&self) {
        let older =
            (0..self.settled.len()).map_while(|_| self.take_settled(|| true, Self::resolve_late));
        older.for_each(|job| self.pass(job));
    }

    /// Gives back a detached job that a thief took and may not run.
    pub(crate) fn pass(&self, job: Job) {
        self.passed.push(job);
    }

    /// # Safety
    ///
    /// `word` has just left this sequence, and is the caller's.
    #[inline]
    unsafe fn resolve(&self, word: Word, detached: Resolve) -> Queued {
        // SAFETY: the caller owns the word.
        unsafe {
            match is_detached(word) {
                true => Queued::Detached(detached(self, word)),
                false => Queued::Fork(Job::from_word(word)),
            }
        }
    }

    /// # Safety
    ///
    /// As `resolve`, for the word of a detached job.
    unsafe fn resolve_detached(&self, word: Word) -> Job {
        let mut word = word.map_addr(|address| address & !DETACHED);
        while word.is_null() {
            // Each stand-in is pushed after a job, so only a rival can make this fail.
            word = self.fifo.steal().success().unwrap_or(word);
        }
        // SAFETY: the word is a job's, and is the caller's.
        unsafe { Job::from_word(word) }
    }

    /// # Safety
    ///
    /// As `resolve_detached`, but a word that stands for the oldest job in `fifo` does so until it
    /// runs, since newer ones may run first.
    unsafe fn resolve_late(&self, word: Word) -> Job {
        let oldest = || ptr::without_provenance_mut(DETACHED);
        // SAFETY: the caller owns the word. A job runs in its own pool, which outlives the run and
        // keeps its places until it is freed.
        unsafe {
            match word == oldest() {
                true => Job::borrowing(move || self.resolve_detached(oldest()).run()),
                false => self.resolve_detached(word),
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
    fn settled(self) -> OwnerEnd<'a> {
        // SAFETY: `self` is the proof that this thread holds the place (D1).
        unsafe { self.local.settled.owner() }
    }

    #[inline]
    fn fifo(self) -> OwnerEnd<'a> {
        // SAFETY: as in `settled`.
        unsafe { self.local.fifo.owner() }
    }

    #[inline]
    pub(crate) fn push_fork(self, job: Job) {
        self.main.push(job.into_word());
        self.main.seal();
    }

    #[inline]
    pub(crate) fn push_detached(self, job: Job, order: Order) {
        let has_spawned = !job.is_ticket_of_fork() || self.local.has_spawned_jobs();
        if self.local.has_spawned.load(Relaxed) != has_spawned {
            self.local.has_spawned.store(has_spawned, Relaxed);
        }
        let word = match order {
            Order::Lifo => job.into_word(),
            Order::Fifo => {
                self.fifo().push_unheeding(job.into_word());
                ptr::null_mut()
            }
        };
        self.put(word.map_addr(|address| address | DETACHED));
    }

    #[inline]
    fn put(self, word: Word) {
        if is_detached(word) {
            let is_mixed = !self.local.main.is_empty();
            if self.local.is_mixed.load(Relaxed) != is_mixed {
                self.local.is_mixed.store(is_mixed, Relaxed);
            }
            if !is_mixed {
                return self.settled().push_unheeding(word);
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
        match self.pop_main().or_else(|| self.settled().pop()) {
            // SAFETY: a pop hands each word out once.
            Some(word) => Some(unsafe { self.local.resolve(word, Local::resolve_detached) }),
            None => self.local.passed.pop().map(Queued::Detached),
        }
    }

    /// Looks for a fork from the newest down, and leaves all else in order. `begun` continues a pop
    /// that `retract` began. `judge` is also told how many jobs have been lifted.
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
        // SAFETY: a pop hands each word out once.
        match (!is_detached(word)).then(|| judge(unsafe { Job::from_word(word) }, 0)) {
            Some(Verdict::Take(job)) => (Some(job), PutBack::default()),
            verdict => self.dig(word, verdict, &mut judge, spent),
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
        let mut lifted = Vec::new();
        let found = loop {
            match verdict {
                // SAFETY: a pop hands each word out once.
                None => lifted.extend(unsafe { unless_spent(word, spent) }),
                Some(Verdict::Lift(job)) => lifted.push(job.into_word()),
                Some(Verdict::Take(job)) => break Some(job),
                Some(Verdict::Stop(job)) => {
                    lifted.push(job.into_word());
                    break None;
                }
            }
            let Some(next) = self.pop_main() else { break None };
            word = next;
            // SAFETY: as above.
            verdict =
                (!is_detached(word)).then(|| judge(unsafe { Job::from_word(word) }, lifted.len()));
        };
        let mut put_back = PutBack::default();
        for word in lifted.into_iter().rev() {
            reached("local: put back");
            *if is_detached(word) { &mut put_back.detached } else { &mut put_back.forks } = true;
            self.put(word);
        }
        (found, put_back)
    }

    /// Empties `main`, and gives its forks to `shelve`, oldest first. The jobs that are older than
    /// any of them are passed before that, and the others settled after it (Q1).
    pub(crate) fn shelve_forks(self, shelve: impl FnMut(Job)) {
        let words: Vec<_> = std::iter::from_fn(|| self.pop_main()).collect();
        reached("local: emptied");
        let newer = words.iter().take_while(|&&word| is_detached(word)).count();
        let mut forks = Vec::new();
        if newer < words.len() {
            let settled = std::iter::from_fn(|| take_oldest(&self.local.settled, || true));
            for word in settled.chain(words[newer..].iter().rev().copied()) {
                // SAFETY: a pop or a steal hands each word out once.
                unsafe {
                    match is_detached(word) {
                        true => self.local.pass(self.local.resolve_late(word)),
                        false => forks.push(Job::from_word(word)),
                    }
                }
            }
        }
        forks.into_iter().for_each(shelve);
        words[..newer].iter().rev().for_each(|&word| self.put(word));
    }

    /// Takes the detached jobs that are newer than every fork, in the order in which a thief would
    /// have had them, or else the holder.
    pub(crate) fn take_detached(self, as_thief: bool) -> Vec<Job> {
        let words = std::iter::from_fn(|| self.pop_detached(|_| true));
        // Passed jobs may stand for the oldest in `fifo`, so a thief's order is made from the newest.
        let newest_fifo =
            |word: Word| (as_thief && word.addr() == DETACHED).then(|| self.fifo().pop())?;
        // SAFETY: a pop hands each word out once.
        let resolve =
            |word| unsafe { self.local.resolve_detached(newest_fifo(word).unwrap_or(word)) };
        let jobs: Vec<_> = words.map(resolve).collect();
        let passed =
            std::iter::from_fn(|| self.local.main.is_empty().then(|| self.local.passed.pop())?);
        match as_thief {
            true => passed.chain(jobs.into_iter().rev()).collect(),
            false => jobs.into_iter().chain(passed).collect(),
        }
    }

    /// The newest job's word, if it is a detached job's.
    #[inline]
    pub(crate) fn newest_detached(self) -> Option<Word> {
        self.main.newest().or_else(|| self.settled().newest()).filter(|&word| is_detached(word))
    }

    /// Takes the newest job's word, if it is a detached job's and `wanted` agrees.
    fn pop_detached(self, wanted: fn(Word) -> bool) -> Option<Word> {
        self.newest_detached().filter(|&word| wanted(word))?;
        self.pop_main().or_else(|| self.settled().pop())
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
        if !self.local.debt.is_due(self.local.len()) {
            return false;
        }
        let words = std::iter::from_fn(|| self.pop_detached(|_| true));
        // SAFETY: a pop hands each word out once.
        let kept: Vec<_> = words.filter_map(|word| unsafe { unless_spent(word, spent) }).collect();
        reached("local: swept");
        kept.into_iter().rev().for_each(|word| self.put(word));
        let passed = std::iter::from_fn(|| self.local.passed.pop());
        let kept: Vec<_> = passed.filter_map(|job| spent.filter(job)).collect();
        kept.into_iter().for_each(|job| self.local.pass(job));
        true
    }

    /// Gives back the memory of large rings that are mostly empty.
    #[inline]
    pub(crate) fn shrink(self) {
        [self.main, self.settled(), self.fifo()].into_iter().for_each(OwnerEnd::shrink);
    }
}

/// # Safety
///
/// `word` is a detached job's, and is the caller's.
unsafe fn unless_spent(word: Word, spent: &Spent) -> Option<Word> {
    if !Ticket::is_word(word) {
        return Some(word);
    }
    // SAFETY: a ticket is no stand-in, so this is a job, and the caller's.
    let job = unsafe { Job::from_word(word.map_addr(|address| address & !DETACHED)) };
    spent.filter(job).map(|_| word)
}
