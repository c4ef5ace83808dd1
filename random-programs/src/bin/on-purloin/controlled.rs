//! The world of shuttle's threads, where a seed decides every switch and a deadlock is seen at once.
//!
//! An execution's first thread is its *timekeeper*. It runs when no other thread can, and lets the
//! first timeout pass. When that leads nowhere it leaves, and shuttle reports the deadlock.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use purloin::model::{self, Barrier};
use random_programs::{Kind, Op, Program};
use shuttle::scheduler::{PctScheduler, RandomScheduler, Schedule, Scheduler, Task, TaskId};
use shuttle::{Config, FailurePersistence, MaxSteps, Runner};
pub use shuttle::{sync, thread, thread_local};

use crate::machine::{self, Ledger, PROGRESS, fault, live_heap};

/// So many timeouts in a row, with no step of the program between them, are a deadlock.
const FRUITLESS_TIMEOUTS: u32 = 500;
/// Threads that switch so often without progress are spinning, and time passes meanwhile.
const SPINNING: u64 = 2_000;
/// And so many are a livelock.
const LIVELOCK: u64 = 100 * SPINNING;
/// How many executions share a strategy, a tuning and their stacks.
const BATCH: u64 = 10;

std::thread_local! {
    /// Whether the timekeeper was last chosen because no other thread could run.
    static IS_ALONE: Cell<bool> = const { Cell::new(false) };
    /// The thread that waits for all others to sleep.
    static RESTING: RefCell<Option<thread::Thread>> = const { RefCell::new(None) };
}

pub fn is_late() -> bool {
    false
}

pub fn is_traced() -> bool {
    static RUN: LazyLock<Option<u64>> = LazyLock::new(|| std::env::var("TRACE").ok()?.parse().ok());
    *RUN == Some(machine::RUNS.load(SeqCst))
}

pub fn pause(is_long: bool) {
    (0..if is_long { 6 } else { fastrand::u8(..2) }).for_each(|_| thread::yield_now());
}

pub fn sleep(_is_long: bool) {
    pause(true);
}

/// The schedule already decides every switch.
pub fn between_steps() {}

/// Often waits until every other thread sleeps with no timeout, as those of a pool at rest must.
pub fn perhaps_rest() {
    if fastrand::bool() {
        RESTING.set(Some(thread::current()));
        while RESTING.with_borrow(Option::is_some) {
            thread::park();
        }
    }
}

/// `may_misjudge` is whether threads that could run may seem blocked, as when the system preempts them.
fn keep_time(may_misjudge: bool) {
    let (mut progress, mut fruitless) = (0, 0);
    while fruitless < FRUITLESS_TIMEOUTS {
        thread::yield_now();
        let (now, is_alone) = (PROGRESS.load(SeqCst), IS_ALONE.get());
        (progress, fruitless) =
            (now, if now == progress { fruitless + u32::from(is_alone) } else { 0 });
        // Threads that are blocked now may have computed until a moment ago.
        let computes = if is_alone {
            fruitless < 3 && fastrand::bool()
        } else {
            !may_misjudge || fastrand::bool()
        };
        if !model::expire_timer(computes) && is_alone {
            let Some(resting) = RESTING.take() else { return };
            resting.unpark();
        }
    }
    if RESTING.take().is_some() {
        fault("restless", "a pool with no jobs keeps setting timers");
    }
}

/// One of shuttle's schedulers, kept from what would make no sense here.
struct Director {
    strategy: Box<dyn Scheduler + Send>,
    rng: Rng,

    /// Whether a timeout may also pass while other threads could run.
    is_hasty: bool,
    progress: u64,
    idle_steps: u64,
}

impl Scheduler for Director {
    fn new_execution(&mut self) -> Option<Schedule> {
        // SAFETY: a runner calls this only between executions.
        unsafe { model::between_executions() };
        self.idle_steps = 0;
        self.strategy.new_execution()
    }

    fn next_task(
        &mut self,
        tasks: &[&Task],
        current: Option<TaskId>,
        yields: bool,
    ) -> Option<TaskId> {
        let now = PROGRESS.load(SeqCst);
        self.idle_steps = if now == self.progress { self.idle_steps + 1 } else { 0 };
        self.progress = now;
        if self.idle_steps > LIVELOCK {
            fault("spin", "threads spin without end");
        }

        let timekeeper = TaskId::from(0);
        let can_run = |id| tasks.iter().any(|task| task.id() == id && task.runnable());
        let goes_on = current.is_some_and(can_run);
        // Every thread would see itself panicking while one was stopped in the middle of unwinding.
        let is_bound = current == Some(timekeeper) || std::thread::panicking();
        // Early timeouts without end would keep a crowd of watchers awake, and so hide their stall.
        let is_early = self.is_hasty && self.idle_steps < 10 * SPINNING && self.rng.u8(..16) == 0;
        let is_due = self.idle_steps % SPINNING == SPINNING - 1 || is_early;
        if goes_on && !yields && is_bound {
            return current;
        }

        // shuttle also offers parked threads, but waking one for no reason would hide a lost wake-up.
        let is_ready = |task: &&Task| task.runnable() && task.id() != timekeeper;
        let ready: Vec<_> = tasks.iter().copied().filter(is_ready).collect();
        if ready.is_empty() || is_due && can_run(timekeeper) {
            IS_ALONE.set(ready.is_empty());
            return Some(timekeeper);
        }
        // No system lets a spinning thread keep the others off their processors for ever.
        let yields = yields || self.idle_steps % SPINNING == SPINNING / 2;
        self.strategy.next_task(&ready, current, yields && goes_on && current != Some(timekeeper))
    }

    fn next_u64(&mut self) -> u64 {
        self.strategy.next_u64()
    }
}

/// Makes rare paths common, in a way that `rng` picks.
fn tune(rng: &mut Rng) {
    model::reset();
    model::set_barrier([Barrier::Absent, Barrier::Fences, Barrier::Fences][rng.usize(..3)]);
    model::tune("longest gap", [4, 16, 32, 64, 128][rng.usize(..5)]);
    model::tune("spares", 64);
    model::tune("callers", 16);
    model::tune("mailboxes", [2, 32][rng.usize(..2)]);
    model::tune("arena", rng.u32(..2));
    model::tune("spins", rng.u32(..3));
    model::tune("cpus", [1, 2, 8][rng.usize(..3)]);
    for (name, small) in [
        ("first capacity", 2),
        ("quiet pops", 2),
        ("credit", 2),
        ("roster slack", 1),
        ("spent slack", 1),
        ("kept capacity", 2),
        ("crowd", 1),
    ] {
        if rng.bool() {
            model::tune(name, small);
        }
    }
}

fn run_batch(program: &Arc<Program>, rng: &mut Rng, runs: u64) {
    tune(rng);
    fastrand::seed(rng.u64(..));
    let strategy: Box<dyn Scheduler + Send> = if rng.bool() {
        let depth = [2, 3, 5, 10, 30][rng.usize(..5)];
        Box::new(PctScheduler::new_from_seed(rng.u64(..), depth, runs as usize))
    } else {
        Box::new(RandomScheduler::new_from_seed(rng.u64(..), runs as usize))
    };
    // Needless relief could run a claim on top of its task, in a pool without spares.
    let has_handler = program.pools.iter().any(|pool| pool.kind == Kind::Handler);
    let may_misjudge = rng.bool() && !(has_handler && program.has(Op::CLAIMING));
    let is_hasty = rng.bool();
    let director = Director { strategy, rng: rng.fork(), is_hasty, progress: 0, idle_steps: 0 };

    let mut config = Config::new();
    (config.max_steps, config.failure_persistence) = (MaxSteps::None, FailurePersistence::None);
    config.silence_warnings = true;
    let program = program.clone();
    Runner::new(director, config).run(move || {
        let program = program.clone();
        thread::spawn(move || {
            let ledger = Arc::new(Ledger::default());
            machine::build_global(&program, &ledger);
            machine::run(&program, &ledger);
            // SAFETY: the callers have been joined, and every job has ended.
            unsafe { model::drop_global_pool() };
        });
        keep_time(may_misjudge);
    });
}

/// The live bytes that no later execution will free or use again.
fn heap_at_rest() -> usize {
    model::reset();
    // shuttle keeps the last schedule, so this makes that always the same.
    Runner::new(RandomScheduler::new_from_seed(0, 1), Config::new()).run(|| ());
    live_heap()
}

/// A lock that is not the facade's would stop shuttle itself.
fn watch_for_real_blocks() {
    loop {
        let before = machine::RUNS.load(SeqCst);
        std::thread::sleep(std::time::Duration::from_secs(60));
        if machine::RUNS.load(SeqCst) == before {
            fault("stuck", "one execution took over a minute");
        }
    }
}

/// Runs the program that the arguments give.
pub fn main() {
    let (program, seed, runs) = machine::start();
    let has_started = Arc::new(std::sync::Barrier::new(2));
    let starts = has_started.clone();
    std::thread::spawn(move || (starts.wait(), watch_for_real_blocks()));
    // A thread's start allocates, which must not be taken for a leak.
    has_started.wait();
    let (mut rng, mut levels) = (Rng::with_seed(seed), Vec::with_capacity(runs as usize));
    for first in (0..runs).step_by(BATCH as usize) {
        run_batch(&program, &mut rng, BATCH.min(runs - first));
        levels.push(heap_at_rest());
    }
    // The first batch fills the statics.
    if levels.last() > levels.first() {
        fault("memory", format_args!("the live bytes after each batch were {levels:?}"));
    }
    println!("passed {runs}");
}
