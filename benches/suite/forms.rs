//! Nested, unindexed and collecting loops, each at a thousand items and at a million.

use std::collections::HashMap;
use std::hint::black_box;
use std::time::Duration;

use super::loops::{Ways, each_library, is_at_a_quarter, over_numbers};
use super::schedulers::threads;
use super::{Contender, Table, burn};

macro_rules! at_both_lengths {
    ($($name:literal $form:ident,)*) => {&[
        $((concat!("form: ", $name, ", 1,000"), || $form(1_000)),
        (concat!("form: ", $name, ", a million"), || $form(1_000_000)),)*
        ("form: ordered pipeline, even", || pipeline(1)),
        ("form: ordered pipeline, uneven", || pipeline(20)),
    ]};
}

pub const WORKLOADS: Table = at_both_lengths! {
    "flat_map of tens" flat_map_of_tens,
    "flat_map of tenths" flat_map_of_tenths,
    "par_bridge" bridge,
    "unzip" unzip,
    "partition" partition,
    "chain" chain,
    "rev" rev,
    "par_lines" lines,
    "par_extend" extend,
    "collect a HashMap" hash_map,
    "collect a Result" results,
    "find_first at 25%" find_first,
    "walk_tree" tree,
};

fn flat_map_of_tens(len: usize) -> Vec<Contender> {
    over_numbers::<u64>(
        len,
        each_library!(
            |it| it.par_chunks(10).flat_map(|chunk| chunk).sum(),
            serial: |it| it.chunks(10).flatten().sum()
        ),
    )
}

fn flat_map_of_tenths(len: usize) -> Vec<Contender> {
    over_numbers::<u64>(
        len,
        each_library!(
            |it| it.par_chunks(it.len() / 10).flat_map(|chunk| chunk).sum(),
            serial: |it| it.chunks(it.len() / 10).flatten().sum()
        ),
    )
}

fn bridge(len: usize) -> Vec<Contender> {
    over_numbers::<u64>(
        len,
        each_library!(|it| it.iter().par_bridge().sum(), serial: |it| it.iter().sum()),
    )
}

fn unzip(len: usize) -> Vec<Contender> {
    over_numbers::<(Vec<u64>, Vec<u32>)>(
        len,
        each_library!(
            |it| it.par_iter().map(|&n| (n + 1, n as u32)).unzip(),
            serial: |it| it.iter().map(|&n| (n + 1, n as u32)).unzip()
        ),
    )
}

fn partition(len: usize) -> Vec<Contender> {
    over_numbers::<(Vec<u64>, Vec<u64>)>(
        len,
        each_library!(
            |it| it.par_iter().copied().partition(|n| n % 3 == 0),
            serial: |it| it.iter().copied().partition(|n| n % 3 == 0)
        ),
    )
}

fn chain(len: usize) -> Vec<Contender> {
    over_numbers::<u64>(
        len,
        each_library!(
            |it| it[..it.len() / 3].par_iter().chain(&it[it.len() / 3..]).sum(),
            serial: |it| it[..it.len() / 3].iter().chain(&it[it.len() / 3..]).sum()
        ),
    )
}

fn rev(len: usize) -> Vec<Contender> {
    over_numbers::<Vec<u64>>(
        len,
        each_library!(
            |it| it.par_iter().rev().skip(1).copied().collect(),
            serial: |it| it.iter().rev().skip(1).copied().collect()
        ),
    )
}

fn lines(len: usize) -> Vec<Contender> {
    let text: String = super::random_numbers(len).iter().map(|n| format!("{n}\n")).collect();
    let ways: Ways<fn(&str) -> usize> = each_library!(
        |it| it.par_lines().map(str::len).sum(),
        serial: |it| it.lines().map(str::len).sum()
    );
    let contender = |(name, way): (_, fn(&str) -> usize)| {
        let text = text.clone();
        Contender::timed(name, move || assert_eq!(way(black_box(&text)), text.len() - len))
    };
    ways.map(contender).into()
}

fn extend(len: usize) -> Vec<Contender> {
    fn after_one(add: impl FnOnce(&mut Vec<u64>)) -> Vec<u64> {
        let mut all = vec![1];
        add(&mut all);
        all
    }
    over_numbers::<Vec<u64>>(
        len,
        each_library!(
            |it| after_one(|all| all.par_extend(it.par_iter().map(|n| n * 3))),
            serial: |it| after_one(|all| all.extend(it.iter().map(|n| n * 3)))
        ),
    )
}

fn hash_map(len: usize) -> Vec<Contender> {
    // Comparing whole maps would take as long as making them.
    fn digest(map: HashMap<u64, u64>) -> (usize, u64) {
        (map.len(), map.into_values().sum())
    }
    over_numbers::<(usize, u64)>(
        len,
        each_library!(
            |it| digest(it.par_iter().map(|&n| (n, n / 3)).collect()),
            serial: |it| digest(it.iter().map(|&n| (n, n / 3)).collect())
        ),
    )
}

fn results(len: usize) -> Vec<Contender> {
    over_numbers::<Result<Vec<u32>, _>>(
        len,
        each_library!(
            |it| it.par_iter().map(|&n| u32::try_from(n)).collect(),
            serial: |it| it.iter().map(|&n| u32::try_from(n)).collect()
        ),
    )
}

fn find_first(len: usize) -> Vec<Contender> {
    over_numbers::<Option<u64>>(
        len,
        each_library!(
            |it| it.par_iter().copied().find_first(is_at_a_quarter(it)),
            serial: |it| it.iter().copied().find(is_at_a_quarter(it))
        ),
    )
}

fn tree(len: usize) -> Vec<Contender> {
    fn children(len: usize) -> impl Fn(&usize) -> std::ops::Range<usize> {
        move |&node| 2 * node + 1..len.min(2 * node + 3)
    }
    let ours = |it: &[u64]| {
        use purloin::prelude::*;
        purloin::iter::walk_tree(0, children(it.len())).map(|at| it[at]).sum()
    };
    let theirs = |it: &[u64]| {
        use rayon::prelude::*;
        rayon::iter::walk_tree(0, children(it.len())).map(|at| it[at]).sum()
    };
    over_numbers::<u64>(
        len,
        [("purloin", ours), ("rayon", theirs), ("serial", |it| it.iter().sum())],
    )
}

/// 400 items are read, mapped and written, and each fiftieth takes `factor` times as long to map.
fn pipeline(factor: u32) -> Vec<Contender> {
    use purloin::prelude::*;

    const ITEMS: u32 = 400;
    const READ_OR_WRITE: Duration = Duration::from_micros(10);
    let cost =
        move |item: u32| Duration::from_micros(250) * if item % 50 == 7 { factor } else { 1 };
    let source = || (0..ITEMS).inspect(|_| burn(READ_OR_WRITE));
    let map = move |item| (burn(cost(item)), item).1;
    let sink = || {
        let mut expected = 0..;
        move |item| assert_eq!((burn(READ_OR_WRITE), Some(item)), ((), expected.next()))
    };
    let work: Duration = (0..ITEMS).map(|item| cost(item) + 2 * READ_OR_WRITE).sum();
    vec![
        Contender::timed("purloin", move || {
            source().par_bridge().map(map).for_each_ordered(sink())
        }),
        Contender::timed("serial", move || source().map(map).for_each(sink())),
        Contender::ideal(work / threads() as u32),
    ]
}
