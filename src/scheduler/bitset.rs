//! A set of place indices that any thread may change.

use crate::sync::{Acquire, AtomicUsize, Relaxed, Release};

const BITS: usize = usize::BITS as usize;

/// ORDERING: an index is released when it is added and acquired where it is learnt, which publishes
/// an extra place. Where a wake-up depends on a bit, the sleep protocol's fences order it.
pub struct BitSet {
    words: Box<[AtomicUsize]>,
    /// How many words have ever had a member. Most indices are of extra places, and never do. It
    /// grows before the bit is set, so whoever must see the bit sees this too.
    used: AtomicUsize,
}

impl BitSet {
    /// An empty set, for indices below `capacity`.
    pub fn new(capacity: usize) -> Self {
        let words = (0..capacity.div_ceil(BITS)).map(|_| AtomicUsize::new(0)).collect();
        Self { words, used: AtomicUsize::new(1) }
    }

    #[inline]
    fn used(&self) -> &[AtomicUsize] {
        if self.words.len() == 1 { &self.words } else { &self.words[..self.used.load(Relaxed)] }
    }

    /// Adds `index`, without writing if it is there already. Returns whether it was new.
    #[inline]
    pub fn insert(&self, index: usize) -> bool {
        if index / BITS >= self.used().len() {
            self.used.fetch_max(index / BITS + 1, Relaxed);
        }
        let (word, bit) = (&self.words[index / BITS], 1 << (index % BITS));
        word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Release) & bit == 0
    }

    /// Takes `index` out, without writing if it is not there. Returns whether it was.
    pub(crate) fn remove(&self, index: usize) -> bool {
        let (word, bit) = (&self.words[index / BITS], 1 << (index % BITS));
        word.load(Relaxed) & bit != 0 && word.fetch_and(!bit, Relaxed) & bit != 0
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.used().iter().all(|word| word.load(Relaxed) == 0)
    }

    /// Empties the set and returns what was in it.
    pub fn drain(&self) -> Vec<usize> {
        let words = self.used().iter().enumerate().filter(|(_, word)| word.load(Relaxed) != 0);
        words.flat_map(|(at, word)| members(at, word.swap(0, Acquire), 0)).collect()
    }

    /// The members, beginning near `start` and wrapping round.
    pub fn iter_from(&self, start: usize) -> impl Iterator<Item = usize> {
        self.masked(start, |_| usize::MAX)
    }

    /// As `iter_from`, but only the members that `other` has too.
    pub(crate) fn common_from(&self, other: &Self, start: usize) -> impl Iterator<Item = usize> {
        self.masked(start, |at| other.words[at].load(Relaxed))
    }

    fn masked(&self, start: usize, mask: impl Fn(usize) -> usize) -> impl Iterator<Item = usize> {
        let used = self.used().len();
        let first = used.min(start / BITS);
        (first..used).chain(0..first).flat_map(move |at| {
            let word = self.words[at].load(Acquire);
            members(at, if word == 0 { 0 } else { word & mask(at) }, start % BITS)
        })
    }
}

/// The indices in word number `at`, from bit `first` on and wrapping round.
fn members(at: usize, word: usize, first: usize) -> impl Iterator<Item = usize> {
    let mut rest = word.rotate_right(first as u32);
    std::iter::from_fn(move || {
        if rest == 0 {
            return None;
        }
        let bit = rest.trailing_zeros() as usize;
        rest &= rest - 1;
        Some(at * BITS + (bit + first) % BITS)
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
