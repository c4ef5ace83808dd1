//! The modules in which rayon's users look for the types of parallel iterators. Many of those are
//! one type here.

/// Parallel iterators over arrays.
pub mod array {
    /// The result of `into_par_iter`.
    pub type IntoIter<T, const N: usize> = crate::iter::IntoIter<T>;
}

/// Parallel iterators over std's collections.
pub mod collections {
    /// Parallel iterators over a `BinaryHeap`.
    pub mod binary_heap {
        pub use crate::iter::IntoIter;

        /// The result of `par_iter`.
        pub type Iter<'a, T> = crate::iter::IntoIter<&'a T>;
        /// The result of `par_drain`.
        pub type Drain<'a, T> = crate::iter::IntoIter<T>;
    }

    /// Parallel iterators over a `BTreeMap`.
    pub mod btree_map {
        /// The result of `into_par_iter`.
        pub type IntoIter<K, V> = crate::iter::IntoIter<(K, V)>;
        /// The result of `par_iter`.
        pub type Iter<'a, K, V> = crate::iter::IntoIter<(&'a K, &'a V)>;
        /// The result of `par_iter_mut`.
        pub type IterMut<'a, K, V> = crate::iter::IntoIter<(&'a K, &'a mut V)>;
    }

    /// Parallel iterators over a `BTreeSet`.
    pub mod btree_set {
        pub use crate::iter::IntoIter;

        /// The result of `par_iter`.
        pub type Iter<'a, T> = crate::iter::IntoIter<&'a T>;
    }

    /// Parallel iterators over a `HashMap`.
    pub mod hash_map {
        /// The result of `into_par_iter`.
        pub type IntoIter<K, V> = crate::iter::IntoIter<(K, V)>;
        /// The result of `par_iter`.
        pub type Iter<'a, K, V> = crate::iter::IntoIter<(&'a K, &'a V)>;
        /// The result of `par_iter_mut`.
        pub type IterMut<'a, K, V> = crate::iter::IntoIter<(&'a K, &'a mut V)>;
        /// The result of `par_drain`.
        pub type Drain<'a, K, V> = crate::iter::IntoIter<(K, V)>;
    }

    /// Parallel iterators over a `HashSet`.
    pub mod hash_set {
        pub use crate::iter::IntoIter;

        /// The result of `par_iter`.
        pub type Iter<'a, T> = crate::iter::IntoIter<&'a T>;
        /// The result of `par_drain`.
        pub type Drain<'a, T> = crate::iter::IntoIter<T>;
    }

    /// Parallel iterators over a `LinkedList`.
    pub mod linked_list {
        pub use crate::iter::IntoIter;

        /// The result of `par_iter`.
        pub type Iter<'a, T> = crate::iter::IntoIter<&'a T>;
        /// The result of `par_iter_mut`.
        pub type IterMut<'a, T> = crate::iter::IntoIter<&'a mut T>;
    }

    /// Parallel iterators over a `VecDeque`.
    pub mod vec_deque {
        pub use crate::iter::IntoIter;

        /// The result of `par_iter`.
        pub type Iter<'a, T> = crate::iter::IntoIter<&'a T>;
        /// The result of `par_iter_mut`.
        pub type IterMut<'a, T> = crate::iter::IntoIter<&'a mut T>;
        /// The result of `par_drain`.
        pub type Drain<'a, T> = crate::iter::IntoIter<T>;
    }
}

/// Parallel iterators over an `Option`.
pub mod option {
    pub use crate::iter::sources::single::IntoIter;

    /// The result of `par_iter`.
    pub type Iter<'a, T> = IntoIter<&'a T>;
    /// The result of `par_iter_mut`.
    pub type IterMut<'a, T> = IntoIter<&'a mut T>;
}

/// Parallel iterators over `a..b`.
pub mod range {
    pub use crate::iter::RangeIter as Iter;
}

/// Parallel iterators over `a..=b`.
pub mod range_inclusive {
    pub use crate::iter::RangeIter as Iter;
}

/// Parallel iterators over a `Result`.
pub mod result {
    pub use crate::iter::sources::single::IntoIter;

    /// The result of `par_iter`.
    pub type Iter<'a, T> = IntoIter<&'a T>;
    /// The result of `par_iter_mut`.
    pub type IterMut<'a, T> = IntoIter<&'a mut T>;
}

/// Parallel iterators over string slices.
pub mod str {
    pub use crate::iter::sources::text::{
        Bytes, CharIndices, Chars, EncodeUtf16, Lines, MatchIndices, Matches, ParallelString,
        Split, SplitAsciiWhitespace, SplitInclusive, SplitTerminator, SplitWhitespace,
    };
}

/// Parallel iterators over a `String`.
pub mod string {
    pub use crate::iter::sources::text::Drain;
}

/// Parallel iterators over a `Vec`.
pub mod vec {
    pub use crate::iter::sources::raw::{Drain, IntoIter};
}
