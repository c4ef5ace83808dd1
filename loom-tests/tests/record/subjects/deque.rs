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
use std::ptr::without_provenance_mut;
use std::rc::Rc;

use loom::thread::{self, ThreadId};
use loom_tests::history::{Scripts, every_script};

use crate::deque::{Deque, Steal, Stopped, Word};
use crate::recorder::{act_as, arrival, begin, describe, end, record, say};
use crate::search::Search;
use crate::sync::model::{self, Barrier};
use crate::sync::steps::Step;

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
    /// The threads that are pinned, and whether each has loaded `ring` under its present pin.
    pinned: HashMap<ThreadId, bool>,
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
            ("pin", _) => {
                self.pinned.insert(me, false);
                return;
            }
            ("unpin", _) => {
                self.pinned.remove(&me);
                return;
            }
            (_, Some(slot)) if name == "slot" => {
                values = [&self.slots[&slot.number][..], &values].concat();
            }
            ("retire", _) | (_, Some(_)) if name == "ring" => {
                values[0] = *self.ring_at.entry(values[0]).or_insert(self.rings - 1);
            }
            _ => {}
        }
        if self.is_built {
            let pinned = if self.is_protected(me, step.what, name) { "pinned " } else { "" };
            say(&format!("{pinned}{}", describe(step, name)), &values);
            // Every load that is recorded sees the latest store, as if the buffer drained at once.
            if step.what == "store" {
                say("drain", &[]);
            }
        }
    }

    /// Returns whether a pin protects an access. It protects a slot only if the ring was loaded
    /// under the same pin.
    fn is_protected(&mut self, thread: ThreadId, what: &str, name: &str) -> bool {
        let Some(has_ring) = self.pinned.get_mut(&thread) else { return false };
        *has_ring |= (what, name) == ("load", "ring");
        *has_ring || name != "slot"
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

/// Makes the calls of a script, and records each with its result.
struct Caller {
    deque: Deque,
    thieves: RefCell<Vec<ThreadId>>,
    pushes: Cell<u64>,
    /// What the owner has pushed and not popped.
    pushed: RefCell<Vec<u64>>,
}

impl Caller {
    fn call(&self, call: char) {
        if let 's' | 'd' = call {
            act_as(1 + arrival(&self.thieves));
            return self.steal(call == 's');
        }
        act_as(0);
        // SAFETY: only the first script has the owner's calls.
        let owner = unsafe { self.deque.owner() };
        match call {
            '+' => self.push(|item| owner.push(item)),
            'u' => self.push(|item| owner.push_unheeding(item)),
            '-' => self.pop(|_| owner.pop().map(|item| item as u64)),
            'j' => self.pop(|newest| match owner.retract() {
                Ok(_) => newest,
                Err(Stopped::Unbiased) if owner.keeps_item() => newest,
                Err(stopped) => {
                    if matches!(stopped, Stopped::Unbiased) {
                        _ = owner.is_quiet();
                    }
                    owner.finish_pop(stopped).map(|item| item as u64)
                }
            }),
            '|' => {
                owner.seal();
                say("seal", &[]);
            }
            'g' => owner.give_up_bias(),
            'k' => owner.shrink(),
            '?' => _ = (owner.offers(1), owner.newest()),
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
        say("cells", &owner.cells().map(u64::from));
    }

    fn push(&self, push: impl Fn(Word)) {
        let item = self.pushes.get() + 1;
        self.pushes.set(item);
        self.pushed.borrow_mut().push(item);
        say("call push", &[item]);
        push(without_provenance_mut(item as usize));
        say("return pushed", &[]);
    }

    /// `pop` is told the newest item, as a `join` knows it.
    fn pop(&self, pop: impl Fn(Option<u64>) -> Option<u64>) {
        let newest = self.pushed.borrow_mut().pop();
        say("call pop", &[]);
        match pop(newest) {
            Some(item) => say("return item", &[item]),
            None => say("return empty", &[]),
        }
    }

    fn steal(&self, wants: bool) {
        let has_declined = Cell::new(false);
        let wanted = || {
            has_declined.set(!wants);
            wants
        };
        say("call steal", &[]);
        match self.deque.steal_if(wanted, || ()) {
            Steal::Success(item) => say("return item", &[item as u64]),
            Steal::Empty if has_declined.get() => say("return declined", &[]),
            Steal::Empty => say("return empty", &[]),
            Steal::Retry => say("return retry", &[]),
        }
    }
}

/// The barrier, or `None` for a deque that may never be biased, and the scripts.
type Case = (Option<Barrier>, Scripts);

fn run((barrier, scripts): &Case) {
    let (may_bias, barrier) = (barrier.is_some(), barrier.unwrap_or(Barrier::Absent));
    model::set_barrier(barrier);
    let names = Rc::new(RefCell::new(Names::default()));
    let listener = names.clone();
    let start = [CAPACITY.into(), may_bias.into(), (barrier != Barrier::Absent).into()];
    begin(&start, move |step| listener.borrow_mut().translate(step));
    let deque = if may_bias { Deque::biased() } else { Deque::open() };
    names.borrow_mut().is_built = true;
    let (thieves, pushes, pushed) = Default::default();
    let caller = Rc::new(Caller { deque, thieves, pushes, pushed });
    let kept = caller.clone();
    _ = scripts.run(move |call| caller.call(call));
    end();
    drop(kept);
}

/// Rings grow and shrink soon, and the bias returns after `quiet_pops`.
fn explore(search: Search, quiet_pops: u32, cases: impl IntoIterator<Item = Case>) {
    model::tune("first capacity", CAPACITY);
    model::tune("kept capacity", CAPACITY);
    model::tune("quiet pops", quiet_pops);
    search.each(cases, run);
}

const OPEN: Option<Barrier> = None;
const UNREADY: Option<Barrier> = Some(Barrier::Absent);
const BIASED: Option<Barrier> = Some(Barrier::Fences);
/// The barrier seems ready, and fails when it is called.
const FAILING: Option<Barrier> = Some(Barrier::Handshake);

fn one_thread() {
    for barrier in [OPEN, BIASED] {
        let scripts = every_script("+-s", 4..=4);
        explore(
            Search::plain(),
            1,
            scripts.iter().map(|script| (barrier, Scripts::new(script, &[""]))),
        );
    }
    let long = [
        "+++++s----+s--+",
        "+s?+s+s++s+++sss-k--",
        "uuu|jj?|ju|?dj?djkj",
        "uuuuus?jjjj|uujgj?jjj",
        "+++++s+s------+++s--",
    ];
    for barrier in [OPEN, UNREADY, BIASED, FAILING] {
        explore(Search::plain(), 3, long.map(|script| (barrier, Scripts::new(script, &[""]))));
    }
    // Only when the bias is about to return does `is_quiet` look at the deque.
    explore(Search::plain(), 1, [(OPEN, Scripts::new("uj", &[""]))]);
    explore(Search::plain(), 1, [(UNREADY, Scripts::new("++++-R--Xs+s--", &[""]))]);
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
    explore(Search::every_race().preemptions(3), 1, against_one_thief);
    let against_two = [race(OPEN, "++", &["-", "s", "s"]), race(BIASED, "+", &["", "s", "s"])];
    explore(Search::plain().preemptions(2), 1, against_two);
}

#[test]
fn deque() {
    record("deque", || {
        one_thread();
        races();
    });
}
