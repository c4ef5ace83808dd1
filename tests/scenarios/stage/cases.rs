//! Running one scenario under several settings, each in a process of its own.

use std::thread;

use super::threads::settle;
use crate::names::api::{self, ThreadPool, ThreadPoolBuilder};
use crate::names::{EXACT_CALLER, EXACT_RULE};
use crate::support::Child;

/// Who starts a pool's threads. A pool with a spawn handler can have no spare.
#[derive(Clone, Copy, Debug)]
pub enum Threads {
    Plain,
    FromHandler,
}

impl Threads {
    pub fn pool(self, workers: usize) -> ThreadPool {
        let builder = ThreadPoolBuilder::new().num_threads(workers);
        let pool = match self {
            Self::Plain => builder.build(),
            Self::FromHandler => builder.spawn_handler(start).build(),
        };
        settle();
        pool.expect("the pool starts")
    }

    fn start_global(self) {
        match self {
            Self::Plain => _ = api::current_num_threads(),
            Self::FromHandler => {
                ThreadPoolBuilder::new().spawn_handler(start).build_global().unwrap();
            }
        }
    }
}

fn start(worker: api::ThreadBuilder) -> std::io::Result<()> {
    thread::Builder::new().spawn(|| worker.run()).map(drop)
}

/// The settings of the global pool that a scenario runs under, in every combination.
pub struct Cases {
    sizes: &'static [usize],
    callers: &'static [&'static str],
    rules: &'static [&'static str],
    variables: Vec<(&'static str, String)>,
    start: fn(),
}

impl Cases {
    /// Two workers and eight, with nothing else set.
    pub fn new() -> Self {
        let start = || Threads::Plain.start_global();
        Self { sizes: &[2, 8], callers: &[""], rules: &[""], variables: Vec::new(), start }
    }

    /// As `new`, with whatever these names need in order to behave exactly as rayon does.
    pub fn exact() -> Self {
        Self::new().rules(EXACT_RULE).callers(EXACT_CALLER)
    }

    pub fn sizes(self, sizes: &'static [usize]) -> Self {
        Self { sizes, ..self }
    }

    /// Sets `PURLOIN_CALLER` to each of these.
    pub fn callers(self, callers: &'static [&'static str]) -> Self {
        Self { callers, ..self }
    }

    pub fn both_callers(self) -> Self {
        self.callers(&["works", "waits"])
    }

    /// Sets `PURLOIN_WAITING` to each of these.
    pub fn rules(self, rules: &'static [&'static str]) -> Self {
        Self { rules, ..self }
    }

    pub fn both_rules(self) -> Self {
        self.rules(&["related", "any"])
    }

    /// Sets an environment variable in every case.
    pub fn env(mut self, name: &'static str, value: impl ToString) -> Self {
        self.variables.push((name, value.to_string()));
        self
    }

    /// Has `start` start the global pool.
    pub fn started_by(self, start: fn()) -> Self {
        Self { start, ..self }
    }

    pub fn with_spawn_handler(self) -> Self {
        self.started_by(|| Threads::FromHandler.start_global())
    }

    /// Every pair of a caller's setting and a waiting rule.
    fn settings(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.callers.iter().flat_map(|&caller| self.rules.iter().map(move |&rule| (caller, rule)))
    }

    /// Gives `scenario` the size of the global pool, which is asleep. The cases run side by side.
    #[track_caller]
    pub fn run(self, scenario: impl Fn(usize) + Copy + Send + 'static) {
        let (test, start) = (thread::current().name().unwrap().to_owned(), self.start);
        let mut running = Vec::new();
        for &workers in self.sizes {
            for (caller, rule) in self.settings() {
                let case =
                    format!("{workers} workers, PURLOIN_CALLER={caller} PURLOIN_WAITING={rule}");
                let mut child = Child::new(&case)
                    .env("RAYON_NUM_THREADS", workers.to_string())
                    .env("PURLOIN_CALLER", caller);
                if !rule.is_empty() {
                    child = child.env("PURLOIN_WAITING", rule);
                }
                for (name, value) in &self.variables {
                    child = child.env(name, value);
                }
                let body = move || {
                    start();
                    settle();
                    scenario(workers);
                };
                let thread =
                    thread::Builder::new().name(test.clone()).spawn(move || child.run(body));
                running.push((case, thread.expect("the case's thread starts")));
            }
        }
        let failures =
            running.into_iter().filter_map(|(case, thread)| thread.join().err().map(|_| case));
        let failures = Vec::from_iter(failures);
        assert!(failures.is_empty(), "failed with {failures:?}");
    }
}
