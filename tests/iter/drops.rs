//! However a loop ends, each item is dropped exactly once.

use purloin::prelude::*;

use crate::support::*;

/// Runs `body` with a ledger, its values, and each position of a short loop and some of a long one.
fn at_each_position(body: fn(&Ledger, Vec<Tracked>, usize)) {
    on_pools(move |pool| {
        let short = (0..24).map(|at| (24, at));
        for (len, at) in short.chain([0, 1, 499, 500, 777, 999].map(|at| (1000, at))) {
            let ledger = Ledger::new(len);
            pool.run(|| body(&ledger, ledger.values().collect(), at));
            ledger.assert_each_dropped_once();
        }
    });
}

/// Panics at one position, and on the way there lets other threads in.
fn trip(id: usize, at: usize) {
    if id % 16 == 0 {
        std::thread::yield_now();
    }
    if id == at {
        raise("tripped");
    }
}

#[test]
fn a_panic_in_collect_drops_inputs_and_outputs() {
    at_each_position(|_, values, at| {
        let items = values.into_par_iter().inspect(|it| trip(it.id, at));
        assert_eq!(panic_of(|| items.map(Box::new).collect::<Vec<_>>()), "tripped");
    });
    at_each_position(|_, values, at| {
        let items = values.into_par_iter().inspect(|it| trip(it.id, at));
        assert_eq!(panic_of(|| items.filter(|it| it.id % 3 > 0).collect::<Vec<_>>()), "tripped");
    });
}

#[test]
fn a_panic_in_a_reduction_drops_the_accumulators() {
    at_each_position(|_, values, at| {
        let groups = values.into_par_iter().fold(Vec::new, |mut group, it| {
            trip(it.id, at);
            group.push(it);
            group
        });
        assert_eq!(panic_of(|| groups.count()), "tripped");
    });
    at_each_position(|_, values, at| {
        let singles = values.into_par_iter().map(|it| vec![it]).reproducible();
        let append = |mut left: Vec<Tracked>, mut right: Vec<Tracked>| {
            right.iter().take(1).for_each(|it| trip(it.id, at));
            left.append(&mut right);
            left
        };
        assert_eq!(panic_of(|| singles.reduce(Vec::new, append)), "tripped");
    });
}

#[test]
fn a_zip_drops_both_sides_and_the_excess() {
    at_each_position(|_, mut values, at| {
        let longer = values.split_off(values.len() / 3);
        let at = at / 3 % values.len();
        let pairs = values.into_par_iter().inspect(|it| trip(it.id, at)).zip(longer);
        assert_eq!(panic_of(|| pairs.collect::<Vec<_>>()), "tripped");
    });
    at_each_position(|_, mut values, at| {
        let other = values.split_off(at);
        let pairs = at.min(other.len());
        assert_eq!(values.into_par_iter().zip(other).count(), pairs);
    });
}

#[test]
fn a_panic_in_an_initialiser_drops_everything() {
    at_each_position(|_, mut values, at| {
        let other = values.split_off(at.max(1).min(values.len() - 1));
        let items = values.into_par_iter().map_init(|| raise("init"), |(), it| it);
        assert_eq!(panic_of(|| items.zip(other).count()), "init");
    });
}

#[test]
fn an_early_stop_drops_the_rest() {
    at_each_position(|_, values, at| {
        let found = values.into_par_iter().find_first(|it| it.id >= at);
        assert_eq!(found.map(|it| it.id), Some(at));
    });
    at_each_position(|_, values, at| assert!(values.into_par_iter().any(|it| it.id == at)));
    at_each_position(|_, values, at| {
        let results = values.into_par_iter().map(|it| if it.id < at { Ok(it) } else { Err(it) });
        assert_eq!(results.collect::<Result<Vec<_>, _>>().err().map(|it| it.id), Some(at));
    });
}

#[test]
fn a_destructor_that_panics_loses_no_other_item() {
    at_each_position(|_, values, at| {
        let armed: Vec<_> =
            values.into_iter().map(|it| ((it.id == at).then(|| Bomb), it)).collect();
        let other = vec![String::from("owned"); armed.len()];
        assert_eq!(panic_of(|| armed.into_par_iter().zip(other).any(|_| true)), "bomb");
    });
}

#[test]
fn an_iterator_that_is_never_run_drops_its_items() {
    at_each_position(|ledger, values, _| {
        let unused = values.into_par_iter().map(drop);
        assert_eq!(ledger.dropped(), 0);
        drop(unused);
    });
}

#[test]
fn a_destructor_that_panics_in_a_zips_excess_loses_no_result() {
    at_each_position(|_, values, at| {
        let armed: Vec<_> =
            values.into_iter().map(|it| ((it.id == at).then(|| Bomb), it)).collect();
        assert_eq!(panic_of(|| armed.into_par_iter().zip(0..at).collect::<Vec<_>>()), "bomb");
    });
}
