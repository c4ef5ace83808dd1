//! Pools to test on, and small programs to run in them.

use std::ops::Range;

use purloin::{ThreadPool, ThreadPoolBuilder, Waiting};

use super::events::{Gate, Log};
use super::panics::message;
use super::watchdog::watched;

/// A builder that the environment has no say in.
pub fn builder(threads: usize) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().num_threads(threads).waiting(Waiting::Related)
}

pub fn pool(threads: usize) -> ThreadPool {
    builder(threads).build().expect("the pool starts")
}

/// A pool whose panic handler logs the messages that it gets.
pub fn reporting_panics(builder: ThreadPoolBuilder) -> (ThreadPool, Log<String>) {
    let panics = Log::new();
    let log = panics.clone();
    let builder = builder.panic_handler(move |payload| log.push(message(&*payload)));
    (builder.build().expect("the pool starts"), panics)
}

/// Keeps workers blocked in jobs until it is dropped.
pub struct Occupation {
    /// The workers' indices, in order.
    pub indices: Vec<usize>,
    released: Gate,
}

impl Drop for Occupation {
    fn drop(&mut self) {
        self.released.open();
    }
}

/// Returns when `workers` of the pool's workers are blocked.
pub fn occupy(pool: &ThreadPool, workers: usize) -> Occupation {
    let (started, released) = (Log::new(), Gate::new());
    for _ in 0..workers {
        let (started, released) = (started.clone(), released.clone());
        pool.spawn(move || {
            started.push(purloin::current_thread_index().expect("jobs run on workers"));
            released.wait();
        });
    }
    Occupation { indices: started.sorted(workers), released }
}

/// Runs `body` under the watchdog with a new pool, which must then shut down.
pub fn with_pool(threads: usize, body: impl FnOnce(&ThreadPool) + Send + 'static) {
    watched(move || {
        let pool = pool(threads);
        body(&pool);
        pool.shutdown();
    });
}

/// As [`with_pool`], for several sizes and both waiting rules.
pub fn on_pools(body: impl Fn(&ThreadPool) + Send + 'static) {
    watched(move || {
        for rule in [Waiting::Related, Waiting::Any] {
            for threads in [1, 2, 3, 8] {
                println!("{threads} threads, {rule:?}");
                let pool = builder(threads).waiting(rule).build().expect("the pool starts");
                body(&pool);
                pool.shutdown();
            }
        }
    });
}

/// A `join` whose second half has been stolen by the time `a` starts. It needs a free worker.
pub fn join_stolen<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    let stolen = Gate::new();
    purloin::join(
        || {
            stolen.wait();
            a()
        },
        || {
            stolen.open();
            b()
        },
    )
}

/// A parallel loop that forks down to single items.
pub fn for_each(range: Range<usize>, body: &(impl Fn(usize) + Sync)) {
    if range.len() <= 1 {
        return range.for_each(body);
    }
    let middle = range.start + range.len() / 2;
    purloin::join(|| for_each(range.start..middle, body), || for_each(middle..range.end, body));
}

pub fn fib(n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = purloin::join(|| fib(n - 1), || fib(n - 2));
    a + b
}
