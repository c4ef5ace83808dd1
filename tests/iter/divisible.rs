//! Users' own sources, honest and not.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use purloin::iter::{Divide, Divisible, divide};
use purloin::prelude::*;

use crate::support::*;

pub struct Owned<T>(pub Vec<T>);

impl<T: Send> Divisible for Owned<T> {
    type Item = T;

    fn length(&self) -> usize {
        self.0.len()
    }

    fn split_at(mut self, index: usize) -> (Self, Self) {
        assert!(0 < index && index < self.0.len());
        let back = self.0.split_off(index);
        (self, Self(back))
    }

    fn into_items(self) -> impl DoubleEndedIterator<Item = T> {
        self.0.into_iter()
    }
}

struct Matrix {
    cells: Vec<usize>,
    width: usize,
}

struct Rows<'a>(&'a mut [usize], usize);

impl<'a> Divisible for Rows<'a> {
    type Item = &'a mut [usize];

    fn length(&self) -> usize {
        self.0.len() / self.1
    }

    fn split_at(self, row: usize) -> (Self, Self) {
        let (top, bottom) = self.0.split_at_mut(row * self.1);
        (Self(top, self.1), Self(bottom, self.1))
    }

    fn into_items(self) -> impl DoubleEndedIterator<Item = Self::Item> {
        self.0.chunks_mut(self.1)
    }
}

impl<'a> IntoParallelIterator for &'a mut Matrix {
    type Iter = Divide<Rows<'a>>;
    type Item = &'a mut [usize];

    fn into_par_iter(self) -> Self::Iter {
        divide(Rows(&mut self.cells, self.width))
    }
}

#[test]
fn a_matrix_lends_its_rows() {
    on_pools(|pool| {
        for rows in [0, 1, 2, 777] {
            let mut matrix = Matrix { cells: vec![0; 3 * rows], width: 3 };
            pool.run(|| matrix.par_iter_mut().enumerate().for_each(|(at, row)| row.fill(at)));
            assert!(matrix.cells.into_iter().eq((0..3 * rows).map(|cell| cell / 3)));
        }
    });
}

/// A sequence that gets one thing wrong.
struct Liar<'a> {
    items: Vec<Tracked>,
    lie: u8,
    moved: &'a AtomicUsize,
}

impl Divisible for Liar<'_> {
    type Item = Tracked;

    fn length(&self) -> usize {
        match self.lie {
            1 => self.items.len() + 7,
            2 => self.items.len() / 2,
            _ => self.items.len(),
        }
    }

    fn split_at(mut self, index: usize) -> (Self, Self) {
        let index = match self.lie {
            3 => 0,
            4 => index + 1,
            5 if self.items.len() < 20 => (raise("split"), 0).1,
            _ => index,
        };
        let items = self.items.split_off(index.min(self.items.len()));
        self.moved.fetch_add(items.len(), Relaxed);
        let back = Self { items, ..self };
        (self, back)
    }

    fn into_items(self) -> impl DoubleEndedIterator<Item = Tracked> {
        if self.lie == 6 && self.items.iter().any(|it| it.id == 300) {
            raise("items");
        }
        self.items.into_iter()
    }
}

#[test]
fn a_sequence_that_lies_or_panics_loses_and_repeats_no_item() {
    on_pools(|pool| {
        for (lie, is_reversed) in (1..=6).flat_map(|lie| [(lie, false), (lie, true)]) {
            let (ledger, moved) = (Ledger::new(1000), &AtomicUsize::new(0));
            let mut items: Vec<_> = ledger.values().collect();
            let beside = items.split_off(480);
            let pairs = divide(Liar { items, lie, moved }).zip(beside);
            let collect = || match is_reversed {
                true => pairs.rev().collect::<Vec<_>>().len(),
                false => pairs.collect::<Vec<_>>().len(),
            };
            match lie {
                2 => assert_eq!(pool.run(collect), 240),
                _ => {
                    let message = panic_of(|| pool.run(collect));
                    assert!(
                        ["fewer items", "split", "items"].iter().any(|it| message.contains(it))
                    );
                }
            }
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn a_split_that_copies_costs_n_log_n() {
    with_pool(3, |pool| {
        let (len, moved) = (1 << 14, &AtomicUsize::new(0));
        let items = Ledger::new(len).values().collect();
        assert_eq!(pool.run(|| divide(Liar { items, lie: 0, moved }).with_max_len(1).count()), len);
        assert!(moved.load(Relaxed) <= 14 * len);
    });
}
