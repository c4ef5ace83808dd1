//! The three checks, and running one program under one of them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;

use random_programs::{Api, Program, Size};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Threads,
    Shuttle,
    Oracle,
}

pub struct Check {
    mode: Mode,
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

pub struct Fault {
    pub kind: String,
    detail: String,
}

pub enum Verdict {
    /// So many runs passed.
    Passed(u64),
    Failed(Fault),
    /// It does not work on rayon.
    Unfit,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.detail)
    }
}

impl Check {
    pub fn new(
        name: &str,
        runner: PathBuf,
        oracle: Option<PathBuf>,
        runs: Option<u64>,
    ) -> Result<Self, String> {
        let (mode, usual_runs) = match (name, &oracle) {
            ("threads", None) => (Mode::Threads, 10),
            ("shuttle", None) => (Mode::Shuttle, 50),
            ("oracle", Some(_)) => (Mode::Oracle, 10),
            _ => return Err("expected `threads`, `shuttle`, or `oracle` with `--oracle`".into()),
        };
        Ok(Self { mode, runner, oracle, runs: runs.unwrap_or(usual_runs) })
    }

    pub fn api(&self) -> Api {
        if self.mode == Mode::Oracle { Api::Rayon } else { Api::Purloin }
    }

    pub fn generate(&self, seed: u64) -> Program {
        Program::generate(
            seed,
            self.api(),
            if self.mode == Mode::Shuttle { Size::Small } else { Size::Large },
        )
    }

    pub fn judge(&self, program: &Program, seed: u64, effort: Effort) -> Verdict {
        let (runs, patience) = match effort {
            Effort::Search => (self.runs, 200),
            Effort::Shrink => (self.runs * 4, 40),
        };
        let fails_on_rayon = |runs| {
            self.oracle.as_ref().is_some_and(|oracle| run(oracle, program, seed, runs, 25).is_err())
        };
        if fails_on_rayon(self.runs) {
            return Verdict::Unfit;
        }
        match run(&self.runner, program, seed, runs, patience) {
            Ok(runs) => Verdict::Passed(runs),
            // It may have passed on rayon by luck.
            Err(_) if fails_on_rayon(runs * 20) => Verdict::Unfit,
            Err(fault) => Verdict::Failed(fault),
        }
    }
}

/// `patience` is in ticks of the watchdog on real threads.
fn run(
    runner: &Path,
    program: &Program,
    seed: u64,
    runs: u64,
    patience: u32,
) -> Result<u64, Fault> {
    let output = Command::new(runner)
        .args([program.to_string(), seed.to_string(), runs.to_string()])
        .env("PATIENCE", patience.to_string())
        .env("PURLOIN_MEMBARRIER", (seed % 2).to_string())
        .output()
        .unwrap_or_else(|error| panic!("{}: {error}", runner.display()));
    let (said, errors) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    if std::env::var_os("TRACE").is_some() {
        eprint!("{errors}{said}");
    }
    let passed = said.trim().strip_prefix("passed ").filter(|_| output.status.success());
    if let Some(runs) = passed.and_then(|runs| runs.parse().ok()) {
        return Ok(runs);
    }
    let (kind, detail) = match said.split_once(": ") {
        Some((kind, detail)) => (kind, detail.to_owned()),
        None if errors.contains("overflowed its stack") => ("overflow", output.status.to_string()),
        None => ("crash", format!("{}: {errors}", output.status)),
    };
    Err(Fault { kind: kind.into(), detail: Vec::from_iter(detail.split_whitespace()).join(" ") })
}
