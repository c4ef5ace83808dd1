//! Running a loom model so that it cannot pass by exploring too little.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use purloin::model::{self, Barrier};

/// Returns whether the searches that are too long for CI were asked for, with `PURLOIN_DEEP=1`.
pub fn is_deep() -> bool {
    std::env::var_os("PURLOIN_DEEP").is_some_and(|value| value == "1")
}

/// A search. It has no cap on iterations or time, because loom counts reaching one as a pass.
#[must_use]
pub struct Model {
    name: String,
    barrier: Barrier,
    preemptions: Option<usize>,
    tuned: Vec<(&'static str, u32)>,
}

impl Model {
    /// An unbounded search, with no process-wide barrier.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), barrier: Barrier::Absent, preemptions: None, tuned: Vec::new() }
    }

    /// Chooses the stand-in for the process-wide barrier.
    pub fn barrier(self, barrier: Barrier) -> Self {
        Self { barrier, ..self }
    }

    /// Explores only schedules with at most this many preemptions.
    pub fn preemptions(self, bound: usize) -> Self {
        Self { preemptions: Some(bound), ..self }
    }

    /// Overrides one of purloin's `tunable` constants.
    pub fn tune(mut self, name: &'static str, value: u32) -> Self {
        self.tuned.push((name, value));
        self
    }

    /// Runs `execution` under every schedule, and collects what it returns.
    pub fn explore<T>(self, execution: impl Fn() -> T + Send + Sync + 'static) -> Outcomes<T>
    where
        T: Ord + Send + 'static,
    {
        model::reset();
        model::set_barrier(self.barrier);
        // loom tracks every slot, so rings start small.
        model::tune("first capacity", 4);
        self.tuned.iter().for_each(|&(name, value)| model::tune(name, value));

        let mut builder = loom::model::Builder::new();
        (builder.max_permutations, builder.max_duration) = (None, None);
        (builder.preemption_bound, builder.max_branches) = (self.preemptions, 20_000);
        let seen = Arc::new(Mutex::new((BTreeSet::new(), 0)));
        let recorder = seen.clone();
        builder.check(move || {
            let outcome = execution();
            let mut seen = recorder.lock().unwrap();
            seen.0.insert(outcome);
            seen.1 += 1;
        });

        let (values, executions) = std::mem::take(&mut *seen.lock().unwrap());
        let bound = self.preemptions.map_or("unbounded".into(), |it| format!("{it} preemptions"));
        println!("model {} ({:?}, {bound}): {executions} executions", self.name, self.barrier);
        Outcomes { values, paths: model::take_reached(), executions }
    }
}

/// What a search saw. A model asserts on it, since loom can skip schedules.
#[must_use]
pub struct Outcomes<T> {
    /// The distinct results.
    pub values: BTreeSet<T>,
    /// How often each of purloin's `reached` paths was taken.
    pub paths: BTreeMap<&'static str, u64>,
    /// The number of schedules explored.
    pub executions: u64,
}

impl<T: Ord + Debug> Outcomes<T> {
    /// Asserts that exactly these results were seen.
    #[track_caller]
    pub fn assert_values(&self, expected: impl IntoIterator<Item = T>) -> &Self {
        assert_eq!(self.values, expected.into_iter().collect());
        self
    }

    /// Asserts that each of these paths was taken.
    #[track_caller]
    pub fn assert_reached(&self, paths: &[&str]) -> &Self {
        for path in paths {
            assert!(self.paths.contains_key(path), "{path:?} is not among {:?}", self.paths);
        }
        self
    }
}
