//! Parallel loops and sorts, all called from outside the pool.

use std::hint::black_box;
use std::rc::Rc;
use std::time::Duration;

use super::schedulers::threads;
use super::{Contender, Table, burn, random_numbers, time};

pub const WORKLOADS: Table = &[
    ("loop: sum of 100", || sum(100)),
    ("loop: sum of 2,000", || sum(2_000)),
    ("loop: sum of 2 million", || sum(2_000_000)),
    ("loop: collect 2 million", collect),
    ("loop: filter 20,000", || filter(20_000)),
    ("loop: filter 2 million", || filter(2_000_000)),
    ("loop: polynomial of 1,200 floats", polynomial),
    ("loop: find_first in 2 million", find_first),
    ("loop: 200 slow items, early", || slow_run(100)),
    ("loop: 200 slow items, late", || slow_run(3_333)),
    ("par_sort, 200,000", || stable_sort(200_000)),
    ("par_sort, 2 million", || stable_sort(2_000_000)),
    ("par_sort_unstable, 200,000", || unstable_sort(random_numbers(200_000))),
    ("par_sort_unstable, 2 million", || unstable_sort(random_numbers(2_000_000))),
    ("par_sort_unstable, 2 million of two keys", || unstable_sort(two_keys())),
    ("par_sort_unstable, 2 million, the last 1% random", || unstable_sort(random_tail())),
];

/// One piece of code as a function for each library, with only the `use` line changed.
macro_rules! each_library {
    ($function:expr, serial: $serial:expr) => {
        [
            ("purloin", {
                use purloin::prelude::*;
                $function
            }),
            ("rayon", {
                use rayon::prelude::*;
                $function
            }),
            ("serial", $serial),
        ]
    };
}

pub(super) use each_library;

type Way<F> = (&'static str, F);
type OverNumbers<R> = fn(&[u64]) -> R;
pub(super) type Ways<F> = [Way<F>; 3];

/// Contenders that must each compute what the serial way does. Comparing is timed for all alike.
pub(super) fn over_numbers<R: PartialEq + 'static>(
    len: usize,
    ways: Ways<fn(&[u64]) -> R>,
) -> Vec<Contender> {
    over_numbers_among(len, &ways)
}

fn over_numbers_among<R: PartialEq + 'static>(
    len: usize,
    ways: &[Way<OverNumbers<R>>],
) -> Vec<Contender> {
    // They share one input, since where it lies in memory is worth more than most differences.
    let numbers: Rc<[_]> = random_numbers(len).into_iter().map(|it| it >> 32).collect();
    let contender = |(name, way): (_, fn(&[u64]) -> R)| {
        let (numbers, answer) = (numbers.clone(), ways[2].1(&numbers));
        Contender::timed(name, move || assert!(way(black_box(&numbers)) == answer))
    };
    ways.iter().copied().map(contender).collect()
}

fn with_orx<R: PartialEq + 'static>(
    len: usize,
    [ours, rayon, serial]: Ways<fn(&[u64]) -> R>,
    orx: fn(&[u64]) -> R,
) -> Vec<Contender> {
    over_numbers_among(len, &[ours, rayon, serial, ("orx-parallel", orx)])
}

fn sum(len: usize) -> Vec<Contender> {
    with_orx::<u64>(
        len,
        each_library!(|it| it.par_iter().sum(), serial: |it| it.iter().sum()),
        |it| {
            use orx_parallel::*;
            it.par().copied().sum()
        },
    )
}

fn collect() -> Vec<Contender> {
    over_numbers::<Vec<u64>>(
        2_000_000,
        each_library!(
            |it| it.par_iter().map(|n| n * 3).collect(),
            serial: |it| it.iter().map(|n| n * 3).collect()
        ),
    )
}

fn filter(len: usize) -> Vec<Contender> {
    with_orx::<Vec<u64>>(
        len,
        each_library!(
            |it| it.par_iter().copied().filter(|n| n % 3 == 0).collect(),
            serial: |it| it.iter().copied().filter(|n| n % 3 == 0).collect()
        ),
        |it| {
            use orx_parallel::*;
            it.par().copied().filter(|n| n % 3 == 0).collect()
        },
    )
}

/// The match is a quarter of the way in.
fn find_first() -> Vec<Contender> {
    with_orx::<Option<u64>>(
        2_000_000,
        each_library!(
            |it| it.par_iter().copied().find_first(is_at_a_quarter(it)),
            serial: |it| it.iter().copied().find(is_at_a_quarter(it))
        ),
        |it| {
            use orx_parallel::*;
            it.par().copied().find(is_at_a_quarter(it))
        },
    )
}

pub(super) fn is_at_a_quarter(all: &[u64]) -> impl Fn(&u64) -> bool + Copy + use<> {
    let wanted = all[all.len() / 4];
    move |&n| n == wanted
}

/// It takes about 2 µs on one thread.
fn polynomial() -> Vec<Contender> {
    type Fill = fn(&mut [f64], &[f64]);
    fn evaluate((out, x): (&mut f64, &f64)) {
        *out = (1..=16).fold(0.0, |sum, coefficient| sum * x + f64::from(coefficient));
    }
    let ways: Ways<Fill> = each_library!(
        |out, xs| out.par_iter_mut().zip(xs).for_each(evaluate),
        serial: |out, xs| out.iter_mut().zip(xs).for_each(evaluate)
    );
    let xs: Vec<_> = (0..1200).map(|index| f64::from(index) / 1200.0).collect();
    let mut answer = vec![0.0; xs.len()];
    ways[2].1(&mut answer, &xs);
    let contender = |(name, way): (_, Fill)| {
        let (xs, answer) = (xs.clone(), answer.clone());
        Contender::new(name, move |times| {
            let mut out = vec![0.0; xs.len()];
            let took = time(times, || way(black_box(&mut out), black_box(&xs)));
            assert!(out == answer);
            took
        })
    };
    ways.map(contender).into()
}

/// 4,000 items, of which the 200 from `first` on are slow.
fn slow_run(first: u32) -> Vec<Contender> {
    const SLOW: Duration = Duration::from_micros(200);
    fn item(index: u32, first: u32) -> u32 {
        (first..first + 200).contains(&index).then(|| burn(SLOW)).map_or(0, |()| 1)
    }
    let ways: Ways<fn(u32) -> u32> = each_library!(
        |first| (0..4000).into_par_iter().map(|index| item(index, first)).sum(),
        serial: |first| (0..4000).map(|index| item(index, first)).sum()
    );
    let timed = ways.map(|(name, way)| Contender::timed(name, move || assert_eq!(way(first), 200)));
    timed.into_iter().chain([Contender::ideal(SLOW * 200 / threads() as u32)]).collect()
}

/// Only the sorting is timed.
fn sort(keys: Vec<u64>, ways: Ways<fn(&mut [u64])>) -> Vec<Contender> {
    let mut sorted = keys.clone();
    sorted.sort_unstable();
    let contender = |(name, way): (_, fn(&mut [u64]))| {
        let (keys, sorted, mut copy) = (keys.clone(), sorted.clone(), keys.clone());
        Contender::new(name, move |times| {
            let once = |_| {
                copy.copy_from_slice(&keys);
                let took = time(1, || way(&mut copy));
                assert!(copy == sorted);
                took
            };
            (0..times).map(once).sum()
        })
    };
    ways.map(contender).into()
}

fn stable_sort(len: usize) -> Vec<Contender> {
    sort(random_numbers(len), each_library!(|keys| keys.par_sort(), serial: <[u64]>::sort))
}

fn unstable_sort(keys: Vec<u64>) -> Vec<Contender> {
    sort(keys, each_library!(|keys| keys.par_sort_unstable(), serial: <[u64]>::sort_unstable))
}

fn two_keys() -> Vec<u64> {
    random_numbers(2_000_000).into_iter().map(|key| key % 2).collect()
}

fn random_tail() -> Vec<u64> {
    let mut keys = random_numbers(2_000_000);
    keys[..1_980_000].sort_unstable();
    keys
}
