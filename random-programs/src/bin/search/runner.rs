//! Running one program in a process of its own, and reading what the process says.

use std::fmt;
use std::path::Path;
use std::process::Command;

use random_programs::Program;

/// The fault for each of a run's peaks, and what the peak counts.
pub const PEAKS: [(&str, &str); 3] =
    [("held", "held resources"), ("pending", "pending jobs"), ("depth", "nested jobs")];

/// One process.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    pub program: &'a Program,
    pub seed: u64,
    /// On real threads it makes fewer, if they take over a second.
    pub runs: u64,
    /// How many ticks of the watchdog make a hang, on real threads.
    pub patience: u32,
    /// How to upset the timing. `machine/shake.rs` has the values.
    pub shake: Option<&'static str>,
    /// Whether the pools must behave exactly as rayon's do.
    pub is_exact: bool,
}

/// What a process says when all its runs have passed.
#[derive(Default)]
pub struct Record {
    pub runs: u64,
    /// For each of `PEAKS`, its value in each run.
    pub peaks: [Vec<usize>; PEAKS.len()],
}

pub struct Fault {
    pub kind: String,
    pub detail: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind, self.detail)
    }
}

impl Record {
    /// Reads `passed RUNS`, and then any lines with the peaks of one run each.
    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let runs = lines.next()?.strip_prefix("passed ")?.parse().ok()?;
        let mut record = Self { runs, ..Self::default() };
        for line in lines {
            for (values, word) in record.peaks.iter_mut().zip(line.split(' ')) {
                values.push(word.parse().ok()?);
            }
        }
        Some(record)
    }

    pub fn add(&mut self, other: Self) {
        self.runs += other.runs;
        for (values, more) in self.peaks.iter_mut().zip(other.peaks) {
            values.extend(more);
        }
    }
}

impl Trial<'_> {
    pub fn run(&self, runner: &Path) -> Result<Record, Fault> {
        let mut command = Command::new(runner);
        command
            .args([self.program.to_string(), self.seed.to_string(), self.runs.to_string()])
            .env("PATIENCE", self.patience.to_string())
            .env("PURLOIN_MEMBARRIER", (self.seed % 2).to_string());
        if let Some(shake) = self.shake {
            command.env("SHAKE", shake);
        }
        if self.is_exact {
            command.env("EXACT", "1");
        }
        let output =
            command.output().unwrap_or_else(|error| panic!("{}: {error}", runner.display()));
        let (said, errors) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        if std::env::var_os("TRACE").is_some() {
            eprint!("{errors}{said}");
        }
        if let Some(record) = Record::parse(&said).filter(|_| output.status.success()) {
            return Ok(record);
        }
        let (kind, detail) = match said.split_once(": ") {
            Some((kind, detail)) => (kind, detail.to_owned()),
            None if errors.contains("overflowed its stack") => {
                ("overflow", output.status.to_string())
            }
            None => ("crash", format!("{}: {errors}", output.status)),
        };
        let detail = Vec::from_iter(detail.split_whitespace()).join(" ");
        Err(Fault { kind: kind.into(), detail })
    }
}
