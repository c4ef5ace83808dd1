//! Executions of the sleep protocol and the bell, for `proofs/Proofs/Sleep`.
//!
//! The protocol is the shipped one. The pool above it is a small one whose queues are only counts,
//! and whose workers follow scripts. Each has the place with its own number.
//!
//! | in a script | the worker |
//! |---|---|
//! | `c`, `r` | claims its place, releases it |
//! | `+`, `f`, `t` | submits a shared job, forks, takes any job that there is |
//! | `u` | makes its place unstealable, if it has no jobs |
//! | `s`, `x` | starts searching, stops |
//! | `z`, `g` | sleeps, makes a last scan without sleeping |
//! | `l`, `e` | lifts its bell's fence, restores it |
//! | `R` | makes the barrier ready |
//! | `.` | lets the others run |

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use loom::sync::atomic::AtomicUsize;
use loom::thread;

use crate::recorder::{act_as, acting_as, begin, describe, end_sampled, record, say};
use crate::scheduler::config::{Config, Steer};
use crate::scheduler::observe::Tally;
use crate::scheduler::sleep::{Awakening, Pool, Ringer, SleepState, Sleeper};
use crate::search::Search;
use crate::sync::SeqCst;
use crate::sync::model::{self, Barrier};
use crate::sync::steps::Step;

/// Gives the protocol's atomics the names that they have in the proof.
#[derive(Default)]
struct Names {
    /// For each atomic, the file that made it, and how many that file had made before.
    origins: HashMap<u64, (&'static str, u64)>,
    /// The workers on the idle stack.
    idle: Vec<u64>,
    is_built: bool,
}

impl Names {
    fn translate(&mut self, step: &Step<'_>) {
        let Some(atomic) = step.atomic else {
            if self.is_built && !matches!(step.what, "pin" | "unpin" | "retire") {
                say(&describe(step, ""), step.values);
            }
            return;
        };
        let file = atomic.made_at.file().rsplit('/').next().unwrap();
        if step.what == "new" {
            let earlier = self.origins.values().filter(|origin| origin.0 == file).count();
            self.origins.insert(atomic.number, (file, earlier as u64));
            return;
        }
        // A CAS that fails is a load. Orderings are left out, as total store order has no use for them.
        let (what, values) = match step.values {
            [_, _, seen, 0] => ("load", vec![*seen]),
            [old, new, _, _] => ("cas", vec![*old, *new]),
            values => (step.what, values.to_vec()),
        };
        match (self.origins[&atomic.number], what) {
            (("counter.rs", 0), _) => say(&format!("{what} searching"), &values),
            // The other counter is of the threads that are awake. At zero the pool has ended.
            (("counter.rs", _), "fetch_sub") if values == [1, 1] => end_sampled(),
            (("stack.rs", _), "load") => say("load idle", &[(values[0] != 0).into()]),
            (("stack.rs", _), _) if step.orderings[0] == crate::sync::Release => {
                self.idle.push(acting_as() as u64);
                say("push idle", &[acting_as() as u64]);
            }
            (("stack.rs", _), _) => say("pop idle", &[self.idle.pop().unwrap()]),
            (("bitset.rs", _), "fetch_and") => say("remove stealable", &[!values[0], values[1]]),
            (("bitset.rs", _), _) => say(&format!("{what} stealable"), &values),
            ((file @ ("bell.rs" | "occupancy.rs"), place), _) => {
                let name = file.trim_end_matches(".rs");
                say(&format!("{what} {name}"), &[&[place], &values[..]].concat());
            }
            // The rest belong to waiters and to parking.
            _ => {}
        }
    }
}

/// A queue. Each access is a read-modify-write, so that loom tries it in every order.
#[derive(Default)]
struct Jobs(AtomicUsize);

impl Jobs {
    fn push(&self) {
        self.0.fetch_add(1, SeqCst);
    }

    fn take(&self) -> bool {
        self.0.fetch_update(SeqCst, SeqCst, |jobs| jobs.checked_sub(1)).is_ok()
    }

    fn any(&self) -> bool {
        self.0.fetch_add(0, SeqCst) > 0
    }
}

struct SmallPool {
    state: SleepState,
    sleepers: Vec<Sleeper>,
    jobs: Vec<Jobs>,
    shared: Jobs,
    tally: Tally,
}

impl Pool for SmallPool {
    fn sleeper(&self, index: usize) -> &Sleeper {
        &self.sleepers[index]
    }

    fn sleepers(&self) -> impl Iterator<Item = &Sleeper> {
        self.sleepers.iter()
    }

    fn tally(&self, _: usize) -> &Tally {
        &self.tally
    }

    fn has_jobs_at(&self, index: usize) -> bool {
        let has_jobs = self.jobs[index].any();
        say("look at", &[index as u64, has_jobs.into()]);
        has_jobs
    }

    fn has_shared_jobs(&self) -> bool {
        let has_jobs = self.shared.any();
        say("look shared", &[has_jobs.into()]);
        has_jobs
    }

    fn has_broadcasts_at(&self, _: usize) -> bool {
        false
    }

    fn has_vacancy(&self) -> bool {
        false
    }

    fn fill_vacancy(&self) -> Option<bool> {
        None
    }

    fn spares_are_exhausted(&self) -> bool {
        false
    }

    fn alert_monitor(&self) {}

    fn is_called_from_a_place(&self) -> bool {
        false
    }
}

impl SmallPool {
    fn new(threads: usize) -> Self {
        let config = Config { threads, cpus: 2, spin: None, steer: Steer::Never };
        Self {
            state: SleepState::new(threads, &config),
            sleepers: (0..threads).map(|_| Sleeper::new()).collect(),
            jobs: (0..threads).map(|_| Jobs::default()).collect(),
            shared: Jobs::default(),
            tally: Tally::default(),
        }
    }

    fn follow(&self, me: usize, script: &str) {
        act_as(me);
        let (sleep, sleeper, mut is_searching) = (self.state.of(self), &self.sleepers[me], false);
        for call in script.chars() {
            match call {
                'c' => assert!(sleeper.occupancy.claim()),
                'r' => assert!(!sleeper.occupancy.release()),
                '+' => {
                    self.shared.push();
                    say("submit", &[]);
                    sleep.notify();
                }
                'f' => self.fork(me),
                't' => self.take(),
                'u' if !self.jobs[me].any() => sleep.make_unstealable(me),
                's' => is_searching = sleep.start_searching(),
                'x' if is_searching => {
                    is_searching = false;
                    sleep.stop_searching(me);
                }
                'u' | 'x' => {}
                'z' => match sleep.sleep(me, is_searching) {
                    Awakening::Ended => return,
                    awakening => is_searching = matches!(awakening, Awakening::ToSearch),
                },
                'g' => sleep.last_scan(me),
                'l' => sleeper.bell.lift_fence(),
                'e' => sleeper.bell.restore_fence(),
                'R' => {
                    model::set_barrier(Barrier::Fences);
                    say("register", &[]);
                }
                '.' => thread::yield_now(),
                _ => panic!("{call:?} is no call of a worker"),
            }
            say("done", &[is_searching.into()]);
        }
        sleep.drop_activity();
    }

    /// What a worker does after it has pushed a fork.
    fn fork(&self, me: usize) {
        self.jobs[me].push();
        say("fork", &[]);
        say("drain", &[]);
        let bell = &self.sleepers[me].bell;
        if bell.needs_answer() && bell.has_changed() && bell.answer().from(Ringer::Idle) {
            self.state.of(self).announce_fork(me);
        }
    }

    fn take(&self) {
        if self.shared.take() {
            say("take shared", &[]);
        } else if let Some(index) = self.jobs.iter().position(Jobs::take) {
            say("take from", &[index as u64]);
        }
    }
}

type Case = (Barrier, &'static [&'static str]);

fn run(&(barrier, scripts): &Case) {
    model::set_barrier(barrier);
    let names = Rc::new(RefCell::new(Names::default()));
    let listener = names.clone();
    begin(&[(barrier == Barrier::Fences).into()], move |step| {
        listener.borrow_mut().translate(step)
    });
    let pool = Rc::new(SmallPool::new(scripts.len()));
    names.borrow_mut().is_built = true;
    // The first worker has the unit of activity that a pool starts with.
    for _ in 1..scripts.len() {
        pool.state.of(&*pool).add_activity();
    }
    let spawn = |me| {
        let pool = pool.clone();
        thread::spawn(move || pool.follow(me, scripts[me]))
    };
    let others: Vec<_> = (1..scripts.len()).map(spawn).collect();
    pool.follow(0, scripts[0]);
    for other in others {
        other.join().unwrap();
    }
    end_sampled();
}

#[test]
fn sleep() {
    use Barrier::{Absent, Fences};
    record("sleep", || {
        let two: [Case; 9] = [
            (Fences, &["+t", "z"]),
            (Fences, &["+", "szx"]),
            (Fences, &["s.+x", "szx"]),
            (Fences, &["cftf", "z"]),
            (Fences, &["cftur", "z"]),
            (Fences, &["cftrsx", "z"]),
            (Absent, &["cftf", "z"]),
            (Absent, &["cftl.fe", "z"]),
            (Absent, &["cftl.eRfttuu", "g"]),
        ];
        Search::plain().preemptions(2).each(two, run);
        let three: [Case; 2] = [(Fences, &[".+", "zx", "+"]), (Fences, &["s.+x", "zxz", "+"])];
        Search::plain().preemptions(2).each(three, run);
    });
}
