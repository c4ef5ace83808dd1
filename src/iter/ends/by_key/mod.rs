//! `reduce_by_key`.
//!
//! A table of a million keys misses the cache at every lookup. So each run of items keeps a table only
//! for the first keys that it meets, which in skewed input are the common ones. It sorts the other
//! pairs into buckets by their hash. Then each bucket is reduced alone, in a table that fits the cache.

mod table;

use std::hash::{BuildHasher, Hash, RandomState};

use table::{Pair, Table};

use crate::iter::{IntoParallelIterator, IntoParallelRefMutIterator, ParallelIterator};

/// How many keys a run keeps out of the buckets.
const FIRST_KEYS: usize = 8192;
/// A bucket is chosen by the hash's top bits, which a table does not use.
const BUCKET_BITS: u32 = 8;
/// A bucket reduces its loose pairs when it has this many more than four for each of its keys. So
/// memory follows the keys, and not the items.
const LOOSE_PAIRS: usize = 8192;

pub(crate) fn reduce_by_key<I, K, V>(pairs: I, op: impl Fn(V, V) -> V + Sync) -> Vec<(K, V)>
where
    I: ParallelIterator<Item = (K, V)>,
    K: Hash + Eq + Send,
    V: Send,
{
    let (hasher, op) = (RandomState::new(), &op);
    let add = |mut run: Box<Run<K, V>>, (key, value)| {
        run.add(Pair { hash: hasher.hash_one(&key), key, value }, op);
        run
    };
    let mut runs: Vec<_> = pairs.fold(|| Box::new(Run::new()), add).collect();
    let keys: usize = runs.iter().map(|run| run.first.len()).sum();
    if (keys <= FIRST_KEYS || runs.len() == 1) && runs.iter().all(|run| run.buckets.is_empty()) {
        let buckets = runs.into_iter().map(|run| Bucket { reduced: run.first, loose: Vec::new() });
        return merge(buckets, op);
    }
    runs.par_iter_mut().for_each(|run| run.move_first_keys());
    let mut columns = Vec::from_iter((0..1 << BUCKET_BITS).map(|_| Vec::new()));
    for run in runs {
        for (column, bucket) in columns.iter_mut().zip(run.buckets) {
            column.push(bucket);
        }
    }
    columns.into_par_iter().flat_map_iter(|column| merge(column, op)).collect()
}

/// Combines buckets, which are in the order of the input.
fn merge<K: Eq, V>(
    buckets: impl IntoIterator<Item = Bucket<K, V>>,
    op: &impl Fn(V, V) -> V,
) -> Vec<(K, V)> {
    let mut all = Table::new();
    for bucket in buckets {
        if all.len() == 0 {
            all = bucket.reduced;
        } else {
            all.add_all(bucket.reduced.into_pairs(), op);
        }
        all.add_all(bucket.loose, op);
    }
    all.into_pairs().map(|pair| (pair.key, pair.value)).collect()
}

/// The pairs of items that followed each other. A key is in `first` or in a bucket, and never in both.
struct Run<K, V> {
    first: Table<K, V>,
    /// It is empty until `first` is full.
    buckets: Vec<Bucket<K, V>>,
}

struct Bucket<K, V> {
    reduced: Table<K, V>,
    /// These came after all that are in `reduced`.
    loose: Vec<Pair<K, V>>,
}

impl<K: Eq, V> Run<K, V> {
    fn new() -> Self {
        Self { first: Table::new(), buckets: Vec::new() }
    }

    #[inline]
    fn add(&mut self, pair: Pair<K, V>, op: &impl Fn(V, V) -> V) {
        let Some(pair) = self.first.add_within(FIRST_KEYS, pair, op) else { return };
        let bucket = self.bucket(pair.hash);
        bucket.loose.push(pair);
        if bucket.loose.len() >= LOOSE_PAIRS + 4 * bucket.reduced.len() {
            bucket.reduced.add_all(bucket.loose.drain(..), op);
        }
    }

    #[inline]
    fn bucket(&mut self, hash: u64) -> &mut Bucket<K, V> {
        if self.buckets.is_empty() {
            let empty = || Bucket { reduced: Table::new(), loose: Vec::new() };
            self.buckets.resize_with(1 << BUCKET_BITS, empty);
        }
        &mut self.buckets[(hash >> (u64::BITS - BUCKET_BITS)) as usize]
    }

    fn move_first_keys(&mut self) {
        for pair in std::mem::replace(&mut self.first, Table::new()).into_pairs() {
            self.bucket(pair.hash).loose.push(pair);
        }
    }
}
