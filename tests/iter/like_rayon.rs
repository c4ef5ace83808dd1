//! One program, compiled against both crates with only the crate's name changed.

macro_rules! program {
    ($library:ident) => {{
        use std::collections::HashMap;
        use std::rc::Rc;

        use $library::prelude::*;

        struct Bag(Vec<u32>);

        impl<'a> IntoParallelIterator for &'a Bag {
            type Iter = $library::slice::Iter<'a, u32>;
            type Item = &'a u32;

            fn into_par_iter(self) -> Self::Iter {
                self.0.par_iter()
            }
        }

        impl FromParallelIterator<u32> for Bag {
            fn from_par_iter<I: IntoParallelIterator<Item = u32>>(items: I) -> Self {
                Self(items.into_par_iter().collect())
            }
        }

        trait Total: $library::iter::ParallelIterator<Item = u32> {
            fn total(self) -> u32 {
                self.reduce(|| 0, |a, b| a + b)
            }
        }

        impl<I: ParallelIterator<Item = u32>> Total for I {}

        fn evens(numbers: &[u32]) -> impl ParallelIterator<Item = u32> + '_ {
            numbers.par_iter().copied().filter(|n| n % 2 == 0)
        }

        fn ranked<I: IndexedParallelIterator>(items: I) -> Vec<(usize, I::Item)> {
            items.enumerate().collect()
        }

        fn largest<'a, C, T>(all: &'a C) -> Option<T>
        where
            C: IntoParallelRefIterator<'a, Item = &'a T> + ?Sized,
            T: 'a + Ord + Clone + Send + Sync,
        {
            all.par_iter().cloned().max()
        }

        let bag: Bag = (0..100).into_par_iter().map(|n| n * 3).collect();
        let mut boxed: Box<[f64]> = (1..=50).into_par_iter().map(f64::from).collect();
        boxed.par_iter_mut().zip(&bag).for_each(|(x, &n)| *x -= n as f64);
        boxed.par_sort_by(|a, b| a.partial_cmp(b).unwrap());
        let counts = ["a", "b", "a"]
            .into_par_iter()
            .fold(HashMap::new, |mut counts, word| {
                *counts.entry(word).or_insert(0) += 1;
                counts
            })
            .map(|counts| counts.get("a").copied().unwrap_or(0));
        let unsendable = bag.par_iter().map_init(|| Rc::new(1), |one, n| **one + n);
        (
            (evens(&bag.0).total(), unsendable.total(), counts.sum::<i32>()),
            (ranked(bag.0.par_chunks(30).map(<[u32]>::len)), largest(&bag), boxed),
            (0..100).into_par_iter().filter(|n| n % 7 == 0).count(),
            (0..bag.0.len()).into_par_iter().find_first(|&index| bag.0[index] > 10),
        )
    }};
}

#[test]
fn code_written_for_rayon_compiles_and_agrees() {
    assert_eq!(program!(purloin), program!(rayon));
}
