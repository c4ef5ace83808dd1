//! The Treiber stack, as given by Rackham and Hofstätter, "Treiber Stack Proof".
//!
//! The paper never frees a node. Here a popped node is retired, so its address cannot come back
//! while a rival that read it is still pinned: that rules out both a dangling read and ABA.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, ptr};

use crate::sync::reclaim::{Canary, Guard, Reclaimer};
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release, UnsafeCell, const_fn, reached, relax};

/// The head of a Treiber stack of `N`s, with the two operations that never follow a link.
struct Head<N>(AtomicPtr<N>);

impl<N> Head<N> {
    const_fn! {
        fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    /// The paper's `push`. `link` points `node` at its successor.
    #[inline]
    fn push(&self, node: *mut N, link: impl Fn(*mut N)) {
        node.expose_provenance();
        let mut head = self.0.load(Relaxed);
        loop {
            link(head);
            // ORDERING: publishes the node to the loads in `take` and `Stack::pop`. Every write to
            // the head is a read-modify-write, so this reaches whoever reads any later value.
            match self.0.compare_exchange_weak(head, node, Release, Relaxed) {
                Ok(_) => return,
                Err(current) => head = current,
            }
            reached("stack: push retry");
        }
    }

    /// Turns a link that `push` made into a pointer to the successor.
    ///
    /// `push` is not pinned, so between its load and its CAS the head may be freed and a new node
    /// pushed at the same address. The link is then right as an address, but as a pointer it belongs
    /// to the freed node.
    #[inline]
    fn follow(link: *mut N) -> *mut N {
        ptr::with_exposed_provenance_mut(link.addr())
    }

    /// Detaches the whole chain and returns its newest node, or null.
    fn take(&self) -> *mut N {
        // ORDERING: pairs with the CAS in `push`.
        self.0.swap(ptr::null_mut(), Acquire)
    }

    #[inline]
    fn is_empty(&self) -> bool {
        self.0.load(Relaxed).is_null()
    }
}

struct Node<T> {
    value: UnsafeCell<ManuallyDrop<T>>,
    /// Fixed once the node is published.
    next: UnsafeCell<*mut Node<T>>,
    canary: Canary,
}

impl<T> Node<T> {
    /// # Safety
    ///
    /// `node` was published, and is unlinked by the caller or protected by its guard.
    unsafe fn next(node: *mut Self) -> *mut Self {
        // SAFETY: the node is alive, and nobody writes `next` any more.
        unsafe {
            (*node).canary.check();
            Head::follow((*node).next.with(|next| *next))
        }
    }

    /// # Safety
    ///
    /// The caller unlinked `node`, and calls this once.
    unsafe fn into_value(node: *mut Self, guard: &Guard<'_>) -> T {
        // SAFETY: rivals read only `next`, so the value is the caller's alone. The node is
        // unreachable, and dropping it does not drop the value.
        unsafe {
            let value = (*node).value.with_mut(|value| ManuallyDrop::take(&mut *value));
            guard.retire(node);
            value
        }
    }
}

/// A lock-free stack that any number of threads may push to and pop from.
///
/// ```
/// let stack = purloin::Stack::new();
/// std::thread::scope(|threads| {
///     threads.spawn(|| stack.push("work"));
///     assert_eq!(stack.pop_wait(), "work");
/// });
/// assert_eq!(stack.pop(), None);
/// ```
pub struct Stack<T> {
    head: Head<Node<T>>,
    reclaimer: Reclaimer,
    owns: PhantomData<T>,
}

// SAFETY: values move between threads, and no reference to one is ever shared.
unsafe impl<T: Send> Sync for Stack<T> {}
// No user code runs inside an operation, so a panic cannot leave one half done.
impl<T> UnwindSafe for Stack<T> {}
impl<T> RefUnwindSafe for Stack<T> {}

impl<T> Stack<T> {
    const_fn! {
        /// Makes an empty stack, without allocating.
        pub fn new() -> Self {
            Self { head: Head::new(), reclaimer: Reclaimer::new(), owns: PhantomData }
        }
    }

    /// Puts `value` on top.
    pub fn push(&self, value: T) {
        let node = Box::into_raw(Box::new(Node {
            value: UnsafeCell::new(ManuallyDrop::new(value)),
            next: UnsafeCell::new(ptr::null_mut()),
            canary: Canary::new(),
        }));
        // SAFETY: the node is this thread's alone until the push succeeds.
        self.head.push(node, |head| unsafe { (*node).next.with_mut(|next| *next = head) });
    }

    /// Takes the top value, or returns `None` if the stack is empty.
    pub fn pop(&self) -> Option<T> {
        if self.is_empty() {
            return None;
        }
        let guard = self.reclaimer.pin();
        loop {
            // ORDERING: pairs with the CAS in `Head::push`.
            let head = self.head.0.load(Acquire);
            if head.is_null() {
                return None;
            }
            // SAFETY: `head` was on the stack after the guard was made.
            let next = unsafe { Node::next(head) };
            if self.head.0.compare_exchange_weak(head, next, Relaxed, Relaxed).is_ok() {
                // SAFETY: the CAS unlinked it.
                return Some(unsafe { Node::into_value(head, &guard) });
            }
            reached("stack: pop retry");
        }
    }

    /// Takes the top value, waiting for one if the stack is empty: the paper's `pop`.
    ///
    /// The thread yields but does not sleep, so this suits short waits only.
    pub fn pop_wait(&self) -> T {
        loop {
            match self.pop() {
                Some(value) => return value,
                None => relax(),
            }
        }
    }

    /// Empties the stack in one atomic step, and returns its values, newest first.
    pub fn take_all(&self) -> Vec<T> {
        let mut values = Vec::new();
        let mut node = self.head.take();
        while !node.is_null() {
            // A pin for each node lets the collector keep pace with a long chain.
            let guard = self.reclaimer.pin();
            // SAFETY: the swap unlinked the whole chain, and each node is visited once.
            let (next, value) = unsafe { (Node::next(node), Node::into_value(node, &guard)) };
            drop(guard);
            values.push(value);
            node = next;
        }
        values
    }

    /// Returns whether the stack was empty at some moment during the call.
    pub fn is_empty(&self) -> bool {
        self.head.is_empty()
    }
}

impl<T> Default for Stack<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for Stack<T> {
    fn drop(&mut self) {
        // A vector goes on dropping its values after one of them panics.
        let mut values = Vec::new();
        let mut next = self.head.take();
        while !next.is_null() {
            // SAFETY: no other thread has the stack, so its nodes and their values are ours.
            unsafe {
                let node = Box::from_raw(next);
                next = Head::follow(node.next.with(|next| *next));
                values.push(node.value.with_mut(|value| ManuallyDrop::take(&mut *value)));
            }
        }
    }
}

impl<T> fmt::Debug for Stack<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stack").field("is_empty", &self.is_empty()).finish()
    }
}
