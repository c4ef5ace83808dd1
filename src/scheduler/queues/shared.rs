//! A first-in, first-out queue of jobs that any thread may take from, one at a time: Michael and
//! Scott's. It serves the low-traffic paths, where a job must not sit behind a busy worker's batch.

use std::ptr;

use super::spent::Spent;
use crate::deque::Word;
use crate::scheduler::job::Job;
use crate::sync::reclaim::Reclaimer;
use crate::sync::statistic::Statistic;
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, reached};

struct Node {
    job: Word,
    next: AtomicPtr<Node>,
}

impl Node {
    fn allocate(job: Word) -> *mut Node {
        Box::into_raw(Box::new(Node { job, next: AtomicPtr::new(ptr::null_mut()) }))
    }
}

/// `head` is a node whose job has been taken. It never passes `tail`, so a retired node cannot be
/// reached from either.
///
/// ORDERING: each pointer to a node is written with `Release` and read with `Acquire` before the
/// node is followed, which publishes the node and its job.
pub(crate) struct Queue {
    head: AtomicPtr<Node>,
    tail: AtomicPtr<Node>,
    len: Statistic,
    reclaimer: Reclaimer,
}

impl Queue {
    pub(crate) fn new() -> Self {
        let node = Node::allocate(ptr::null_mut());
        let (head, tail) = (AtomicPtr::new(node), AtomicPtr::new(node));
        Self { head, tail, len: Statistic::default(), reclaimer: Reclaimer::new() }
    }

    pub(crate) fn push(&self, job: Job) {
        self.len.add(1);
        let node = Node::allocate(job.into_word());
        let _guard = self.reclaimer.pin();
        loop {
            let tail = self.tail.load(Acquire);
            // SAFETY: `tail` was reachable after the guard was made.
            let link = unsafe { &(*tail).next };
            let linked = link.compare_exchange(ptr::null_mut(), node, Release, Acquire);
            self.advance_tail(tail, linked.err().unwrap_or(node));
            if linked.is_ok() {
                return;
            }
            reached("queue: push retry");
        }
    }

    /// As `pop_surely`, but an empty queue costs no pin. Like `is_empty`, it may miss a job only
    /// while another is being pushed.
    #[inline]
    pub(crate) fn pop(&self) -> Option<Job> {
        if self.is_empty() { None } else { self.pop_surely() }
    }

    /// Takes the oldest job. It finds one if more pushes than pops happened before the call.
    pub(crate) fn pop_surely(&self) -> Option<Job> {
        let guard = self.reclaimer.pin();
        loop {
            let head = self.head.load(Acquire);
            if head == self.tail.load(Acquire) {
                return None;
            }
            // SAFETY: `head` was reachable after the guard was made. The tail is past it, so it has
            // a successor, which is retired later still.
            let (next, job) = unsafe {
                let next = (*head).next.load(Acquire);
                (next, (*next).job)
            };
            if self.head.compare_exchange(head, next, Release, Relaxed).is_ok() {
                self.len.subtract(1);
                // SAFETY: the CAS unlinked `head`, and made the job in `next` this thread's.
                unsafe {
                    guard.retire(head);
                    return Some(Job::from_word(job));
                }
            }
            reached("queue: pop retry");
        }
    }

    /// Drops the spent tickets. The other jobs go round once, so the caller must announce them.
    pub(crate) fn sweep(&self, spent: &Spent) {
        let jobs = (0..self.len()).map_while(|_| self.pop());
        for job in Vec::from_iter(jobs.filter_map(|job| spent.filter(job))) {
            self.push(job);
        }
    }

    /// A push counts from when it moves the tail. This pins nothing and writes nothing, so the
    /// head that it read may come back as a new tail. That push then wakes somebody.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.head.load(Relaxed) == self.tail.load(Relaxed)
    }

    /// The number of jobs, which is exact while nobody pushes or pops.
    pub(crate) fn len(&self) -> usize {
        self.len.get() as usize
    }

    fn advance_tail(&self, from: *mut Node, to: *mut Node) {
        // A failure means that another pusher has done it.
        let _ = self.tail.compare_exchange(from, to, Release, Relaxed);
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let mut node = self.head.load(Relaxed);
        while !node.is_null() {
            // SAFETY: no other thread has the queue, and nodes from `head` on are not retired.
            node = unsafe { Box::from_raw(node) }.next.load(Relaxed);
        }
    }
}
