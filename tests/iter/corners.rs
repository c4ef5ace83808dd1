//! Rare combinations of sources, adapters and pools.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc;

use purloin::prelude::*;

use crate::support::*;

#[test]
fn a_sink_may_make_parallel_calls_while_the_source_waits_for_it() {
    isolated(|| {
        builder(2).caller_works(false).build_global().unwrap();
        let (requests, source) = mpsc::channel();
        requests.send(0).unwrap();
        let result = source.into_iter().par_bridge().try_for_each_ordered(move |n| {
            assert_eq!((0..9).into_par_iter().sum::<u32>(), 36);
            if n == 30 { Err(n) } else { requests.send(n + 1).map_err(|_| 0) }
        });
        assert_eq!(result, Err(30));
    });
}

#[test]
fn what_a_divided_sequence_discards_does_not_pile_up() {
    with_pool(1, |pool| {
        let ledger = Ledger::new(999);
        let items = purloin::iter::divide(crate::divisible::Owned(ledger.values().collect()));
        pool.run(|| items.step_by(3).for_each(|it| assert!(ledger.dropped() >= it.id)));
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_limit_after_intersperse_holds_before_it() {
    with_pool(3, |pool| {
        let peak = Peak::default();
        let items = (0..20).into_par_iter().filter(|_| peak.during(|| (dawdle(), true).1));
        assert_eq!(pool.run(|| items.intersperse(0).with_max_threads(1).count()), 39);
        assert_eq!(peak.get(), 1);
    });
}

#[test]
fn a_boxed_slice_lends_its_items() {
    let boxed: Box<[u32]> = Box::new([1, 2, 3]);
    assert_eq!(boxed.into_par_iter().copied().sum::<u32>(), 6);
    assert_eq!(boxed.len(), 3);
}

#[test]
fn a_helper_that_finds_nothing_does_not_end_a_reproducible_group() {
    watched(|| {
        let inner = |i: u32| {
            (0..2048).into_par_iter().flat_map(move |j| {
                (0..u32::from(j < 9)).into_par_iter().map(move |_| 1.0 / f64::from(i + j + 1))
            })
        };
        let sum = || (0..40).into_par_iter().flat_map(inner);
        let nested = || purloin::iter::once(()).flat_map(|()| sum()).reproducible().sum::<f64>();
        assert_eq!(pool(1).run(nested).to_bits(), pool(3).run(nested).to_bits());
    });
}

#[test]
fn a_parallel_slice_can_be_a_trait_object() {
    struct Digits(Vec<u8>);

    impl ParallelSlice<u8> for Digits {
        fn as_parallel_slice(&self) -> &[u8] {
            &self.0
        }
    }

    with_pool(2, |pool| {
        pool.run(|| {
            let digits: &dyn ParallelSlice<u8> = &Digits(vec![1, 0, 2, 3, 0]);
            assert_eq!(digits.par_chunks(2).count(), 3);
            assert_eq!(digits.par_split(|&digit| digit == 0).map(<[u8]>::len).max(), Some(2));
        });
    });
}

/// Small items are sifted in batches of 64, for as long as a filter takes some and leaves some.
#[test]
fn a_filter_of_any_density_asks_once_about_each_item_and_keeps_the_order() {
    with_pool(2, |pool| {
        for (len, percent) in [63, 64, 65, 128, 1000]
            .into_iter()
            .flat_map(|len| [0, 3, 50, 97, 100].map(|it| (len, it)))
        {
            let (mut rng, calls) = (rng(len), AtomicUsize::new(0));
            let items: Vec<_> = (0..len).map(|index| (index, rng.u8(..100))).collect();
            let is_wanted = |item: &(usize, u8)| {
                calls.fetch_add(1, Relaxed);
                item.1 < percent
            };
            let whole = items.par_iter().copied().with_min_len(len);
            let kept: Vec<_> = pool.run(|| whole.filter(is_wanted).collect());
            assert_eq!(calls.into_inner(), len);
            assert_eq!(kept, Vec::from_iter(items.into_iter().filter(|item| item.1 < percent)));
        }
    });
}
