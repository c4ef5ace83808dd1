//! What scenarios are built from.

use std::sync::Arc;
use std::task::Wake;

use loom::cell::UnsafeCell;
use loom::sync::{Condvar, Mutex};
use purloin::{ThreadPool, ThreadPoolBuilder, Waiting};

use crate::search::{begin, end};
use crate::staging::when_anybody_reaches;

/// A pool whose threads have not taken their first step.
pub fn starting(threads: usize) -> ThreadPool {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// A pool whose threads all sleep.
pub fn asleep(threads: usize) -> ThreadPool {
    settled(starting(threads))
}

/// As `asleep`, for a pool that starts no spare, since loom allows only five threads.
pub fn without_spares(threads: usize) -> ThreadPool {
    let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|thread| {
        loom::thread::Builder::new().stack_size(1 << 16).spawn(|| thread.run()).map(drop)
    });
    settled(builder.build().unwrap())
}

/// As `asleep`, with the calling thread as worker 0. That leaves one more of loom's threads for a spare.
pub fn adopting(threads: usize) -> ThreadPool {
    settled(ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build().unwrap())
}

/// A sleeping pool under `Waiting::Any`.
pub fn taking_anything(threads: usize) -> ThreadPool {
    settled(ThreadPoolBuilder::new().num_threads(threads).waiting(Waiting::Any).build().unwrap())
}

/// A pool whose only worker is blocked, unknown to the pool, until the gate opens.
pub fn stuck_until(gate: &Gate) -> ThreadPool {
    let (pool, gate) = (asleep(1), gate.clone());
    pool.spawn(move || gate.wait());
    settled(pool)
}

/// Lets the other threads run until they block.
pub fn settled<T>(value: T) -> T {
    loom::thread::yield_now();
    // This passes on what they wrote, which leaves fewer stale values to try.
    loom::sync::atomic::fence(std::sync::atomic::Ordering::SeqCst);
    value
}

/// Runs `scene` in the place of worker 0, ends the search, and shuts the pool down.
pub fn as_guest<R: Send>(pool: ThreadPool, scene: impl FnOnce() -> R + Send) -> R {
    let result = pool.run(|| {
        let result = scene();
        end();
        result
    });
    pool.shutdown();
    result
}

/// Searches `subject` in a pool of two, whose other worker is just starting to look for a job.
pub fn beside_a_searcher<R: Send>(subject: impl FnOnce() -> R + Send) -> R {
    as_guest(asleep(2), || {
        // This silences the bell and wakes the other worker, who comes too late.
        purloin::join(|| (), || ());
        begin();
        subject()
    })
}

/// A join whose first half starts only when the second has been stolen.
pub fn join_stolen<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let stolen = Gate::default();
    purloin::join(
        || {
            stolen.wait();
            first()
        },
        || {
            stolen.open();
            second()
        },
    )
}

/// Searches two threads outside a pool, and then shuts it down.
pub fn two_outsiders<A, B: 'static>(
    pool: ThreadPool,
    first: impl FnOnce(&ThreadPool) -> A,
    second: impl FnOnce(&ThreadPool) -> B + 'static,
) -> (A, B) {
    let pool = Arc::new(pool);
    let shared = pool.clone();
    let rival = loom::thread::spawn(move || second(&shared));
    begin();
    let results = (first(&pool), rival.join().unwrap());
    end();
    Arc::into_inner(pool).unwrap().shutdown();
    results
}

/// Panics with a number, and prints nothing.
pub fn throw(number: u32) {
    std::panic::resume_unwind(Box::new(number));
}

/// Returns the number that `code` threw.
pub fn caught<R>(code: impl FnOnce() -> R) -> u32 {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(code)).err();
    *payload.expect("nothing was thrown").downcast().expect("the panic is not the scenario's")
}

/// Blocks threads, unknown to the pool, until it is opened.
#[derive(Clone, Default)]
pub struct Gate(Arc<(Mutex<bool>, Condvar)>);

impl Gate {
    pub fn open(&self) {
        *self.0.0.lock().unwrap() = true;
        self.0.1.notify_all();
    }

    pub fn wait(&self) {
        let mut is_open = self.0.0.lock().unwrap();
        while !*is_open {
            is_open = self.0.1.wait(is_open).unwrap();
        }
    }
}

impl Wake for Gate {
    fn wake(self: Arc<Self>) {
        self.open();
    }
}

/// A plain number. loom fails a model in which the pool does not order two uses of it.
#[derive(Clone, Default)]
pub struct Plain(Arc<Shared>);

#[derive(Default)]
struct Shared(UnsafeCell<u32>);

// SAFETY: loom runs one thread at a time, and panics before an access that would race.
unsafe impl Sync for Shared {}

impl Plain {
    /// Adds one, and returns the sum.
    pub fn bump(&self) -> u32 {
        // SAFETY: as for `Sync`.
        self.0.0.with_mut(|number| unsafe {
            *number += 1;
            *number
        })
    }

    /// A job that adds one.
    pub fn bumper(&self) -> impl Fn() + Send + Sync + use<> {
        let this = self.clone();
        move || _ = this.bump()
    }

    pub fn get(&self) -> u32 {
        // SAFETY: as for `Sync`.
        self.0.0.with(|number| unsafe { *number })
    }
}

/// A job that somebody must run while its submitter blocks. The search ends when it starts.
#[derive(Clone, Default)]
pub struct Errand {
    uses: Plain,
    done: Gate,
}

impl Errand {
    /// Writes to memory that the job uses, so call this just before submitting.
    pub fn job(&self) -> impl Fn() + Send + Sync + use<> {
        self.uses.bump();
        let this = self.clone();
        move || {
            end();
            this.uses.bump();
            this.done.open();
        }
    }

    /// Blocks until the job has run.
    pub fn wait(&self) {
        self.done.wait();
    }

    pub fn runs(&self) -> u32 {
        self.uses.get() - 1
    }
}

/// A join that ends only if another worker takes its second half.
pub fn fork(errand: &Errand) {
    purloin::join(|| errand.wait(), errand.job());
}

/// Detaches the errand and blocks on it. A model finds a stall at once, so a spare could start in the
/// middle of the push, find nothing, and use up one of loom's threads. This holds it back until then.
pub fn block_on_a_detached_job(errand: &Errand) {
    let is_blocked = Gate::default();
    let gate = is_blocked.clone();
    when_anybody_reaches("spare: hired", move || gate.wait());
    purloin::spawn(errand.job());
    is_blocked.open();
    errand.wait();
}
