//! Running a loom model so that it cannot pass by exploring too little.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use purloin::model::{self, Barrier};

const MADE: &str = "reclaim: made";
const FREED: &str = "reclaim: freed";

/// Returns whether the searches that are too long for CI were asked for, with `PURLOIN_DEEP=1`.
pub fn is_deep() -> bool {
    std::env::var_os("PURLOIN_DEEP").is_some_and(|value| value == "1")
}

thread_local!(static COUNTED: RefCell<Paths> = const { RefCell::new(BTreeMap::new()) });

type Paths = BTreeMap<&'static str, u64>;

fn add_paths(total: &mut Paths, more: Paths) {
    more.into_iter().for_each(|(path, count)| *total.entry(path).or_default() += count);
}

/// Runs a part of an execution that has no rival, so that the paths it takes count for nothing.
/// What it allocates and frees still counts.
pub(crate) fn unraced<R>(part: impl FnOnce() -> R) -> R {
    let mut paths = model::take_reached();
    let result = part();
    let mut memory = model::take_reached();
    memory.retain(|path, _| [MADE, FREED].contains(path));
    add_paths(&mut paths, memory);
    COUNTED.with_borrow_mut(|counted| add_paths(counted, paths));
    result
}

/// A search. It has no cap on iterations or time, because loom counts reaching one as a pass.
#[derive(Clone)]
#[must_use]
pub struct Model {
    name: String,
    barrier: Barrier,
    preemptions: Option<usize>,
    exposes_races: bool,
    collects: bool,
    tuned: Vec<(&'static str, u32)>,
}

impl Model {
    /// An unbounded search, with no process-wide barrier.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            barrier: Barrier::Absent,
            preemptions: None,
            exposes_races: false,
            collects: false,
            tuned: Vec::new(),
        }
    }

    /// Chooses the stand-in for the process-wide barrier.
    pub fn barrier(self, barrier: Barrier) -> Self {
        Self { barrier, ..self }
    }

    /// Explores only schedules with at most this many preemptions.
    pub fn preemptions(self, bound: usize) -> Self {
        Self { preemptions: Some(bound), ..self }
    }

    /// Also explores the schedules that loom alone skips: see [`model::expose_races`].
    pub fn every_race(self) -> Self {
        Self { exposes_races: true, ..self }
    }

    /// Frees memory through crossbeam-epoch. The search then needs a bound.
    pub fn real_collector(self) -> Self {
        Self { collects: true, ..self }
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
        let outcomes = self.search(execution);
        self.report(outcomes.executions);
        outcomes
    }

    /// Explores each case in turn, and reports them as one model. `judge` sees every distinct result
    /// of a case, and says what is wrong with it.
    pub fn explore_each<C, T>(
        self,
        cases: impl IntoIterator<Item = C>,
        execution: fn(&C) -> T,
        judge: impl Fn(&T) -> Result<(), &'static str>,
    ) -> Outcomes<T>
    where
        C: Debug + Send + Sync + 'static,
        T: Debug + Ord + Send + 'static,
    {
        let mut all = Outcomes { values: BTreeSet::new(), paths: BTreeMap::new(), executions: 0 };
        for case in cases {
            let name = format!("{case:?}");
            let outcomes = self.search(move || execution(&case));
            for value in &outcomes.values {
                if let Err(fault) = judge(value) {
                    panic!("{} ({:?}), {name}: {fault}: {value:?}", self.name, self.barrier);
                }
            }
            all.values.extend(outcomes.values);
            all.executions += outcomes.executions;
            add_paths(&mut all.paths, outcomes.paths);
        }
        assert_ne!(all.executions, 0, "{} has no cases", self.name);
        self.report(all.executions);
        all
    }

    fn search<T>(&self, execution: impl Fn() -> T + Send + Sync + 'static) -> Outcomes<T>
    where
        T: Ord + Send + 'static,
    {
        model::reset();
        COUNTED.take();
        model::set_barrier(self.barrier);
        if self.collects {
            #[cfg(crossbeam_loom)]
            model::use_real_collector();
            #[cfg(not(crossbeam_loom))]
            panic!("the real collector needs `--cfg crossbeam_loom`");
        }
        // loom tracks every slot, so rings start small.
        model::tune("first capacity", 4);
        self.tuned.iter().for_each(|&(name, value)| model::tune(name, value));

        let mut builder = loom::model::Builder::new();
        (builder.max_permutations, builder.max_duration) = (None, None);
        (builder.preemption_bound, builder.max_branches) = (self.preemptions, 20_000);
        let seen = Arc::new(Mutex::new((BTreeSet::new(), 0)));
        let (recorder, exposes_races) = (seen.clone(), self.exposes_races);
        builder.check(move || {
            if exposes_races {
                model::expose_races();
            }
            let outcome = execution();
            let mut seen = recorder.lock().unwrap();
            seen.0.insert(outcome);
            seen.1 += 1;
        });

        let (values, executions) = std::mem::take(&mut *seen.lock().unwrap());
        let mut paths = COUNTED.take();
        add_paths(&mut paths, model::take_reached());
        Outcomes { values, paths, executions }
    }

    fn report(&self, executions: u64) {
        let bound = self.preemptions.map_or("unbounded".into(), |it| format!("{it} preemptions"));
        let races = if self.exposes_races { ", every race" } else { "" };
        println!(
            "model {} ({:?}, {bound}{races}): {executions} executions",
            self.name, self.barrier
        );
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

    /// Asserts that every ring and stack node was freed. Freeing one twice fails where it happens.
    #[track_caller]
    pub fn assert_all_freed(&self) -> &Self {
        assert_eq!(self.paths.get(FREED), Some(&self.paths[MADE]));
        self
    }
}
