//! A set of place indices that any thread may change.

use crate::sync::{AcqRel, Acquire, AtomicUsize};

const BITS: usize = usize::BITS as usize;

/// A change acquires and releases, so that two changes of one bit order what lies around them.
pub(crate) struct BitSet(Box<[AtomicUsize]>);

impl BitSet {
    pub(crate) fn new(capacity: usize) -> Self {
        Self((0..capacity.div_ceil(BITS)).map(|_| AtomicUsize::new(0)).collect())
    }

    /// Adds `index`, without writing if it is there already. Returns whether it was new.
    #[inline]
    pub(crate) fn insert(&self, index: usize) -> bool {
        let (word, bit) = (&self.0[index / BITS], 1 << (index % BITS));
        word.load(Acquire) & bit == 0 && word.fetch_or(bit, AcqRel) & bit == 0
    }

    /// Takes `index` out, without writing if it is not there. Returns whether it was.
    pub(crate) fn remove(&self, index: usize) -> bool {
        let (word, bit) = (&self.0[index / BITS], 1 << (index % BITS));
        word.load(Acquire) & bit != 0 && word.fetch_and(!bit, AcqRel) & bit != 0
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.iter().all(|word| word.load(Acquire) == 0)
    }

    /// Empties the set and returns what was in it.
    pub(crate) fn drain(&self) -> Vec<usize> {
        let words = self.0.iter().enumerate().filter(|(_, word)| word.load(Acquire) != 0);
        words.flat_map(|(at, word)| members(at, word.swap(0, AcqRel), 0)).collect()
    }

    /// The members, beginning near `start` and wrapping round.
    pub(crate) fn iter_from(&self, start: usize) -> impl Iterator<Item = usize> {
        self.masked(start, |_| usize::MAX)
    }

    /// As `iter_from`, but only the members that `other` has too.
    pub(crate) fn common_from(&self, other: &Self, start: usize) -> impl Iterator<Item = usize> {
        self.masked(start, |at| other.0[at].load(Acquire))
    }

    fn masked(&self, start: usize, mask: impl Fn(usize) -> usize) -> impl Iterator<Item = usize> {
        let first = start / BITS;
        (first..self.0.len()).chain(0..first).flat_map(move |at| {
            let word = self.0[at].load(Acquire);
            members(at, if word == 0 { 0 } else { word & mask(at) }, start % BITS)
        })
    }
}

/// The indices in word number `at`, from bit `first` on and wrapping round.
fn members(at: usize, word: usize, first: usize) -> impl Iterator<Item = usize> {
    let mut rest = word.rotate_right(first as u32);
    std::iter::from_fn(move || {
        let bit = rest.trailing_zeros() as usize;
        (rest != 0).then(|| {
            rest &= rest - 1;
            at * BITS + (bit + first) % BITS
        })
    })
}

#[cfg(all(test, not(purloin_loom)))]
mod tests {
    use super::*;

    #[test]
    fn every_member_is_visited_once_from_any_start() {
        let (set, expected) = (BitSet::new(200), [0, 5, 63, 64, 130, 199]);
        assert!(expected.iter().all(|&index| set.insert(index) && !set.insert(index)));
        for start in 0..200 {
            let mut seen: Vec<_> = set.iter_from(start).collect();
            seen.sort_unstable();
            assert_eq!(seen, expected);
        }
        assert_eq!(set.drain(), expected);
        assert!(set.is_empty());
    }
}
