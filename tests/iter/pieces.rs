//! Strings, slices, trees and the smaller ends give what std gives.

use std::cmp::Ordering;
use std::collections::{BTreeSet, HashMap, LinkedList, VecDeque};

use purloin::iter::{repeat, split, walk_tree, walk_tree_postfix, walk_tree_prefix};
use purloin::prelude::*;

use crate::support::*;

/// Checks the items, their order in a stream, and a search from each end.
macro_rules! same {
    ($parallel:expr, $serial:expr) => {{
        let (expected, mut streamed) = (Vec::from_iter($serial), Vec::new());
        assert_eq!($parallel.collect::<Vec<_>>(), expected);
        $parallel.for_each_ordered(|it| streamed.push(it));
        assert_eq!(streamed, expected);
        assert_eq!($parallel.find_first(|_| true).as_ref(), expected.first());
        assert_eq!($parallel.find_last(|_| true).as_ref(), expected.last());
    }};
}

#[test]
fn strings_are_cut_as_std_cuts_them() {
    on_pools(|pool| {
        let mut rng = rng(pool.current_num_threads());
        for len in [0, 1, 2, 3, 9, 60, 3000] {
            let letters = ['\n', 'é', '\r', ' ', 'a', '\u{2003}', '🦀'];
            let kinds = rng.usize(1..=letters.len());
            let text: String = (0..len).map(|_| letters[rng.usize(..kinds)]).collect();
            pool.run(|| {
                same!(text.par_char_indices(), text.char_indices());
                same!(text.par_lines(), text.lines());
                same!(text.par_split('é'), text.split('é'));
                same!(text.par_split_inclusive(['é', ' ']), text.split_inclusive(['é', ' ']));
                same!(text.par_split_terminator('\n'), text.split_terminator('\n'));
                same!(text.par_split_whitespace(), text.split_whitespace());
                same!(
                    text.par_match_indices(char::is_alphabetic),
                    text.match_indices(char::is_alphabetic)
                );
            });
        }
    });
}

#[test]
fn slices_are_cut_as_std_cuts_them() {
    on_pools(|pool| {
        let mut rng = rng(pool.current_num_threads());
        for (len, kinds) in [(0, 1), (1, 1), (2, 2), (9, 1), (60, 3), (3000, 4), (3000, 900)] {
            let all: Vec<_> = (0..len).map(|_| rng.u32(..kinds)).collect();
            let (mut copy, is_zero) = (all.clone(), |it: &u32| *it == 0);
            pool.run(|| {
                same!(all.par_split(is_zero), all.split(is_zero));
                same!(all.par_split_inclusive(is_zero), all.split_inclusive(is_zero));
                same!(all.par_chunk_by(u32::le), all.chunk_by(u32::le));
                same!(all.par_rchunks(7), all.rchunks(7));
                let owned = |piece: &mut [u32]| piece.to_vec();
                same!(copy.par_split_mut(is_zero).map(owned), all.split(is_zero).map(Vec::from));
                same!(
                    copy.par_rchunks_exact_mut(7).map(owned),
                    all.rchunks_exact(7).map(Vec::from)
                );
                assert_eq!(
                    copy.par_chunks_exact_mut(7).remainder(),
                    all.chunks_exact(7).remainder()
                );
            });
        }
    });
}

#[test]
fn trees_are_walked_in_order() {
    fn children(&node: &u32) -> impl DoubleEndedIterator<Item = u32> + use<> {
        (3 * node + 1..=3 * node + 3).filter(|&child| child < 3000 && child % 11 != 0)
    }
    fn serial(node: u32, parents_first: bool) -> Vec<u32> {
        let mut all: Vec<_> = children(&node).flat_map(|it| serial(it, parents_first)).collect();
        all.insert(if parents_first { 0 } else { all.len() }, node);
        all
    }
    on_pools(|pool| {
        pool.run(|| {
            same!(walk_tree_prefix(0, children), serial(0, true));
            same!(walk_tree_postfix(0, children).reproducible(), serial(0, false));
            same!(walk_tree_postfix(0, children), serial(0, false));
            let halve = |all: std::ops::Range<u32>| match all.start + all.len() as u32 / 2 {
                middle if middle > all.start => (all.start..middle, Some(middle..all.end)),
                _ => (all, None),
            };
            same!(split(0..999, halve).flatten(), 0..999);
        });
    });
}

#[test]
fn a_deep_tree_needs_no_deep_stack() {
    on_pools(|pool| {
        // Each even node has a leaf and the next even node.
        let comb =
            |&node: &u32| (node + 1..node + 3).filter(move |&it| node % 2 == 0 && it < 100_000);
        assert_eq!(pool.install(|| walk_tree(0, comb).count()), 100_000);
        assert_eq!(pool.install(|| walk_tree_postfix(0, comb).count()), 100_000);
    });
}

#[test]
fn a_prefix_walk_is_done_with_a_nodes_children_before_it_goes_on() {
    on_pools(|pool| {
        let graph = std::sync::Mutex::new(Vec::from_iter(
            (0..200).map(|n| 2 * n + 1..(2 * n + 3).min(200)),
        ));
        let children = |&node: &usize| {
            let graph = graph.lock().unwrap();
            (0..graph[node].len()).map(move |at| graph[node].start + at)
        };
        let nodes = walk_tree_prefix(0, children).inspect(|_| drop(graph.lock()));
        assert_eq!(pool.run(|| nodes.count()), 200);
    });
}

#[test]
fn a_large_sum_is_not_copied_for_each_level_of_a_tree() {
    on_pools(|pool| {
        let chain = walk_tree(0, |&node: &usize| (node < 99).then_some(node + 1));
        let count = |mut counts: [u64; 2048], node: usize| (counts[node] += 1, counts).1;
        let totals = chain.fold(|| [0; 2048], count).map(|counts| counts.iter().sum::<u64>());
        assert_eq!(pool.install(|| totals.sum::<u64>()), 100);
    });
}

#[test]
fn running_totals_keep_their_order() {
    on_pools(|pool| {
        for len in [0, 1, 2, 5, 257, 70_000] {
            // Composing affine maps is associative, and does not commute.
            let then = |a: &(u64, u64), b: &(u64, u64)| {
                (a.0.wrapping_mul(b.0), a.1.wrapping_mul(b.0).wrapping_add(b.1))
            };
            let step = |n: u64| (2 * n + 3, n);
            let serial =
                (0..len).map(step).scan((1, 0), |all, it| Some((*all = then(all, &it), *all).1));
            let parallel = pool.run(|| (0..len).into_par_iter().map(step).prefix_scan(then));
            assert!(serial.eq(parallel));
        }
    });
}

#[test]
fn collections_are_extended_and_drained() {
    on_pools(|pool| {
        pool.run(|| {
            let numbers = || (0..900).into_par_iter();
            let mut all = (vec![-1], (VecDeque::from([-1]), LinkedList::from([-1])));
            all.par_extend(numbers().map(|n| (n, (n, n))));
            assert!(all.0.iter().eq(&all.1.0) && all.0.iter().eq(&all.1.1));
            let capacity = all.0.capacity();
            assert_eq!(all.0.par_drain(1..=800).find_first(|&n| n > 9), Some(10));
            assert!(all.0.iter().copied().eq([-1].into_iter().chain(800..900)));
            assert_eq!(all.0.capacity(), capacity);
            assert!(panic_of(|| all.0.par_drain(..500).count()).contains("not within"));

            let mut map = HashMap::from([(0, -1), (9, 9)]);
            map.par_extend(numbers().map(|n| (n % 2, n)));
            assert_eq!(
                map.par_drain().collect::<BTreeSet<_>>(),
                [(0, 898), (1, 899), (9, 9)].into()
            );
            assert!(map.is_empty());
            let (even, odd): (Vec<_>, Vec<_>) = numbers().partition(|n| n % 2 == 0);
            assert_eq!((even, odd), (0..900).partition(|n| n % 2 == 0));

            let mut text = String::from("añb");
            assert!(panic_of(|| text.par_drain(..2).count()).contains("cuts a character"));
            assert_eq!(text.par_drain(1..3).collect::<String>(), "ñ");
            text.par_extend(repeat('c').take_any(3));
            assert_eq!(text, "abccc");
        });
    });
}

#[test]
fn sorts_ask_lt_as_std_does() {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
    struct Odd(u32);

    #[allow(clippy::derive_ord_xor_partial_ord, reason = "that is under test")]
    impl Ord for Odd {
        fn cmp(&self, other: &Self) -> Ordering {
            other.0.cmp(&self.0)
        }
    }

    with_pool(3, |pool| {
        for len in [50, 20_000] {
            let mut rng = rng(len);
            let keys: Vec<_> = (0..len).map(|_| Odd(rng.u32(..999))).collect();
            let mut sorted = keys.clone();
            sorted.sort();
            let sorts: [fn(&mut [Odd]); 5] = [
                |keys| keys.par_sort(),
                |keys| keys.par_sort_unstable(),
                |keys| keys.par_sort_by_key(|&key| key),
                |keys| keys.par_sort_unstable_by_key(|&key| key),
                |keys| keys.par_sort_by_cached_key(|&key| key),
            ];
            for sort in sorts {
                let mut keys = keys.clone();
                pool.run(|| sort(&mut keys));
                assert!(keys == sorted);
            }
        }
    });
}

/// The first is kept where it lies when a helper hands it in, and the second in a box.
#[test]
fn sums_of_any_size_come_back_from_helpers_in_order() {
    fn check<const N: usize>() {
        let met = std::sync::Barrier::new(2);
        let single = |item: usize| (met.wait(), ([item; N], item.to_string())).1;
        let both = |a: ([usize; N], String), b: ([usize; N], String)| (b.0, a.1 + &b.1);
        let all = (0..2).into_par_iter().map(single).reduce_with(both);
        assert_eq!(all, Some(([1; N], "01".into())));
    }
    with_pool(2, |pool| pool.install(|| (check::<1>(), check::<1024>()).0));
}
