//! The checks, and judging one program by one of them.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use random_programs::{Api, Program, Size};

use crate::runner::{Fault, PEAKS, Record, Trial};

/// A difference counts once rayon has passed the program so many times.
const CONFIRMING_RUNS: u32 = 1000;
/// For a fault that the patch does not repeat.
const CONFIRMING_RUNS_IF_RARE: u32 = 10_000;
/// For a step of shrinking, whose end is confirmed in full.
const CONFIRMING_RUNS_TO_SHRINK: u32 = 50;
/// A program whose runs take longer than this needs fewer of them, down to a tenth.
const SLOW_RUN: Duration = Duration::from_millis(20);

/// A peak may be this many times rayon's, and `PEAK_SLACK` more.
const PEAK_FACTOR: usize = 2;
const PEAK_SLACK: usize = 32;

pub struct Check {
    api: Api,
    size: Size,
    runner: PathBuf,
    /// The runner on real rayon.
    oracle: Option<PathBuf>,
    runs: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Search,
    /// More runs, since a smaller program may fail less often, and less patience with each.
    Shrink,
}

pub enum Verdict {
    /// So many runs passed.
    Passed(u64),
    Failed(Fault),
    /// It does not work on rayon.
    Unfit,
    /// It seemed to differ from rayon, but more runs showed that rayon can do the same.
    Unconfirmed,
}

impl Check {
    pub fn new(
        name: &str,
        runner: PathBuf,
        oracle: Option<PathBuf>,
        runs: Option<u64>,
    ) -> Result<Self, String> {
        let (api, size, usual_runs) = match (name, &oracle) {
            ("threads", None) => (Api::Purloin, Size::Large, 10),
            ("shuttle", None) => (Api::Purloin, Size::Small, 50),
            ("oracle" | "oracle-any" | "oracle-self", Some(_)) => (Api::Exact, Size::Large, 10),
            ("oracle-plain", Some(_)) => (Api::Rayon, Size::Large, 10),
            _ => return Err("expected `threads`, `shuttle`, or an oracle with `--oracle`".into()),
        };
        Ok(Self { api, size, runner, oracle, runs: runs.unwrap_or(usual_runs) })
    }

    pub fn api(&self) -> Api {
        self.api
    }

    pub fn has_oracle(&self) -> bool {
        self.oracle.is_some()
    }

    pub fn generate(&self, seed: u64) -> Program {
        Program::generate(seed, self.api, self.size)
    }

    pub fn judge(&self, program: &Program, seed: u64, effort: Effort) -> Verdict {
        let (runs, patience) = match effort {
            Effort::Search => (self.runs, 200),
            Effort::Shrink => (self.runs * 4, 40),
        };
        let is_exact = self.api == Api::Exact;
        let trial = Trial { program, seed, runs, patience, shake: None, is_exact };
        if let Some(oracle) = &self.oracle {
            return self.compare(oracle, Trial { shake: Some("steps"), ..trial }, effort);
        }
        match trial.run(&self.runner) {
            Ok(record) => Verdict::Passed(record.runs),
            Err(fault) => Verdict::Failed(fault),
        }
    }

    /// Runs the program on rayon and on the patch, and confirms any difference.
    fn compare(&self, oracle: &Path, trial: Trial<'_>, effort: Effort) -> Verdict {
        let Ok(mut on_rayon) = Trial { runs: self.runs, patience: 12, ..trial }.run(oracle) else {
            return Verdict::Unfit;
        };
        let on_patch = trial.run(&self.runner);
        match &on_patch {
            Ok(record) if excess(record, &on_rayon).is_none() => {
                return Verdict::Passed(record.runs);
            }
            _ => {}
        }

        // rayon may have been lucky. The rarer the fault on the patch, the likelier that is.
        let runs = match effort {
            Effort::Search => CONFIRMING_RUNS,
            Effort::Shrink => CONFIRMING_RUNS_TO_SHRINK,
        };
        if !passes_shaken(oracle, trial, runs, &mut on_rayon) {
            return Verdict::Unconfirmed;
        }
        let is_rare = effort == Effort::Search && !self.fails_again(trial, &on_rayon);
        if is_rare && on_patch.is_ok() {
            // One high peak may be the work of a busy machine.
            return Verdict::Unconfirmed;
        }
        if is_rare && !passes_shaken(oracle, trial, CONFIRMING_RUNS_IF_RARE, &mut on_rayon) {
            return Verdict::Unconfirmed;
        }
        let fault = match on_patch {
            Err(fault) => Some(fault),
            Ok(record) => excess(&record, &on_rayon),
        };
        let Some(Fault { kind, detail }) = fault else { return Verdict::Unconfirmed };
        let note = if is_rare { ", and it did not recur" } else { "" };
        let detail = format!("{detail}; rayon passed {} runs{note}", on_rayon.runs);
        Verdict::Failed(Fault { kind, detail })
    }

    /// Whether the patch differs from rayon in each of two more processes.
    fn fails_again(&self, trial: Trial<'_>, on_rayon: &Record) -> bool {
        let again = Trial { runs: 30, patience: 40, ..trial };
        (0..2).all(|_| match again.run(&self.runner) {
            Ok(record) => excess(&record, on_rayon).is_some(),
            Err(_) => true,
        })
    }
}

/// Whether rayon passes `runs` runs with its timing upset. Adds them to `record`.
fn passes_shaken(oracle: &Path, trial: Trial<'_>, runs: u32, record: &mut Record) -> bool {
    let (start, wanted) = (Instant::now(), u64::from(runs));
    for seed in trial.seed + 1.. {
        let is_late = start.elapsed() > SLOW_RUN * runs;
        if record.runs >= wanted || is_late && record.runs >= wanted / 10 {
            break;
        }
        let shake = Some(if seed % 3 == 0 { "steps" } else { "threads" });
        match (Trial { seed, runs: 50, patience: 40, shake, ..trial }).run(oracle) {
            Ok(more) => record.add(more),
            Err(_) => return false,
        }
    }
    true
}

/// Compares the patch's median peak with rayon's highest, so that chance favours the patch.
fn excess(on_patch: &Record, on_rayon: &Record) -> Option<Fault> {
    for (index, (kind, things)) in PEAKS.into_iter().enumerate() {
        let mut peaks = on_patch.peaks[index].clone();
        peaks.sort();
        let median = *peaks.get(peaks.len() / 2)?;
        let highest = *on_rayon.peaks[index].iter().max()?;
        if median > PEAK_FACTOR * highest + PEAK_SLACK {
            let detail = format!("{median} {things} at once, against at most {highest}");
            return Some(Fault { kind: kind.into(), detail });
        }
    }
    None
}
