//! Blocking a thread that may be a worker.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use crate::scheduler::blocking::{Blocked, Event};

/// Calls `f`, which may block, while a spare thread stands in for the calling worker.
///
/// The worker's queued jobs stay within the others' reach, though a broadcast must wait for it.
/// A spare starts only when a job needs
/// it, and exits when it is out of work or the worker is back. It has an index past
/// [`current_num_threads`](crate::current_num_threads), and runs the pool's start and exit handlers.
///
/// A pool runs at most 512 spares, and none if a spawn handler starts its threads. Beyond that, and
/// outside a pool, this only calls `f`.
///
/// ```
/// let pool = purloin::ThreadPoolBuilder::new().num_threads(1).build()?;
/// let answer = pool.install(|| {
///     let (sender, receiver) = std::sync::mpsc::channel();
///     purloin::spawn(move || sender.send(42).unwrap());
///     purloin::blocking(|| receiver.recv())
/// });
/// assert_eq!(answer, Ok(42));
/// # Ok::<(), purloin::ThreadPoolBuildError>(())
/// ```
pub fn blocking<T>(f: impl FnOnce() -> T) -> T {
    let _blocked = Blocked::begin();
    f()
}

/// Polls a future on the calling thread until it is ready.
///
/// Between polls the thread sleeps. A worker does so as in [`blocking`]; if no spare may stand in
/// for it, it runs the pool's jobs meanwhile, though the halves of joins and the tasks of scopes
/// only once every worker has been blocked for a while. A worker that is inside 64 such waits runs
/// only jobs that it spawned, and inside 128 none.
///
/// There is no I/O reactor: a future that needs one needs its runtime to be running.
///
/// ```
/// let sum = purloin::block_on(async { purloin::task(|| 1).await.unwrap() + 2 });
/// assert_eq!(sum, 3);
/// ```
pub fn block_on<F: Future>(f: F) -> F::Output {
    poll_until_ready(f, Event::wait)
}

/// Calls `wait` between polls, with an event that the future's waker sets.
pub(super) fn poll_until_ready<F: Future>(f: F, wait: impl Fn(&Event)) -> F::Output {
    struct Woken(Event);

    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.set();
        }
    }

    let woken = Arc::new(Woken(Event::new()));
    let (waker, mut future) = (Waker::from(woken.clone()), pin!(f));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => wait(&woken.0),
        }
    }
}
