//! Executions of the deque, for `proofs/Proofs/Deque`.
//!
//! | in a script | the call |
//! |---|---|
//! | `+`, `u` | `push`, `push_unheeding` |
//! | `-`, `j` | `pop`, and a pop as a `join` makes it |
//! | `s`, `d` | `steal`, and a `steal_if` that declines |
//! | `\|`, `g`, `k`, `?` | `seal`, `give_up_bias`, `shrink`, and the calls that only read |
//! | `R`, `X` | the barrier becomes ready, or is refused |

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use loom::thread::{self, ThreadId};
use loom_tests::Model;
use loom_tests::history::{Scripts, every_script};
use purloin::deque::{Owner, Steal, Thief};
use purloin::model::{self, Barrier, Step};

use crate::recorder::{act_as, arrival, begin, describe, end, record, say};

const CAPACITY: u32 = 2;

/// Gives the deque's atomics the names that they have in the proof.
#[derive(Default)]
struct Names {
    /// For each slot, the number of its ring and its position there.
    slots: HashMap<u64, [u64; 2]>,
    /// The slots that have been made since the last step of another kind. They are a new ring.
    fresh: Vec<u64>,
    rings: u64,
    ring_at: HashMap<u64, u64>,
    pinned: Vec<ThreadId>,
    is_built: bool,
}

impl Names {
    fn translate(&mut self, step: &Step<'_>) {
        let name = match step.atomic {
            Some(atomic) if atomic.made_at.file().ends_with("ring.rs") => "slot",
            Some(atomic) if atomic.type_name.ends_with("AtomicU64") => "age",
            Some(atomic) if atomic.type_name.ends_with("AtomicU32") => "bot",
            _ => "ring",
        };
        if (step.what, name) == ("new", "slot") {
            return self.fresh.extend(step.atomic.map(|slot| slot.number));
        }
        self.number_new_ring();
        let (me, mut values) = (thread::current().id(), step.values.to_vec());
        match (step.what, step.atomic) {
            ("pin", _) => return self.pinned.push(me),
            ("unpin", _) => return self.pinned.retain(|&thread| thread != me),
            (_, Some(slot)) if name == "slot" => {
                values = [&self.slots[&slot.number][..], &values].concat();
            }
            ("retire", _) | (_, Some(_)) if name == "ring" => {
                values[0] = *self.ring_at.entry(values[0]).or_insert(self.rings - 1);
            }
            _ => {}
        }
        if self.is_built {
            let pinned = if self.pinned.contains(&me) { "pinned " } else { "" };
            say(&format!("{pinned}{}", describe(step, name)), &values);
            // Every load that is recorded sees the latest store, as if the buffer drained at once.
            if step.what == "store" {
                say("drain", &[]);
            }
        }
    }

    fn number_new_ring(&mut self) {
        if self.fresh.is_empty() {
            return;
        }
        if self.is_built {
            say("allocate", &[self.rings, self.fresh.len() as u64]);
        }
        for (position, slot) in self.fresh.drain(..).enumerate() {
            self.slots.insert(slot, [self.rings, position as u64]);
        }
        self.rings += 1;
    }
}

struct Caller {
    owner: Owner<usize>,
    thief: Thief<usize>,
    thieves: RefCell<Vec<ThreadId>>,
    pushes: Cell<usize>,
    /// What the owner has pushed and not popped.
    pushed: RefCell<Vec<usize>>,
}

impl Caller {
    fn call(&self, call: char) {
        if let 's' | 'd' = call {
            act_as(1 + arrival(&self.thieves));
            return self.steal(call);
        }
        act_as(0);
        match call {
            '+' => self.push(Owner::push),
            'u' => self.push(Owner::push_unheeding),
            '-' => self.pop(|owner, _| owner.pop()),
            'j' => self.pop(Owner::take_back),
            '|' => {
                self.owner.seal();
                say("seal", &[]);
            }
            'g' => self.owner.give_up_bias(),
            'k' => self.owner.shrink(),
            '?' => self.owner.look(),
            'R' => {
                model::set_barrier(Barrier::Fences);
                say("register", &[]);
            }
            'X' => {
                model::set_barrier(Barrier::Absent);
                say("refuse", &[]);
            }
            _ => panic!("{call:?} is no call of a deque"),
        }
        say("cells", &self.owner.cells().map(u64::from));
    }

    fn push(&self, push: impl Fn(&Owner<usize>, usize)) {
        let item = self.pushes.get() + 1;
        self.pushes.set(item);
        self.pushed.borrow_mut().push(item);
        say("call push", &[item as u64]);
        push(&self.owner, item);
        say("return pushed", &[]);
    }

    fn pop(&self, pop: impl Fn(&Owner<usize>, usize) -> Option<usize>) {
        let newest = self.pushed.borrow_mut().pop().unwrap_or(0);
        say("call pop", &[]);
        match pop(&self.owner, newest) {
            Some(item) => say("return item", &[item as u64]),
            None => say("return empty", &[]),
        }
    }

    fn steal(&self, call: char) {
        say("call steal", &[]);
        if call == 'd' {
            return say(if self.thief.decline() { "return declined" } else { "return empty" }, &[]);
        }
        match self.thief.steal() {
            Steal::Success(item) => say("return item", &[item as u64]),
            Steal::Empty => say("return empty", &[]),
            Steal::Retry => say("return retry", &[]),
        }
    }
}

#[derive(Debug)]
struct Case {
    /// `None` for a deque that may never be biased.
    barrier: Option<Barrier>,
    scripts: Scripts,
}

fn run(case: &Case) {
    let barrier = case.barrier.unwrap_or(Barrier::Absent);
    model::set_barrier(barrier);
    let names = Rc::new(RefCell::new(Names::default()));
    let listener = names.clone();
    let start =
        [CAPACITY.into(), case.barrier.is_some().into(), (barrier != Barrier::Absent).into()];
    begin(&start, move |step| listener.borrow_mut().translate(step));
    let owner = if case.barrier.is_some() { Owner::new() } else { Owner::never_biased() };
    names.borrow_mut().is_built = true;
    let (thieves, pushes, pushed) = Default::default();
    let caller = Rc::new(Caller { thief: owner.thief(), owner, thieves, pushes, pushed });
    let kept = caller.clone();
    _ = case.scripts.run(move |call| caller.call(call));
    end();
    drop(kept);
}

/// Rings grow and shrink soon, and the bias returns after this many quiet pops.
fn model(quiet_pops: u32) -> Model {
    let model = Model::new("recorded deque").tune("quiet pops", quiet_pops);
    model.tune("first capacity", CAPACITY).tune("kept capacity", CAPACITY)
}

fn explore(model: Model, cases: impl IntoIterator<Item = (Option<Barrier>, Scripts)>) {
    let cases = cases.into_iter().map(|(barrier, scripts)| Case { barrier, scripts });
    _ = model.explore_each(cases, run, |()| Ok(()));
}

const OPEN: Option<Barrier> = None;
const UNREADY: Option<Barrier> = Some(Barrier::Absent);
const BIASED: Option<Barrier> = Some(Barrier::Fences);
/// The barrier seems ready, and fails when it is called.
const FAILING: Option<Barrier> = Some(Barrier::Handshake);

fn one_thread() {
    for barrier in [OPEN, BIASED] {
        let scripts = every_script("+-s", 4..=4);
        explore(model(1), scripts.iter().map(|script| (barrier, Scripts::new(script, &[""]))));
    }
    let long = [
        "+++++s----+s--+",
        "+s?+s+s++s+++sss-k--",
        "uuu|jj?|ju|?dj?djkj",
        "uuuuus?jjjj|uujgj?jjj",
        "+++++s+s------+++s--",
    ];
    for barrier in [OPEN, UNREADY, BIASED, FAILING] {
        explore(model(3), long.map(|script| (barrier, Scripts::new(script, &[""]))));
    }
    explore(model(1), [(UNREADY, Scripts::new("++++-R--Xs+s--", &[""]))]);
}

fn races() {
    let race = |barrier, setup, threads: &[&str]| (barrier, Scripts::new(setup, threads));
    let against_one_thief = [
        race(OPEN, "+", &["-+", "s"]),
        race(OPEN, "++", &["j-", "s"]),
        race(OPEN, "++", &["+", "s"]),
        race(OPEN, "+++ss", &["+++", "s"]),
        race(OPEN, "+++++--ss", &["k", "s"]),
        race(BIASED, "+", &["-", "s"]),
        race(BIASED, "++", &["-", "s"]),
        race(BIASED, "+", &["+", "s"]),
        race(BIASED, "+", &["g", "s"]),
        race(BIASED, "++++s-", &["-", "s"]),
        race(BIASED, "++++s-", &["-X", "s"]),
        race(FAILING, "+s+", &["--+", "s"]),
    ];
    explore(model(1).every_race().preemptions(3), against_one_thief);
    let against_two = [race(OPEN, "++", &["-", "s", "s"]), race(BIASED, "+", &["", "s", "s"])];
    explore(model(1).preemptions(2), against_two);
}

#[test]
fn deque() {
    record("deque", || {
        one_thread();
        races();
    });
}
