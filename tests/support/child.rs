//! Running one test in a process of its own, for whatever is process-wide.

use std::ffi::OsStr;
use std::process::{Command, Output};

use super::watchdog::{test_name, watched};

/// Tells a child process which of its test's cases it is.
const CASE: &str = "PURLOIN_TEST_CASE";
/// Proves that the child reached its case, and did not just run no test.
const FINISHED: &str = "the child's case finished";

/// A command that runs this test binary.
pub(super) fn this_binary() -> Command {
    let binary = std::env::current_exe().expect("the test binary has a path");
    let runner = std::env::var("PURLOIN_TEST_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().map(OsStr::new).chain([binary.as_os_str()]);
    let mut command = Command::new(words.next().expect("the binary is a word"));
    command.args(words);
    command
}

/// Fails unless the process succeeded and printed `proof`. Returns its standard error.
#[track_caller]
pub(super) fn expect_success(output: &Output, proof: &str) -> String {
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.contains(proof), "child: {}\n{out}{err}", output.status);
    err.into_owned()
}

/// Runs `body` under the watchdog, alone in a new process.
#[track_caller]
pub fn isolated(body: impl FnOnce() + Send + 'static) {
    Child::new("only").run(body);
}

/// A process that runs the current test again, but of its `Child::run` calls only this one.
pub struct Child {
    case: String,
    command: Command,
}

impl Child {
    /// `case` tells this child from the test's others.
    pub fn new(case: impl Into<String>) -> Self {
        let (case, mut command) = (case.into(), this_binary());
        command
            .args([&test_name(), "--exact", "--nocapture", "--include-ignored"])
            .env(CASE, &case);
        for name in ["PURLOIN_NUM_THREADS", "RAYON_NUM_THREADS", "PURLOIN_WAITING"] {
            command.env_remove(name);
        }
        Self { case, command }
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    /// Leaves the first use of purloin to the test, in a process that has threads by then.
    pub fn cold(self) -> Self {
        self.env(super::fences::COLD, "1")
    }

    /// Runs `body` under the watchdog in the child. The parent gets the child's standard error.
    #[track_caller]
    pub fn run(mut self, body: impl FnOnce() + Send + 'static) -> Option<String> {
        let Ok(case) = std::env::var(CASE) else {
            println!("case {}", self.case);
            let output = self.command.output().expect("the child starts");
            return Some(expect_success(&output, FINISHED));
        };
        if case == self.case {
            watched(body);
            println!("{FINISHED}");
        }
        None
    }
}
