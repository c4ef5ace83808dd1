//! More threads than processors, with random pauses, over every structure and a pool at once.
//!
//! `PURLOIN_TEST_OPERATIONS` sets the length. For a billion in each fence mode:
//!
//! ```text
//! PURLOIN_TEST_OPERATIONS=1000000000 PURLOIN_TEST_TIMEOUT=3600 \
//!     cargo test --release --test stress -- --nocapture soak fenced
//! ```

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use purloin::deque::{Owner, Thief};
use purloin::{Counter, Stack, ThreadPool};

use crate::support::*;

const COUNTER_LIMIT: usize = 5;

/// The number of some random items, and their sum. One that is lost or doubled changes both.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Digest(u64, usize);

impl Digest {
    fn add(&mut self, item: usize) {
        self.merge(Digest(1, item));
    }

    fn merge(&mut self, other: Digest) {
        *self = Digest(self.0 + other.0, self.1.wrapping_add(other.1));
    }
}

struct Shared {
    thieves: Vec<Thief<usize>>,
    stack: Stack<usize>,
    counter: Counter,
    pool: ThreadPool,
    /// Detached jobs that have run.
    detached: Arc<AtomicU64>,
}

/// What threads have done. An operation is one call of a structure, or one job given to the pool.
#[derive(Debug, Default)]
struct Totals {
    operations: [u64; ACTIVITIES.len()],
    given: Digest,
    taken: Digest,
    stolen: u64,
    net_increments: i64,
    detached: u64,
}

struct Actor<'a> {
    shared: &'a Shared,
    owner: Owner<usize>,
    rng: Rng,
    totals: Totals,
}

/// Does a burst of about this size, and returns the number of operations.
type Activity = fn(&mut Actor<'_>, u64) -> u64;

const ACTIVITIES: [(&str, Activity); 7] = [
    ("push or pop", |actor, size| actor.own(size * 4)),
    ("steal", |actor, size| actor.steal(size / 2)),
    ("stack", |actor, size| actor.stack(size)),
    ("counter", |actor, size| actor.count(size / 2)),
    ("join", |actor, size| actor.join(size * 4)),
    ("scope task", |actor, size| actor.scope(size)),
    ("detached job", |actor, size| actor.detach(size / 4)),
];

/// Now and then stops for a moment, or for long enough that workers park and deques become biased.
fn pause(dice: u32) {
    match dice % 32_768 {
        0 => thread::sleep(Duration::from_micros(100)),
        1..8 => thread::yield_now(),
        8..64 => (0..200).for_each(|_| std::hint::spin_loop()),
        _ => {}
    }
}

impl Actor<'_> {
    fn new_item(&mut self) -> usize {
        let item = self.rng.usize(..);
        self.totals.given.add(item);
        item
    }

    fn take(&mut self, items: impl IntoIterator<Item = usize>) {
        items.into_iter().for_each(|item| self.totals.taken.add(item));
    }

    /// Calls `step` with a random byte, `times` times, with pauses.
    fn repeat(&mut self, times: u64, mut step: impl FnMut(&mut Self, u8)) -> u64 {
        for _ in 0..times {
            let dice = self.rng.u32(..);
            step(self, (dice >> 24) as u8);
            pause(dice);
        }
        times
    }

    fn own(&mut self, size: u64) -> u64 {
        // Each burst grows the deque, hovers, or keeps it around its last item.
        let push_odds = if self.owner.len() > 5000 { 0 } else { self.rng.u8(60..170) };
        self.repeat(size, |actor, dice| {
            if dice < push_odds {
                let item = actor.new_item();
                actor.owner.push(item);
            } else {
                actor.take(actor.owner.pop());
            }
        })
    }

    fn steal(&mut self, size: u64) -> u64 {
        let thieves = &self.shared.thieves;
        self.repeat(size, |actor, dice| {
            let item = thieves[usize::from(dice) % thieves.len()].steal().success();
            actor.totals.stolen += u64::from(item.is_some());
            actor.take(item);
        })
    }

    fn stack(&mut self, size: u64) -> u64 {
        let stack = &self.shared.stack;
        self.repeat(size, |actor, dice| match dice {
            0 => actor.take(stack.take_all()),
            1..128 => actor.take(stack.pop()),
            _ => stack.push(actor.new_item()),
        })
    }

    fn count(&mut self, size: u64) -> u64 {
        let counter = &self.shared.counter;
        self.repeat(size, |actor, dice| {
            let (value, change) = match dice % 2 {
                0 => (counter.increment_below(COUNTER_LIMIT), 1),
                _ => (counter.decrement(), -1),
            };
            assert!(value <= Some(COUNTER_LIMIT));
            actor.totals.net_increments += value.map_or(0, |_| change);
        })
    }

    fn join(&mut self, joins: u64) -> u64 {
        /// Makes `joins` joins in a tree of random shape, and counts them.
        fn tree(joins: u64, seed: u64) -> u64 {
            let mut rng = Rng::with_seed(seed);
            if joins == 0 {
                pause(rng.u32(..));
                return 0;
            }
            let (left, seeds) = (rng.u64(..joins), [rng.u64(..), rng.u64(..)]);
            let (a, b) =
                purloin::join(|| tree(left, seeds[0]), || tree(joins - 1 - left, seeds[1]));
            a + b + 1
        }
        let (pool, seed) = (&self.shared.pool, self.rng.u64(..));
        let work = || tree(joins, seed);
        assert_eq!(if self.rng.bool() { pool.run(work) } else { pool.install(work) }, joins);
        joins
    }

    fn scope(&mut self, tasks: u64) -> u64 {
        let (pool, mut runs) = (&self.shared.pool, vec![0u8; tasks as usize]);
        let (kind, rng) = (self.rng.u8(..4), &mut self.rng);
        let jobs = runs.iter_mut().map(|runs| {
            let dice = rng.u32(..);
            move || {
                pause(dice);
                *runs += 1;
            }
        });
        match kind {
            0 => pool.scope_fifo(|s| jobs.for_each(|mut job| s.spawn_fifo(move |_| job()))),
            1 => pool.in_place_scope(|s| jobs.for_each(|mut job| s.spawn(move |_| job()))),
            _ => pool.scope(|s| jobs.for_each(|mut job| s.spawn(move |_| job()))),
        }
        assert!(runs.iter().all(|&runs| runs == 1));
        tasks
    }

    fn detach(&mut self, jobs: u64) -> u64 {
        let Shared { pool, detached, .. } = self.shared;
        let spawn_all = || {
            for detached in (0..jobs).map(|_| detached.clone()) {
                pool.spawn(move || _ = detached.fetch_add(1, Relaxed));
            }
        };
        if self.rng.bool() {
            pool.run(spawn_all)
        } else {
            spawn_all()
        }
        self.totals.detached += jobs;
        jobs
    }

    fn act(mut self, operations: u64) -> Totals {
        while self.totals.operations.iter().sum::<u64>() < operations {
            let (activity, magnitude) = (self.rng.usize(..ACTIVITIES.len()), self.rng.u32(2..13));
            let size = self.rng.u64(1..1 << magnitude);
            self.totals.operations[activity] += ACTIVITIES[activity].1(&mut self, size);
        }
        while let Some(item) = self.owner.pop() {
            self.totals.taken.add(item);
        }
        self.totals
    }
}

impl Totals {
    fn and(mut self, other: Self) -> Self {
        self.operations.iter_mut().zip(other.operations).for_each(|(sum, more)| *sum += more);
        self.given.merge(other.given);
        self.taken.merge(other.taken);
        self.stolen += other.stolen;
        self.net_increments += other.net_increments;
        self.detached += other.detached;
        self
    }
}

#[test]
fn nothing_is_lost_or_doubled_in_a_long_crowded_run() {
    watched(|| {
        let operations = knob("PURLOIN_TEST_OPERATIONS", scaled(4_000_000) as u64);
        let threads = 2 + 2 * thread::available_parallelism().unwrap().get();
        let owners = Vec::from_iter((0..threads).map(|_| Owner::new()));
        let shared = Shared {
            thieves: owners.iter().map(Owner::thief).collect(),
            stack: Stack::new(),
            counter: Counter::new(),
            pool: pool(threads),
            detached: Arc::default(),
        };
        let owners = Mutex::new(owners);
        let each = on_threads(threads, |number| {
            let owner = owners.lock().unwrap().pop().unwrap();
            let actor =
                Actor { shared: &shared, owner, rng: rng(number), totals: Totals::default() };
            actor.act(operations.div_ceil(threads as u64))
        });
        let mut totals = each.into_iter().fold(Totals::default(), Totals::and);
        shared.stack.take_all().into_iter().for_each(|item| totals.taken.add(item));
        shared.pool.shutdown();

        println!("seed {}, {threads} threads and as many workers, fenced: {}", seed(), is_fenced());
        for ((name, _), count) in ACTIVITIES.iter().zip(totals.operations) {
            println!("{count:>13} {name}");
        }
        println!("{:>13} of the steals took an item", totals.stolen);
        assert_eq!(totals.taken, totals.given);
        assert_eq!(shared.counter.get() as i64, totals.net_increments);
        assert_eq!(shared.detached.load(Relaxed), totals.detached);
    });
}
