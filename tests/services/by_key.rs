//! `reduce_by_key`.

use std::collections::HashMap;

use purloin::prelude::*;

use crate::support::*;

/// Appending does not commute, so this also checks the order.
fn assert_groups_as_serially(keys: &[u32]) {
    let mut expected = HashMap::<u32, Vec<usize>>::new();
    for (position, &key) in keys.iter().enumerate() {
        expected.entry(key).or_default().push(position);
    }
    let pairs = keys.par_iter().enumerate().map(|(position, &key)| (key, vec![position]));
    let groups = pairs.reduce_by_key(|mut earlier, later| (earlier.extend(later), earlier).1);
    assert_eq!(groups.len(), expected.len());
    assert!(HashMap::from_iter(groups) == expected);
}

#[test]
fn each_keys_values_are_combined_in_the_order_of_the_input() {
    on_pools(|pool| {
        let mut rng = rng(0);
        for (items, keys) in [(0, 1), (1, 1), (1000, 1), (5000, 100), (40_000, 20_000)] {
            let keys = Vec::from_iter((0..items).map(|_| rng.u32(..keys)));
            pool.run(|| assert_groups_as_serially(&keys));
        }
    });
}

/// The common key comes too late for a run's own table, so its bucket is reduced again and again.
#[test]
fn a_key_may_become_common_after_many_rare_ones() {
    with_pool(2, |pool| {
        let keys = Vec::from_iter((0..100_000).map(|item: u32| item.min(10_000)));
        pool.run(|| assert_groups_as_serially(&keys));
    });
}

#[test]
fn every_value_is_dropped_once_whatever_panics() {
    with_pool(2, |pool| {
        for (keys, op_panics) in [(10, true), (15_000, true), (15_000, false)] {
            let ledger = Ledger::new(30_000);
            let bomb = |id| (!op_panics && id == 29_000).then(|| Bomb);
            let pair = |it: Tracked| (it.id % keys, (bomb(it.id), it));
            let pairs = Vec::from_iter(ledger.values().map(pair));
            let op = |earlier, later: (_, Tracked)| {
                if op_panics && later.1.id >= 20_000 {
                    raise("op");
                }
                // Rust leaks a function's result if dropping an argument panics after it.
                drop(later);
                earlier
            };
            let message = panic_of(|| pool.run(|| pairs.into_par_iter().reduce_by_key(op)));
            assert_eq!(message, if op_panics { "op" } else { "bomb" });
            ledger.assert_each_dropped_once();
        }
    });
}
