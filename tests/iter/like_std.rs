//! Results equal std's, ties and order included, for every length and pool size.

use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, VecDeque};
use std::ops::ControlFlow;

use proptest::prelude::*;
use purloin::prelude::*;

use crate::support::*;

/// Runs `property` on every short length, and on random longer ones. Its numbers repeat often.
fn for_all_inputs(property: fn(&[u32])) {
    on_pools(move |pool| {
        let run = |len, seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let numbers: Vec<_> = (0..len).map(|_| rng.u32(..200)).collect();
            pool.run(|| property(&numbers));
        };
        (0..scaled(35)).for_each(|len| run(len, seed()));
        check(12, (0..3000usize, any::<u64>()), |(len, seed)| run(len, seed));
    });
}

/// Now and then lets another thread run, so that even short loops are split on a small machine.
fn pause<T>(_: &T) {
    if fastrand::u8(..) < 4 {
        std::thread::yield_now();
    }
}

/// Asserts that a chain of calls gives the same on a parallel iterator as on a serial one.
macro_rules! same {
    ($parallel:expr, $serial:expr => $($calls:tt)*) => {
        assert_eq!($parallel.inspect(pause) $($calls)*, $serial $($calls)*)
    };
    ($slice:ident $($calls:tt)*) => { same!($slice.par_iter(), $slice.iter() => $($calls)*) };
}

#[test]
fn adapters_keep_the_order() {
    for_all_inputs(|v| {
        same!(v.map(|n| n * 2).collect::<Vec<_>>());
        same!(v.cloned().enumerate().collect::<Vec<_>>());
        same!(v.copied().filter(|n| n % 3 == 0).collect::<Vec<_>>());
        same!(v.filter_map(|n| n.checked_sub(100)).collect::<Vec<_>>());
        same!(v.zip(&v[v.len() / 3..]).zip(7..900).enumerate().collect::<Vec<_>>());
        let flat: Vec<_> = v.par_iter().inspect(pause).flat_map_iter(|n| 0..n % 4).collect();
        assert!(flat.into_iter().eq(v.iter().flat_map(|n| 0..n % 4)));
        let with_state = v.par_iter().inspect(pause).map_init(|| 5, |five, n| *five + n);
        assert!(with_state.collect::<Vec<_>>().into_iter().eq(v.iter().map(|n| n + 5)));
    });
}

#[test]
fn slices_give_the_same_views() {
    for_all_inputs(|v| {
        for size in [1, 7, v.len().max(1), usize::MAX] {
            same!(v.par_chunks(size), v.chunks(size) => .collect::<Vec<_>>());
            same!(v.par_windows(size), v.windows(size) => .collect::<Vec<_>>());
            let (mut ours, mut theirs) = (v.to_vec(), v.to_vec());
            ours.par_chunks_mut(size).inspect(pause).for_each(<[u32]>::reverse);
            theirs.chunks_mut(size).for_each(<[u32]>::reverse);
            same!(ours.par_iter_mut(), theirs.iter_mut() => .zip(v).for_each(|(a, b)| *a += 2 * b));
            same!(ours.into_par_iter(), theirs.into_iter() => .collect::<Vec<_>>());
        }
    });
}

#[test]
fn reductions_agree_and_break_ties_alike() {
    for_all_inputs(|v| {
        same!(v.sum::<u32>());
        same!(v.filter(|&&n| n < 50).count());
        same!(v.min().map(std::ptr::from_ref));
        same!(v.max().map(std::ptr::from_ref));
        same!(v.enumerate().min_by(|a, b| a.1.cmp(b.1)));
        same!(v.enumerate().max_by(|a, b| a.1.cmp(b.1)));
        same!(v.enumerate().filter(|it| *it.1 > 190).min_by_key(|it| it.1 % 3));
        same!(v.enumerate().filter(|it| *it.1 > 190).max_by_key(|it| it.1 % 3));
    });
}

#[test]
fn folds_and_reductions_need_not_commute() {
    fn append(mut left: Vec<u32>, right: Vec<u32>) -> Vec<u32> {
        left.extend(right);
        left
    }
    for_all_inputs(|v| {
        let singles = || v.par_iter().inspect(pause).map(|&n| vec![n]);
        assert_eq!(singles().reduce(Vec::new, append), v);
        assert_eq!(singles().reproducible().reduce(Vec::new, append), v);
        assert_eq!(singles().with_max_len(0).with_min_len(0).reduce(Vec::new, append), v);
        let twice = singles().fold(Vec::new, append).fold(Vec::new, append);
        assert_eq!(twice.reduce(Vec::new, append), v);
        let groups: Vec<_> = singles().with_min_len(10).fold(Vec::new, append).collect();
        assert!(!groups.is_empty() && groups.iter().all(|group| group.len() >= v.len().min(10)));
        assert_eq!(groups.concat(), v);
    });
}

#[test]
fn searches_and_errors_give_the_first_in_order() {
    for_all_inputs(|v| {
        for least in [0, 150, 199, 200] {
            let items = || v.par_iter().inspect(pause).enumerate();
            let is_large = |it: &(usize, &u32)| *it.1 >= least;
            let first = v.iter().enumerate().find(is_large);
            assert_eq!(items().find_first(is_large), first);
            assert_eq!(items().find_any(is_large).map(|it| is_large(&it)), first.map(|_| true));
            same!(v.any(|&n| n >= least));
            same!(v.all(|&n| n < least));

            let check = |it: (usize, &u32)| if is_large(&it) { Err(it.0) } else { Ok(*it.1) };
            same!(v.enumerate().map(check).collect::<Result<Vec<_>, _>>());
            same!(v.enumerate().map(|it| check(it).ok()).collect::<Option<BTreeSet<_>>>());
            same!(v.enumerate().map(|it| check(it).map(drop)).collect::<Result<(), _>>());
            same!(v.enumerate().try_for_each(|it| check(it).map(drop)));
            same!(v.enumerate().try_for_each(|it| check(it).ok().map(drop)));
            same!(v.enumerate().try_for_each(|it| {
                check(it).map_or_else(ControlFlow::Break, |_| ControlFlow::Continue(()))
            }));
        }
    });
}

#[test]
fn collections_are_built_alike() {
    for_all_inputs(|v| {
        same!(v.copied().zip(0..u32::MAX).collect::<HashMap<_, _>>());
        same!(v.copied().zip(0..u32::MAX).collect::<BTreeMap<_, _>>());
        same!(v.collect::<HashSet<_>>());
        same!(v.collect::<VecDeque<_>>());
        same!(v.collect::<Box<[_]>>());
        same!(v.collect::<BinaryHeap<_>>().into_sorted_vec());
        same!(v.map(|&n| char::from(n as u8)).collect::<String>());
        same!(v.map(u32::to_string).collect::<String>());
        same!(v.map(|_| ()).collect::<Vec<_>>());
    });
}

#[test]
fn collections_are_sources_in_their_own_order() {
    for_all_inputs(|v| {
        macro_rules! each_way {
            ($($collection:expr),*) => {$(
                let it = $collection;
                same!(it.collect::<Vec<_>>());
                same!(it.clone().into_par_iter(), it.into_iter() => .collect::<Vec<_>>());
            )*};
        }
        let mut hashed: HashMap<_, _> = v.iter().zip(0..).collect();
        let mut sorted: BTreeMap<_, _> = v.iter().zip(0..).collect();
        hashed.par_iter_mut().for_each(|(&key, value)| *value = key + 1);
        sorted.par_iter_mut().for_each(|(&key, value)| *value = key + 1);
        assert!(hashed.iter().chain(&sorted).all(|(&key, &value)| value == key + 1));
        each_way!(hashed, sorted, [v.len(), 1, 2], v.iter().collect::<VecDeque<_>>());
        each_way!(v.iter().collect::<HashSet<_>>(), v.iter().collect::<BTreeSet<_>>());
    });
}

#[test]
#[allow(clippy::reversed_empty_ranges, reason = "they are under test")]
fn ranges_reach_the_ends_of_their_types() {
    macro_rules! ranges {
        ($($range:expr),*) => {$(same!(($range).into_par_iter(), ($range) => .collect::<Vec<_>>());)*};
    }
    on_pools(|pool| {
        pool.run(|| {
            ranges!(i8::MIN..i8::MAX, i8::MIN..=i8::MAX, 0..=u8::MAX, 5..5, 5..=5, 9..2, 9..=2);
            ranges!(u64::MAX - 99..=u64::MAX, i128::MIN..i128::MIN + 99, -50..50isize);
            let mut spent = 1..=1;
            spent.next();
            ranges!(spent.clone());
        });
    });
    assert_eq!((0..usize::MAX).into_par_iter().len(), usize::MAX);
    assert!(panic_of(|| (0..=usize::MAX).into_par_iter()).contains("at most usize::MAX"));
}

#[test]
fn empty_views_are_refused() {
    assert!(panic_of(|| [1].par_chunks(0).count()).contains("zero"));
    assert!(panic_of(|| [1].par_chunks_mut(0).count()).contains("zero"));
    assert!(panic_of(|| [1].par_windows(0).count()).contains("zero"));
}
