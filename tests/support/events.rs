//! Ordering and recording events without a clock. Clones share their state.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Condvar, Mutex};

/// Yields until `condition` holds. The watchdog fails the test if it never does.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        std::thread::yield_now();
    }
}

/// Runs `body` on `count` threads that start together, and returns their results by number.
pub fn on_threads<R: Send>(count: usize, body: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let start = Barrier::new(count);
    let run = &|number| {
        start.wait();
        body(number)
    };
    std::thread::scope(|threads| {
        let handles = Vec::from_iter((0..count).map(|number| threads.spawn(move || run(number))));
        handles.into_iter().map(|handle| handle.join().expect("a thread panicked")).collect()
    })
}

/// Gives a faulty scheduler time to do the wrong thing. No test needs this in order to pass.
pub fn dawdle() {
    std::thread::sleep(std::time::Duration::from_millis(2));
}

/// Blocks threads until it is opened, and then stays open.
#[derive(Clone)]
pub struct Gate(Arc<(Mutex<usize>, Condvar)>);

impl Default for Gate {
    fn default() -> Self {
        Self::new()
    }
}

impl Gate {
    pub fn new() -> Self {
        Self::after(1)
    }

    /// A gate that takes `calls` calls of `open`.
    pub fn after(calls: usize) -> Self {
        Self(Arc::new((Mutex::new(calls), Condvar::new())))
    }

    pub fn open(&self) {
        let mut left = self.0.0.lock().unwrap();
        *left = left.saturating_sub(1);
        if *left == 0 {
            self.0.1.notify_all();
        }
    }

    /// A job that calls `open`.
    pub fn opener(&self) -> impl FnOnce() + Send + use<> {
        let gate = self.clone();
        move || gate.open()
    }

    pub fn wait(&self) {
        drop(self.0.1.wait_while(self.0.0.lock().unwrap(), |left| *left > 0).unwrap());
    }

    /// Opens and then waits, as at a barrier.
    pub fn meet(&self) {
        self.open();
        self.wait();
    }

    pub fn is_open(&self) -> bool {
        *self.0.0.lock().unwrap() == 0
    }
}

/// Events in the order that they happened.
pub struct Log<T>(Arc<(Mutex<Vec<T>>, Condvar)>);

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Log<T> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn push(&self, event: T) {
        self.0.0.lock().unwrap().push(event);
        self.0.1.notify_all();
    }

    /// A job that pushes `event`.
    pub fn pusher(&self, event: T) -> impl FnOnce() + use<T> {
        let log = self.clone();
        move || log.push(event)
    }

    /// Removes the events so far.
    pub fn take(&self) -> Vec<T> {
        self.wait_for(0)
    }

    /// Waits until there are at least `count` events, and removes them all.
    pub fn wait_for(&self, count: usize) -> Vec<T> {
        let events = self.0.0.lock().unwrap();
        std::mem::take(&mut self.0.1.wait_while(events, |events| events.len() < count).unwrap())
    }

    /// As `wait_for`, for events whose order is open.
    pub fn sorted(&self, count: usize) -> Vec<T>
    where
        T: Ord,
    {
        let mut events = self.wait_for(count);
        events.sort();
        events
    }
}

/// The most calls that were ever in progress at once.
#[derive(Default)]
pub struct Peak {
    now: AtomicUsize,
    most: AtomicUsize,
}

impl Peak {
    pub fn during<R>(&self, call: impl FnOnce() -> R) -> R {
        self.most.fetch_max(self.now.fetch_add(1, SeqCst) + 1, SeqCst);
        let result = call();
        self.now.fetch_sub(1, SeqCst);
        result
    }

    pub fn get(&self) -> usize {
        self.most.load(SeqCst)
    }
}
