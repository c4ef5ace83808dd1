//! A hash table that combines the values of equal keys.
//!
//! The pairs are in a vector, and not in the table itself. Unlike std's map, a vector goes on dropping
//! its items after one of them panics.

use hashbrown::HashTable;

pub(super) struct Pair<K, V> {
    pub(super) hash: u64,
    pub(super) key: K,
    pub(super) value: V,
}

pub(super) struct Table<K, V> {
    /// A value is missing only while it is being combined.
    pairs: Vec<Pair<K, Option<V>>>,
    positions: HashTable<usize>,
}

/// The top bits of a hash choose a bucket, so they are the same for all of a bucket's keys. The table
/// would use them to tell keys apart.
#[inline]
fn spread(hash: u64) -> u64 {
    hash.rotate_right(u64::BITS / 4)
}

impl<K: Eq, V> Table<K, V> {
    pub(super) fn new() -> Self {
        Self { pairs: Vec::new(), positions: HashTable::new() }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.pairs.len()
    }

    /// Hands the pair back if its key is new, and there are `most` keys already.
    #[inline]
    pub(super) fn add_within(
        &mut self,
        most: usize,
        pair: Pair<K, V>,
        op: &impl Fn(V, V) -> V,
    ) -> Option<Pair<K, V>> {
        let Self { pairs, positions } = self;
        let is_same = |&at: &usize| pairs[at].hash == pair.hash && pairs[at].key == pair.key;
        if let Some(&at) = positions.find(spread(pair.hash), is_same) {
            let value = &mut pairs[at].value;
            let earlier = value.take().expect("a table is not used after a panic");
            *value = Some(op(earlier, pair.value));
        } else if pairs.len() < most {
            positions.insert_unique(spread(pair.hash), pairs.len(), |&at| spread(pairs[at].hash));
            pairs.push(Pair { hash: pair.hash, key: pair.key, value: Some(pair.value) });
        } else {
            return Some(pair);
        }
        None
    }

    pub(super) fn add_all(
        &mut self,
        pairs: impl IntoIterator<Item = Pair<K, V>>,
        op: &impl Fn(V, V) -> V,
    ) {
        for pair in pairs {
            self.add_within(usize::MAX, pair, op);
        }
    }

    pub(super) fn into_pairs(self) -> impl Iterator<Item = Pair<K, V>> {
        self.pairs.into_iter().map(|Pair { hash, key, value }| Pair {
            hash,
            key,
            value: value.expect("a table is not used after a panic"),
        })
    }
}
