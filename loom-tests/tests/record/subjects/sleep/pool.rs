//! A pool for the sleep protocol to run in.
//!
//! The protocol is the shipped one. The pool above it is a small one whose queues are only counts,
//! and whose workers follow scripts. Each has the place with its own number.
//!
//! | in a script | the worker |
//! |---|---|
//! | `c`, `r` | claims its place, releases it |
//! | `+`, `f`, `t` | submits a shared job, forks, takes any job that there is |
//! | `p` | spawns a job at its own place |
//! | `u` | makes its place unstealable, if it has no jobs |
//! | `s`, `x`, `q` | starts searching, stops, gives up |
//! | `z`, `g` | sleeps, makes a last scan without sleeping |
//! | `l`, `e` | lifts its bell's fence, restores it |
//! | `R` | makes the barrier ready |
//! | `.` | lets the others run |

use loom::sync::atomic::AtomicUsize;
use loom::thread;

use crate::recorder::{act_as, say};
use crate::scheduler::config::{Config, Steer};
use crate::scheduler::observe::Tally;
use crate::scheduler::sleep::{Awakening, Pool, Ringer, SleepState, Sleeper};
use crate::sync::SeqCst;
use crate::sync::model::{self, Barrier};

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

pub struct SmallPool {
    pub state: SleepState,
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
    pub fn new(threads: usize) -> Self {
        let config = Config { threads, cpus: 2, spin: None, steer: Steer::Never };
        Self {
            state: SleepState::new(threads, &config),
            sleepers: (0..threads).map(|_| Sleeper::new()).collect(),
            jobs: (0..threads).map(|_| Jobs::default()).collect(),
            shared: Jobs::default(),
            tally: Tally::default(),
        }
    }

    pub fn follow(&self, me: usize, script: &str) {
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
                'p' => {
                    self.jobs[me].push();
                    say("spawn", &[]);
                    say("drain", &[]);
                    sleep.notify_at(me);
                }
                't' => self.take(),
                'u' if !self.jobs[me].any() => sleep.make_unstealable(me),
                's' => is_searching = sleep.start_searching(),
                'x' if is_searching => {
                    is_searching = false;
                    sleep.stop_searching(me);
                }
                'q' if is_searching => {
                    is_searching = false;
                    say("give up", &[]);
                    sleep.give_up(me, true);
                }
                'u' | 'x' | 'q' => {}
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
