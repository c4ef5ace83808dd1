//! One thread stops dead inside an operation, and the others finish theirs.
//!
//! The victim loops over some operations. A signal interrupts it wherever it is, and the handler
//! blocks until a rival has done a round of work.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use purloin::deque::{Owner, Steal, Thief};
use purloin::{Counter, Stack};

use crate::allocator;
use crate::support::*;

const BETWEEN_OPERATIONS: usize = u8::MAX as usize;

/// The number of the operation that the victim is in.
static OPERATION: AtomicUsize = AtomicUsize::new(BETWEEN_OPERATIONS);
static ROUNDS: AtomicUsize = AtomicUsize::new(0);
static STOP: AtomicBool = AtomicBool::new(false);
/// The victim's end and the rival's. Reading and writing are allowed in a signal handler.
static LINE: LazyLock<(UnixStream, UnixStream)> = LazyLock::new(|| UnixStream::pair().unwrap());

extern "C" fn freeze(_signal: libc::c_int) {
    // The allocator has locks, and is not what is being tested.
    let operation =
        if allocator::is_inside() { BETWEEN_OPERATIONS } else { OPERATION.load(SeqCst) };
    (&LINE.0).write_all(&[operation as u8]).unwrap();
    (&LINE.0).read_exact(&mut [0]).unwrap();
}

/// Marks `call` as the victim's operation of this number.
fn operation<R>(number: usize, call: impl FnOnce() -> R) -> R {
    OPERATION.store(number, SeqCst);
    let result = call();
    OPERATION.store(BETWEEN_OPERATIONS, SeqCst);
    result
}

/// Calls `victim` in a loop, and `rival` while it is frozen, until that has happened often in each
/// of its `operations`.
fn freeze_in_each(
    operations: usize,
    mut victim: impl FnMut() + Send + 'static,
    mut rival: impl FnMut(),
) {
    let mut line = &LINE.1;
    // SAFETY: the handler touches only atomics and a socket.
    unsafe { libc::signal(libc::SIGUSR1, freeze as *const () as libc::sighandler_t) };
    // The first use of the collector sets it up, which is the one step that may wait.
    rival();
    let thread = std::thread::spawn(move || {
        while !STOP.load(SeqCst) {
            victim();
            ROUNDS.fetch_add(1, SeqCst);
        }
    });
    let mut freezes = vec![0; operations];
    while freezes.iter().any(|&count| count < scaled(25)) {
        let rounds = ROUNDS.load(SeqCst);
        wait_until(|| ROUNDS.load(SeqCst) > rounds);
        // SAFETY: the thread has not been joined.
        assert_eq!(unsafe { libc::pthread_kill(thread.as_pthread_t(), libc::SIGUSR1) }, 0);
        let mut frozen_in = [0];
        line.read_exact(&mut frozen_in).unwrap();
        if let Some(count) = freezes.get_mut(usize::from(frozen_in[0])) {
            rival();
            *count += 1;
        }
        line.write_all(&[0]).unwrap();
    }
    STOP.store(true, SeqCst);
    thread.join().unwrap();
}

/// Items are clones of one `Arc`, so its count shows one that was lost or doubled.
type Token = Arc<()>;

/// With every other thread frozen, a steal has nobody to lose to.
fn steal_alone(thief: &Thief<Token>) -> Option<Token> {
    let stolen = thief.steal();
    assert_ne!(stolen, Steal::Retry);
    stolen.success()
}

#[test]
fn thieves_empty_a_deque_whose_owner_is_frozen_in_a_push_or_a_pop() {
    isolated(|| {
        let (owner, token, mut rng) = (Owner::new(), Token::default(), rng(0));
        let (thief, item, mut stolen) = (owner.thief(), token.clone(), 0);
        let victim = move || {
            // Mostly around the last item, and at times through a change of ring.
            let burst = if rng.u8(..) == 0 { 1500 } else { rng.usize(1..8) };
            (0..burst).map(|_| item.clone()).for_each(|item| operation(0, || owner.push(item)));
            while operation(1, || owner.pop()).is_some() {}
        };
        freeze_in_each(2, victim, || stolen += std::iter::from_fn(|| steal_alone(&thief)).count());
        assert_eq!(Arc::strong_count(&token), 1);
        assert!(stolen > 0);
    });
}

#[test]
fn the_owner_and_other_thieves_go_on_while_a_thief_is_frozen_in_a_steal() {
    isolated(|| {
        let (owner, token) = (Owner::new(), Token::default());
        let (victim, thief) = (owner.thief(), owner.thief());
        let fill = |count| (0..count).for_each(|_| owner.push(token.clone()));
        // This replaces the ring that the victim may be reading, resets the deque, and leaves it
        // with more items than the victim can take before it is frozen again.
        let rival = || {
            fill(2000);
            assert!((0..100).all(|_| steal_alone(&thief).is_some()));
            assert!(std::iter::from_fn(|| owner.pop()).count() >= 1900);
            fill(20_000);
        };
        freeze_in_each(1, move || drop(operation(0, || victim.steal())), rival);
        assert_eq!(Arc::strong_count(&token), 1 + owner.len());
    });
}

#[test]
fn a_stack_works_while_a_thread_is_frozen_in_a_push_a_pop_or_take_all() {
    static STACK: Stack<Token> = Stack::new();
    isolated(|| {
        let token = Token::default();
        let item = token.clone();
        let victim = move || {
            (0..4).map(|_| item.clone()).for_each(|item| operation(0, || STACK.push(item)));
            (0..2).for_each(|_| drop(operation(1, || STACK.pop())));
            operation(2, || STACK.take_all());
        };
        let rival = || {
            STACK.take_all();
            (0..300).for_each(|_| STACK.push(token.clone()));
            assert!((0..200).all(|_| STACK.pop().is_some()));
            assert_eq!(STACK.take_all().len(), 100);
            STACK.push(token.clone());
        };
        freeze_in_each(3, victim, rival);
        STACK.take_all();
        assert_eq!(Arc::strong_count(&token), 1);
    });
}

#[test]
fn a_counter_works_while_a_thread_is_frozen_in_a_step() {
    static COUNTER: Counter = Counter::new();
    isolated(|| {
        let victim = || {
            operation(0, || COUNTER.increment());
            operation(1, || COUNTER.decrement()).unwrap();
        };
        let mut added = 0;
        let rival = || {
            let before = COUNTER.get();
            assert_eq!(COUNTER.increment(), before + 1);
            assert_eq!(COUNTER.increment_below(before + 2), Some(before + 2));
            assert_eq!(COUNTER.decrement(), Some(before + 1));
            added += 1;
        };
        freeze_in_each(2, victim, rival);
        assert_eq!(COUNTER.get(), added);
    });
}
