//! Random chains of adapters give what std gives, and drop each item once, whatever panics.
//!
//! A chain's type is fixed, so every adapter is in it twice, and a seed decides which of them do
//! anything. Each step is applied to the parallel iterator and to a model: a vector of its values.

use std::backtrace::Backtrace;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use fastrand::Rng;
use purloin::iter::{Either, divide, once};
use purloin::prelude::*;

use crate::divisible::Owned;
use crate::support::*;

/// Counts the drops of each item, and panics at one chosen step.
struct World {
    drops: Mutex<Vec<u8>>,
    steps: AtomicUsize,
    fatal_step: usize,
    /// The step is a drop, and not a call of a closure.
    in_destructor: bool,
    /// Where it panicked. That depends on the schedule, so a seed may not show it again.
    site: OnceLock<Backtrace>,
}

struct Item {
    value: u64,
    id: usize,
    world: Arc<World>,
}

impl World {
    fn item(self: &Arc<Self>, value: u64) -> Item {
        let mut drops = self.drops.lock().unwrap();
        drops.push(0);
        Item { value, id: drops.len() - 1, world: self.clone() }
    }

    fn step(&self, in_destructor: bool) {
        if in_destructor != self.in_destructor {
            return;
        }
        let step = self.steps.fetch_add(1, Relaxed);
        if step % 64 == 0 {
            std::thread::yield_now();
        }
        if step == self.fatal_step {
            self.site.get_or_init(Backtrace::force_capture);
            raise("planted");
        }
    }
}

impl Item {
    fn look(&self) -> u64 {
        self.world.step(false);
        self.value
    }

    fn with(mut self, other: Self) -> Self {
        self.value = mix(self.look(), other.value);
        drop(other);
        self
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        self.world.item(self.look())
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.world.drops.lock().unwrap()[self.id] += 1;
        self.world.step(true);
    }
}

fn mix(a: u64, b: u64) -> u64 {
    a.wrapping_mul(31).wrapping_add(b)
}

struct Case {
    rng: Rng,
    world: Arc<World>,
    model: Vec<u64>,
}

impl Case {
    /// `idle` two times in three, or else a number up to `most`.
    fn maybe(&mut self, idle: usize, most: usize) -> usize {
        if self.rng.u8(..3) == 0 { self.rng.usize(1..=most.max(1)) } else { idle }
    }

    fn fresh(&mut self, len: usize) -> (Vec<Item>, Vec<u64>) {
        let values: Vec<_> = (0..len).map(|_| self.rng.u64(..1000)).collect();
        (values.iter().map(|&value| self.world.item(value)).collect(), values)
    }

    fn update<I: IntoIterator<Item = u64>>(
        &mut self,
        step: impl FnOnce(std::vec::IntoIter<u64>) -> I,
    ) {
        self.model = step(std::mem::take(&mut self.model).into_iter()).into_iter().collect();
    }

    fn more(&mut self) -> (Vec<Item>, Vec<u64>) {
        let len = self.maybe(0, 2 * self.model.len().min(100));
        self.fresh(len)
    }

    fn separated(&mut self) -> Item {
        self.update(|all| all.flat_map(|it| [7, it]).skip(1));
        self.world.item(7)
    }
}

// A closure made in a generic function has that function's parameters in its type, which would
// make a chain's type grow exponentially. So the steps are made here.

fn glance(item: &Item) {
    item.look();
}

fn merged(chunk: Vec<Item>) -> Item {
    chunk.into_iter().reduce(Item::with).unwrap()
}

fn paired((a, b): (Item, Item)) -> Item {
    a.with(b)
}

fn second(_: &mut Item, item: Item) -> Item {
    item
}

fn pushed(mut group: Vec<Item>, item: Item) -> Vec<Item> {
    group.push(item);
    group
}

fn copies(value: u64, spread: u64) -> usize {
    if value % 16 == 0 { spread as usize + 1 } else { 1 }
}

fn sieve(modulus: u64) -> impl Fn(&Item) -> bool {
    move |item| item.look() % modulus != 1
}

fn copier(spread: u64) -> impl Fn(Item) -> Vec<Item> {
    move |item| {
        let all = Vec::from_iter((0..copies(item.value, spread)).map(|_| item.clone()));
        // Rust leaks a value that is being returned, if a local's destructor then panics.
        drop(item);
        all
    }
}

fn indexed<I>(items: I, case: &mut Case) -> impl IndexedParallelIterator<Item = Item> + use<I>
where
    I: IndexedParallelIterator<Item = Item>,
{
    let skip = case.maybe(0, case.model.len() / 2 + 2);
    let step = case.maybe(1, 4);
    let (tail, values) = case.more();
    case.update(|all| all.skip(skip).step_by(step).chain(values));
    let items = items.inspect(glance).skip(skip).step_by(step).chain(tail);

    let items = match case.rng.u8(..6) {
        0 => Either::Left(items.intersperse(case.separated())),
        _ => Either::Right(items),
    };
    let items = match case.rng.bool() {
        true => Either::Left((case.model.reverse(), items.rev()).1),
        false => Either::Right(items),
    };

    let (woven, values) = case.more();
    let turns = 0..case.model.len().max(values.len());
    let both = turns.flat_map(|at| [case.model.get(at), values.get(at)]);
    case.model = both.flatten().copied().collect();
    let items = items.interleave(woven);

    let size = case.maybe(1, 5);
    let chunks = case.model.chunks(size).map(|chunk| chunk.iter().copied().reduce(mix).unwrap());
    case.model = chunks.collect();
    let items = items.chunks(size).map(merged);

    let (take, len) = (case.model.len() + 1 - case.maybe(0, 1), case.model.len());
    let take = case.maybe(take, take);
    let len = case.maybe(len, 2 * len);
    let (beside, values) = case.fresh(len);
    case.update(|all| all.take(take).zip(values).map(|(a, b)| mix(a, b)));
    let (min, max) = (case.maybe(1, 9), case.maybe(usize::MAX, 20));
    items.take(take).zip(beside).map(paired).with_min_len(min).with_max_len(max)
}

/// Adapters that keep the length known, though their base need not be indexed.
fn exact<I>(items: I, case: &mut Case) -> impl ParallelIterator<Item = Item> + use<I>
where
    I: ParallelIterator<Item = Item>,
{
    let ((head, values), last) = (case.more(), case.rng.bool().then_some(3));
    case.update(|all| values.into_iter().chain(all).chain(last));
    let items = head.into_par_iter().chain(items).chain(last.map(|it| case.world.item(it)));
    let items = items.intersperse(case.separated()).chain(once(case.world.item(4)));
    case.model.push(4);
    items.map_with(case.world.item(0), second).with_max_threads(case.maybe(usize::MAX, 3))
}

fn unindexed<I>(items: I, case: &mut Case) -> impl ParallelIterator<Item = Item> + use<I>
where
    I: ParallelIterator<Item = Item>,
{
    let (modulus, spread) = (case.maybe(usize::MAX, 5) as u64, case.maybe(0, 40) as u64);
    let (tail, values) = case.more();
    case.update(|all| {
        all.filter(|it| it % modulus != 1).flat_map(|it| vec![it; copies(it, spread)]).chain(values)
    });
    items
        .filter(sieve(modulus))
        .flat_map(copier(spread))
        .chain(tail)
        .take_any(usize::MAX)
        .fold(Vec::new, pushed)
        .flatten()
}

fn finish(items: impl ParallelIterator<Item = Item>, case: &mut Case) {
    let values = |items: &[Item]| Vec::from_iter(items.iter().map(|it| it.value));
    let (model, modulus) = (&case.model, case.rng.u64(1..200));
    let is_hit = |value: &u64| value % modulus == 0;
    let first_hit = model.iter().copied().find(is_hit);
    match case.rng.u8(..8) {
        0 => assert_eq!(&values(&items.collect::<Vec<_>>()), model),
        1 => {
            let (looks, items): (Vec<_>, Vec<_>) = items.map(|it| (it.look(), it)).unzip();
            assert_eq!((&values(&items), &looks), (model, model));
        }
        2 => assert_eq!(items.find_first(|it| is_hit(&it.look())).map(|it| it.value), first_hit),
        3 => {
            let found = items.find_last(|it| is_hit(&it.look())).map(|it| it.value);
            assert_eq!(found, model.iter().copied().rfind(is_hit));
        }
        4 => assert_eq!(items.any(|it| is_hit(&it.look())), first_hit.is_some()),
        5 => {
            let mut seen = Vec::new();
            let failure = items.try_for_each_ordered(|it| {
                if modulus % 2 == 0 && is_hit(&it.look()) {
                    Err(it)
                } else {
                    Ok(()).map(|()| seen.push(it.value))
                }
            });
            seen.extend(failure.as_ref().err().map(|it| it.value));
            let stop = model.iter().position(is_hit).filter(|_| modulus % 2 == 0);
            assert_eq!(seen, model[..stop.map_or(model.len(), |at| at + 1)]);
        }
        6 => {
            let results = items.map(|it| if is_hit(&it.look()) { Err(it) } else { Ok(it) });
            let all = results.collect::<Result<Vec<_>, _>>();
            let all = all.as_ref().map(|all| values(all)).map_err(|it| it.value);
            assert_eq!(all, first_hit.map_or(Ok(model.clone()), Err));
        }
        _ => {
            let lists = items.map(|it| it.look()).map(|value| vec![value]).reproducible();
            assert_eq!(&lists.reduce(Vec::new, |a, b| [a, b].concat()), model);
        }
    }
}

fn run(case: &mut Case) {
    let most = [3, 40, 600][case.rng.usize(..3)];
    let len = case.rng.usize(..most);
    let (mut vec, values) = case.fresh(len);
    case.model = values;
    let source = match case.rng.u8(..3) {
        0 => Either::Left(std::mem::take(&mut vec).into_par_iter()),
        1 => Either::Right(Either::Left(divide(Owned(std::mem::take(&mut vec))))),
        _ => {
            let range = len / 5..len - len / 7;
            case.model = case.model[range.clone()].to_vec();
            Either::Right(Either::Right(vec.par_drain(range)))
        }
    };
    let items = indexed(indexed(source, case), case);
    assert_eq!(items.len(), case.model.len());
    match case.rng.bool() {
        true => finish(exact(items, case), case),
        false => finish(unindexed(exact(unindexed(items, case), case), case), case),
    }
}

/// Runs a seed, and returns how many steps it took and whether it panicked.
fn trial(seed: u64, fatal_step: usize, in_destructor: bool) -> (usize, bool) {
    let (drops, steps, site) = Default::default();
    let world = Arc::new(World { drops, steps, fatal_step, in_destructor, site });
    let mut case = Case { rng: Rng::with_seed(seed), world: world.clone(), model: Vec::new() };
    let panic = catch_unwind(AssertUnwindSafe(|| run(&mut case))).err().map(|it| message(&*it));
    let what = format!("seed {seed}, step {fatal_step}, in a destructor: {in_destructor}");
    let steps = world.steps.load(Relaxed);
    assert_eq!(panic.as_deref(), (steps > fatal_step).then_some("planted"), "{what}");
    let drops = world.drops.lock().unwrap();
    assert!(drops.iter().all(|&drops| drops <= 1), "an item was dropped twice: {what}");
    let leaked = drops.iter().filter(|&&drops| drops == 0).count();
    assert!(leaked == 0, "{leaked} items were not dropped: {what}\n{}", world.site.get().unwrap());
    (steps, panic.is_some())
}

#[test]
fn random_chains_agree_with_std_and_drop_each_item_once() {
    on_pools(|pool| {
        let (mut rng, mut panics) = (rng(pool.current_num_threads()), 0);
        for _ in 0..scaled(60) {
            let (seed, in_destructor) = (rng.u64(..), rng.u8(..3) == 0);
            let (steps, _) = pool.run(|| trial(seed, usize::MAX, in_destructor));
            let fatal_step = rng.usize(..=steps);
            panics += usize::from(pool.run(|| trial(seed, fatal_step, in_destructor)).1);
        }
        assert!(panics >= scaled(60) / 2);
    });
}

/// A helper in this search keeps an item in its state, and drops it when it has results to hand in.
#[test]
fn a_helpers_results_are_dropped_though_its_state_panics() {
    on_pools(|pool| {
        for fatal_step in (0..scaled(400)).map(|round| round % 16) {
            pool.run(|| trial(7_612_102_564_768_339_712, fatal_step, true));
        }
    });
}
