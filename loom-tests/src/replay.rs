//! Running the same scripts on a state machine and on the real deque, to show that they agree.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::hash::Hash;

use purloin::deque::{Owner, Steal, Thief};

use crate::Model;
use crate::states::{Fault, System, explore};

/// The owner's thread. Thieves are numbered from 1.
pub const OWNER: usize = 0;

/// The ways out of `popTop` and `popBottom`, by the names that the real deque reports.
pub const EXITS: [&str; 8] = [
    "popTop: 4",
    "popTop: 10",
    "popTop: 11",
    "popBottom: 3",
    "popBottom: 9",
    "popBottom: 16",
    "popBottom: 18 after 13",
    "popBottom: 18 after 15",
];

/// An operation on a deque.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    /// The owner pushes this item, which is not zero.
    Push(u8),
    /// The owner pops.
    Pop,
    /// A thief steals.
    Steal,
}

/// What an operation returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reply {
    /// A push is done.
    Pushed,
    /// A pop or a steal got this item.
    Took(u8),
    /// A pop or a steal found nothing.
    Empty,
    /// A steal lost a race.
    Retry,
}

/// Takes the name of a path through the algorithm.
pub type Reached<'a> = &'a mut dyn FnMut(&'static str);

/// A model of a deque and its threads.
pub trait Machine: Clone + Debug + Eq + Hash + Send + Sync + 'static {
    /// Lets `thread` take one step. If it is between operations, the step begins `op`.
    fn advance(&mut self, thread: usize, op: Op, reached: Reached) -> Result<Option<Reply>, Fault>;

    /// Makes the oldest buffered store visible. Returns whether there was one.
    fn drain_one(&mut self) -> bool {
        false
    }

    /// Runs `op` from start to end, with no other thread running and no store left buffered.
    fn complete(&mut self, op: Op, reached: Reached) -> Result<Reply, Fault> {
        loop {
            let reply = self.advance(usize::from(op == Op::Steal), op, reached)?;
            while self.drain_one() {}
            if let Some(reply) = reply {
                return Ok(reply);
            }
        }
    }
}

/// The replies of each thread, and then of the pops that empty the deque afterwards.
pub type Outcome = Vec<Vec<Reply>>;

/// A race between the owner and some thieves.
#[derive(Clone, Debug)]
pub struct Script {
    setup: Vec<Op>,
    threads: Vec<Vec<Op>>,
}

impl Script {
    /// Reads `+` as a push of a new item, `-` as a pop and `s` as a steal. One thread runs `setup`.
    /// Then each of `threads`, the owner's first, runs on its own.
    pub fn new(setup: &str, threads: &[&str]) -> Self {
        let mut items = 1..;
        let mut parse = |text: &str| -> Vec<Op> {
            let op = |symbol| match symbol {
                '+' => Op::Push(items.next().unwrap()),
                '-' => Op::Pop,
                's' => Op::Steal,
                _ => panic!("{symbol:?} is not an operation"),
            };
            text.chars().map(op).collect()
        };
        Self { setup: parse(setup), threads: threads.iter().map(|text| parse(text)).collect() }
    }

    /// The outcomes of every schedule of `machine`.
    pub fn outcomes(&self, machine: impl Machine) -> BTreeSet<Outcome> {
        explore(Race { script: self.clone(), machine }).0
    }

    /// The outcomes of the real deque, under every schedule that `model` explores.
    pub fn real_outcomes(&self, model: Model) -> BTreeSet<Outcome> {
        let script = self.clone();
        model.explore(move || script.run_real()).values
    }

    fn run_real(&self) -> Outcome {
        let owner = Owner::new();
        let thief = owner.thief();
        self.setup.iter().for_each(|&op| _ = apply(&owner, &thief, op));
        let spawn = |ops: &Vec<Op>| {
            let (thief, steals) = (thief.clone(), ops.len());
            // The handle comes back, so that loom need not order its drop.
            loom::thread::spawn(move || ((0..steals).map(|_| steal(&thief)).collect(), thief))
        };
        let thieves: Vec<_> = self.threads[1..].iter().map(spawn).collect();
        let own = self.threads[OWNER].iter().map(|&op| apply(&owner, &thief, op)).collect();
        let joined: Vec<_> = thieves.into_iter().map(|thread| thread.join().unwrap()).collect();
        let left = std::iter::from_fn(|| owner.pop()).map(Reply::Took).collect();
        [own].into_iter().chain(joined.into_iter().map(|it| it.0)).chain([left]).collect()
    }
}

fn apply(owner: &Owner<u8>, thief: &Thief<u8>, op: Op) -> Reply {
    match op {
        Op::Push(item) => {
            owner.push(item);
            Reply::Pushed
        }
        Op::Pop => owner.pop().map_or(Reply::Empty, Reply::Took),
        Op::Steal => steal(thief),
    }
}

fn steal(thief: &Thief<u8>) -> Reply {
    match thief.steal() {
        Steal::Success(item) => Reply::Took(item),
        Steal::Empty => Reply::Empty,
        Steal::Retry => Reply::Retry,
    }
}

/// Every string of `length` symbols.
pub fn words(symbols: &str, length: usize) -> Vec<String> {
    (0..length).fold(vec![String::new()], |words, _| {
        words.iter().flat_map(|word| symbols.chars().map(move |it| format!("{word}{it}"))).collect()
    })
}

/// Asserts that on one thread, in every script of `length` operations, each operation of `machine`
/// returns what the real one does and takes the same paths. Returns the paths.
pub fn assert_same_alone(
    length: usize,
    machine: &impl Machine,
    model: impl Fn() -> Model,
) -> BTreeSet<&'static str> {
    /// As many scripts as stay within loom's limit on the length of an execution.
    const BATCH: usize = 128;
    let scripts: Vec<_> =
        words("+-s", length).iter().map(|it| Script::new(it, &[]).setup).collect();
    let mut all_paths = BTreeSet::new();
    for batch in scripts.chunks(BATCH) {
        let copy = batch.to_vec();
        let run = move || copy.iter().map(|ops| real_trace(ops)).collect::<Vec<_>>();
        let real = Vec::from_iter(model().explore(run).values);
        assert_eq!(real.len(), 1, "one thread has one outcome");
        for (ops, real) in batch.iter().zip(&real[0]) {
            assert_eq!(&trace(ops, machine.clone()), real, "{ops:?}");
            all_paths.extend(real.iter().flat_map(|(_, paths)| paths.keys()));
        }
    }
    all_paths
}

/// Each operation's reply, and how often it took each path.
type Trace = Vec<(Reply, BTreeMap<&'static str, u64>)>;

fn trace(ops: &[Op], mut machine: impl Machine) -> Trace {
    let run = |&op| {
        let mut paths = BTreeMap::new();
        let reply = machine.complete(op, &mut |path| *paths.entry(path).or_default() += 1);
        (reply.unwrap(), paths)
    };
    ops.iter().map(run).collect()
}

fn real_trace(ops: &[Op]) -> Trace {
    let owner = Owner::new();
    let thief = owner.thief();
    let run = |&op| {
        purloin::model::take_reached();
        let reply = apply(&owner, &thief, op);
        let mut paths = purloin::model::take_reached();
        // This marks a moment inside a steal. The machines name only the ways out of one.
        paths.remove("popTop: 5");
        // The machines have a plain array for a ring.
        paths.retain(|path, _| path.starts_with("pop") || path.starts_with("bias"));
        (reply, paths)
    };
    ops.iter().map(run).collect()
}

#[derive(Debug)]
struct Race<M> {
    script: Script,
    machine: M,
}

#[derive(Clone, Debug, PartialEq)]
enum Turn {
    Thread(usize),
    Drain,
    Finish,
}

impl<M: Machine> System for Race<M> {
    type State = (M, Outcome);
    type Move = Turn;
    type Note = Outcome;

    fn starts(&self) -> Vec<Self::State> {
        let mut machine = self.machine.clone();
        self.script.setup.iter().for_each(|&op| _ = machine.complete(op, &mut |_| ()).unwrap());
        vec![(machine, vec![Vec::new(); self.script.threads.len()])]
    }

    fn moves(&self, (_, replies): &Self::State, turns: &mut Vec<Turn>) {
        let is_busy = |&thread: &usize| replies[thread].len() < self.script.threads[thread].len();
        turns.extend((0..replies.len()).filter(is_busy).map(Turn::Thread));
        turns.push(if turns.is_empty() { Turn::Finish } else { Turn::Drain });
    }

    fn step(
        &self,
        (machine, replies): &mut Self::State,
        turn: Turn,
        note: &mut dyn FnMut(Outcome),
    ) -> Result<(), Fault> {
        match turn {
            Turn::Thread(thread) => {
                let op = self.script.threads[thread][replies[thread].len()];
                replies[thread].extend(machine.advance(thread, op, &mut |_| ())?);
            }
            Turn::Drain => _ = machine.drain_one(),
            Turn::Finish => {
                let (mut machine, mut left) = (machine.clone(), Vec::new());
                while let took @ Reply::Took(_) = machine.complete(Op::Pop, &mut |_| ())? {
                    left.push(took);
                }
                note(replies.iter().cloned().chain([left]).collect());
            }
        }
        Ok(())
    }
}
