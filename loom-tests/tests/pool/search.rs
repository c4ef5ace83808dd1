//! Searching only the part of a scenario that is its subject.
//!
//! A pool's whole life has too many schedules. So a scenario sets its scene on one fixed schedule,
//! calls [`begin`], and calls [`end`] once the race is decided. The rest runs on one schedule for
//! each of those in between, and loom still checks it for races, deadlocks and leaks.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::Arc;

use loom_tests::{Model, is_deep};
use purloin::model::{Barrier, take_reached};

#[derive(Default)]
struct Window {
    is_open: bool,
    paths: BTreeMap<&'static str, u64>,
}

// loom runs all of a model's threads on one of the system's.
thread_local!(static WINDOW: RefCell<Window> = RefCell::default());

/// From here on, every schedule and every stale read is tried. Any thread may call this, once.
pub fn begin() {
    take_reached();
    WINDOW.with_borrow_mut(|window| window.is_open = true);
    // loom's pruning misses some schedules, and which ones depends on who goes first. A `Notify`
    // splits the search in two, as loom tries a spurious return from it, which yields.
    let coin = loom::sync::Notify::new();
    coin.notify();
    loom::explore();
    coin.wait();
}

/// Ends what `begin` began. Only the first call counts, and a scenario's return is one.
pub fn end() {
    WINDOW.with_borrow_mut(|window| {
        if std::mem::take(&mut window.is_open) {
            for (path, count) in take_reached() {
                *window.paths.entry(path).or_default() += count;
            }
            loom::skip_branch();
        }
    });
}

/// The bounds of a search, and the paths that it must take between `begin` and `end`.
#[must_use]
pub struct Search {
    name: &'static str,
    preemptions: usize,
    barriers: &'static [Barrier],
    tuned: Vec<(&'static str, u32)>,
    paths: &'static [&'static str],
}

impl Search {
    /// Allows `usual` preemptions, or `deep` in a deep run. `PURLOIN_PREEMPTIONS` overrides both.
    pub fn new(name: &'static str, [usual, deep]: [usize; 2]) -> Self {
        let preemptions = match std::env::var("PURLOIN_PREEMPTIONS") {
            Ok(bound) => bound.parse().expect("PURLOIN_PREEMPTIONS must be a number"),
            Err(_) if is_deep() => deep,
            Err(_) => usual,
        };
        Self { name, preemptions, barriers: &[Barrier::Absent], tuned: Vec::new(), paths: &[] }
    }

    /// Searches twice: with every push fenced, and with biased deques and the barrier.
    pub fn in_both_fence_modes(self) -> Self {
        Self { barriers: &[Barrier::Absent, Barrier::Fences], ..self }
    }

    pub fn tune(mut self, name: &'static str, value: u32) -> Self {
        self.tuned.push((name, value));
        self
    }

    /// Lets a pool start its monitor's thread, which never gets past its first pause.
    pub fn with_monitor(self) -> Self {
        self.tune("monitor", 1)
    }

    /// No time passes in a model, so this ends every pause, and makes every look find a stall.
    pub fn stalling(self) -> Self {
        self.with_monitor().tune("finding at once", 1)
    }

    /// As `stalling`, in a pool that may have more spares than the scenario needs. With the one that
    /// a model has otherwise, waiters stop counting on the monitor as soon as that has started.
    pub fn relieving(self) -> Self {
        self.stalling().tune("spares", 3)
    }

    /// As `stalling`, but every look finds the other threads busy.
    pub fn computing(self) -> Self {
        self.with_monitor().tune("finding at once", 2)
    }

    pub fn reaching(self, paths: &'static [&'static str]) -> Self {
        Self { paths, ..self }
    }

    /// Asserts that the scenario's results are exactly `expected`.
    #[track_caller]
    pub fn check<T>(self, expected: &[T], scenario: impl Fn() -> T + Send + Sync + 'static)
    where
        T: Clone + Debug + Ord + Send + 'static,
    {
        self.check_shared(expected, Arc::new(scenario));
    }

    /// One copy serves all scenarios with the same type of result, which keeps the build short.
    #[track_caller]
    fn check_shared<T>(self, expected: &[T], scenario: Arc<dyn Fn() -> T + Send + Sync>)
    where
        T: Clone + Debug + Ord + Send + 'static,
    {
        for &barrier in self.barriers {
            let scenario = scenario.clone();
            let model = Model::new(self.name).barrier(barrier).preemptions(self.preemptions);
            let model = self.tuned.iter().fold(model, |it, &(name, value)| it.tune(name, value));
            let mut outcomes = model.explore(move || {
                loom::stop_exploring();
                crate::staging::clear();
                let result = scenario();
                end();
                result
            });
            outcomes.paths = WINDOW.take().paths;
            outcomes.assert_values(expected.iter().cloned()).assert_reached(self.paths);
        }
    }
}
