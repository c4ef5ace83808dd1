//! Runs a program, and checks each promise at the step that relies on it.
//!
//! Each binary includes this module, and supplies two of its own: `api`, which is purloin or rayon,
//! and `world`, which has real threads or shuttle's. The machine keeps its books in std's atomics, so
//! that they add no steps to a schedule.

mod blocks;
mod frame;
mod growth;
mod heap;
mod lifetime;
mod part;
mod peaks;
mod scopes;
mod steps;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, Weak};

use random_programs::{Node, Program};

pub use frame::Frame;
#[allow(unused_imports, reason = "rayon has no `yield_urgent`")]
pub use frame::jobs_started;
pub use heap::live_heap;
#[allow(unused_imports, reason = "rayon has no tasks")]
pub use lifetime::Debt;
pub use lifetime::{Ledger, build_global, run};
pub use part::{Outcome, Part, catch, resume};
#[allow(unused_imports, reason = "shuttle compares no peaks")]
pub use peaks::take_peaks;
pub use scopes::Scopes;
pub use steps::halves;

use crate::api::{self, ThreadPool};

/// Counts the steps that have begun or ended. A run in which it stands still is stuck.
pub static PROGRESS: AtomicU64 = AtomicU64::new(0);
/// Counts the runs that have begun.
pub static RUNS: AtomicU64 = AtomicU64::new(0);

/// Whether the pools must behave exactly as rayon's do. The machine then spares them nothing.
pub fn is_exact() -> bool {
    static IS_EXACT: LazyLock<bool> = LazyLock::new(|| std::env::var_os("EXACT").is_some());
    *IS_EXACT
}

/// One run of a program.
pub struct Machine {
    pub program: Arc<Program>,
    #[allow(dead_code, reason = "rayon has no tasks")]
    pub own: api::State,
    /// `None` for the global pool.
    pools: Vec<Option<Weak<ThreadPool>>>,
    ledger: Arc<Ledger>,
    blocks: blocks::Blocks,
    /// Each job that is running on top of a yield, and that yield.
    on_yields: Mutex<Vec<[Arc<Frame>; 2]>>,
    /// For each pool, the indices that a thread is using at this moment.
    indices: Vec<Vec<AtomicBool>>,
}

impl Machine {
    /// The pool that a step names.
    pub fn pool(&self, node: &Node) -> Option<Arc<ThreadPool>> {
        let pool = self.pools[node.pool?].as_ref()?;
        Some(pool.upgrade().expect("a pool outlasts the program's jobs"))
    }
}

/// Calls the method of the pool that a step names, or else the free function.
macro_rules! call {
    ($frame:expr, $node:expr, $name:ident($($argument:expr),*)) => {
        match $frame.machine.pool($node) {
            Some(pool) => pool.$name($($argument),*),
            None => $crate::api::$name($($argument),*),
        }
    };
}
pub(crate) use call;

/// Reports a broken promise, and ends the process.
pub fn fault(kind: &str, detail: impl std::fmt::Display) -> ! {
    println!("{kind}: {detail} (run {})", RUNS.load(SeqCst));
    std::process::exit(1)
}

/// Reads the arguments: a program, a seed, and how often to run it.
pub fn start() -> (Arc<Program>, u64, u64) {
    // The program's own panics do not pass through the hook.
    std::panic::set_hook(Box::new(|panic| {
        if panic.to_string().contains("deadlock!") {
            eprintln!("{panic}");
            fault("hang", "no thread can run");
        }
        fault("panic", panic)
    }));
    let [_, program, seed, runs] = &Vec::from_iter(std::env::args())[..] else {
        panic!("expected a program, a seed and a number of runs")
    };
    (Arc::new(program.parse().unwrap()), seed.parse().unwrap(), runs.parse().unwrap())
}
