//! Strings as sources. Each is halved where no item is cut in two, and std does the rest.

use std::ops::Range;

use crate::iter::adapters::Copied;
use crate::iter::convert::IntoParallelIterator;
use crate::iter::engine::{LaneOf, Shape, Sink, Source, in_halves};

/// Parallel forms of `str`'s iterators. They give the same items in the same order.
///
/// A pattern is a `char`, a slice or array of them, or a function from `char` to `bool`, which may be
/// asked about a character more than once.
///
/// ```
/// # use purloin::prelude::*;
/// let longest = "one\nthree\nfive".par_lines().max_by_key(|line| line.len());
/// assert_eq!(longest, Some("three"));
/// ```
pub trait ParallelString {
    /// Returns the string that the other methods work on.
    fn as_parallel_string(&self) -> &str;

    /// As [`str::chars`].
    fn par_chars(&self) -> Chars<'_> {
        Chars { text: self.as_parallel_string() }
    }

    /// As [`str::char_indices`].
    fn par_char_indices(&self) -> CharIndices<'_> {
        CharIndices { text: self.as_parallel_string() }
    }

    /// As [`str::bytes`].
    fn par_bytes(&self) -> Bytes<'_> {
        Bytes { text: self.as_parallel_string() }
    }

    /// As [`str::encode_utf16`].
    fn par_encode_utf16(&self) -> EncodeUtf16<'_> {
        EncodeUtf16 { text: self.as_parallel_string() }
    }

    /// As [`str::split`].
    fn par_split<P: Pattern>(&self, separator: P) -> Split<'_, P> {
        Split { text: self.as_parallel_string(), pattern: separator }
    }

    /// As [`str::split_inclusive`].
    fn par_split_inclusive<P: Pattern>(&self, separator: P) -> SplitInclusive<'_, P> {
        SplitInclusive { text: self.as_parallel_string(), pattern: separator }
    }

    /// As [`str::split_terminator`].
    fn par_split_terminator<P: Pattern>(&self, terminator: P) -> SplitTerminator<'_, P> {
        SplitTerminator { text: self.as_parallel_string(), pattern: terminator }
    }

    /// As [`str::lines`].
    fn par_lines(&self) -> Lines<'_> {
        Lines { text: self.as_parallel_string() }
    }

    /// As [`str::split_whitespace`].
    fn par_split_whitespace(&self) -> SplitWhitespace<'_> {
        SplitWhitespace { text: self.as_parallel_string() }
    }

    /// As [`str::split_ascii_whitespace`].
    fn par_split_ascii_whitespace(&self) -> SplitAsciiWhitespace<'_> {
        SplitAsciiWhitespace { text: self.as_parallel_string() }
    }

    /// As [`str::matches`].
    fn par_matches<P: Pattern>(&self, pattern: P) -> Matches<'_, P> {
        Matches { text: self.as_parallel_string(), pattern }
    }

    /// As [`str::match_indices`].
    fn par_match_indices<P: Pattern>(&self, pattern: P) -> MatchIndices<'_, P> {
        MatchIndices { text: self.as_parallel_string(), pattern }
    }
}

impl ParallelString for str {
    fn as_parallel_string(&self) -> &str {
        self
    }
}

/// The patterns that match one character. std's trait for them is not stable.
pub trait Pattern: Sized + Send + Sync {
    fn matches_in<'a>(&self, text: &'a str) -> impl DoubleEndedIterator<Item = (usize, &'a str)>;
    fn split_text<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str>;
    fn split_text_after<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str>;
    fn split_terminated<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str>;
}

macro_rules! patterns {
    ($([$($generics:tt)*] $type:ty, |$this:ident| $for_std:expr;)*) => {$(
        impl<$($generics)*> Pattern for $type {
            #[inline]
            fn matches_in<'a>(&self, text: &'a str) -> impl DoubleEndedIterator<Item = (usize, &'a str)> {
                let $this = self;
                text.match_indices($for_std)
            }

            patterns!(@ $this $for_std, split_text split, split_text_after split_inclusive, split_terminated split_terminator);
        }
    )*};
    (@ $this:ident $for_std:expr, $($method:ident $of_std:ident),*) => {$(
        #[inline]
        fn $method<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str> {
            let $this = self;
            text.$of_std($for_std)
        }
    )*};
}

patterns! {
    [] char, |this| *this;
    [] &[char], |this| *this;
    [const N: usize] [char; N], |this| this.as_slice();
    [const N: usize] &[char; N], |this| this.as_slice();
    [F: Fn(char) -> bool + Send + Sync] F, |this| this;
}

/// The first boundary between characters from the middle on.
fn middle(text: &str) -> usize {
    (text.len() / 2..).find(|&at| text.is_char_boundary(at)).expect("the end is a boundary")
}

/// A cut between any two characters.
fn anywhere(text: &str) -> Option<Range<usize>> {
    let at = middle(text);
    (0 < at && at < text.len()).then_some(at..at)
}

/// A cut that takes out a match near the middle.
fn around(pattern: &impl Pattern, text: &str) -> Option<Range<usize>> {
    let middle = middle(text);
    let later = pattern.matches_in(&text[middle..]).next().map(|(at, it)| (middle + at, it));
    let (at, found) = later.or_else(|| pattern.matches_in(&text[..middle]).next_back())?;
    Some(at..at + found.len())
}

/// A cut just after a match, other than at the very end.
fn after(pattern: &impl Pattern, text: &str) -> Option<Range<usize>> {
    let last = text.char_indices().next_back()?.0;
    around(pattern, &text[..last]).map(|found| found.end..found.end)
}

/// `items` is given a piece of `text`, and the offset of that.
fn feed_text<'a, I: Iterator, K: Sink<I::Item>>(
    text: &'a str,
    cut: &(dyn Fn(&str) -> Option<Range<usize>> + Sync),
    items: impl Fn(&'a str, usize) -> I + Sync,
    sink: &K,
    lane: LaneOf<'_, K, I::Item>,
) {
    let halve = |piece: Range<usize>| match cut(&text[piece.clone()]) {
        Some(cut) => (piece.start..piece.start + cut.start, Some(piece.start + cut.end..piece.end)),
        None => (piece, None),
    };
    let items = |piece: Range<usize>| items(&text[piece.clone()], piece.start);
    in_halves(0..text.len(), Some(text.len()), &halve, items, sink, lane);
}

macro_rules! texts {
    ($($name:ident $(<$pattern:ident>)? $method:literal -> $item:ty, |$this:ident, $text:ident, $offset:pat_param| $cut:expr, $items:expr;)*) => {$(
        #[doc = concat!("The result of [`ParallelString::", $method, "`].")]
        #[must_use = "parallel iterators do nothing until they are consumed"]
        #[derive(Clone, Debug)]
        pub struct $name<'ch $(, $pattern)?> {
            text: &'ch str,
            $(pattern: $pattern,)?
        }

        impl<'ch $(, $pattern: Pattern)?> Source for $name<'ch $(, $pattern)?> {
            source!($item, |$this| Shape::unknown(), |sink, lane| {
                feed_text($this.text, &|$text| $cut, |$text, $offset| $items, sink, lane)
            });
        }
    )*};
}

texts! {
    Chars "par_chars" -> char, |this, text, _| anywhere(text), text.chars();
    CharIndices "par_char_indices" -> (usize, char), |this, text, offset| anywhere(text),
        text.char_indices().map(move |(at, it)| (offset + at, it));
    EncodeUtf16 "par_encode_utf16" -> u16, |this, text, _| anywhere(text), text.encode_utf16();
    Split<P> "par_split" -> &'ch str, |this, text, _| around(&this.pattern, text),
        this.pattern.split_text(text);
    SplitInclusive<P> "par_split_inclusive" -> &'ch str, |this, text, _| after(&this.pattern, text),
        this.pattern.split_text_after(text);
    SplitTerminator<P> "par_split_terminator" -> &'ch str, |this, text, _| after(&this.pattern, text),
        this.pattern.split_terminated(text);
    Lines "par_lines" -> &'ch str, |this, text, _| after(&'\n', text), text.lines();
    SplitWhitespace "par_split_whitespace" -> &'ch str, |this, text, _| after(&char::is_whitespace, text),
        text.split_whitespace();
    SplitAsciiWhitespace "par_split_ascii_whitespace" -> &'ch str,
        |this, text, _| after(&|it: char| it.is_ascii_whitespace(), text), text.split_ascii_whitespace();
    Matches<P> "par_matches" -> &'ch str, |this, text, _| anywhere(text),
        this.pattern.matches_in(text).map(|(_, it)| it);
    MatchIndices<P> "par_match_indices" -> (usize, &'ch str), |this, text, offset| anywhere(text),
        this.pattern.matches_in(text).map(move |(at, it)| (offset + at, it));
}

/// The result of [`ParallelString::par_bytes`].
#[must_use = "parallel iterators do nothing until they are consumed"]
#[derive(Clone, Debug)]
pub struct Bytes<'ch> {
    text: &'ch str,
}

impl Source for Bytes<'_> {
    source!(u8, |this| Shape::exactly(this.text.len()), |sink, lane| {
        Copied { base: this.text.as_bytes().into_par_iter(), op: () }.feed_sink(sink, lane)
    });
}

/// A parallel iterator that takes a range of characters out of a string. When it is dropped, used
/// or not, the range is gone and the string keeps its capacity.
#[derive(Debug)]
pub struct Drain<'a> {
    pub(super) string: &'a mut String,
    pub(super) range: Range<usize>,
}

impl Source for Drain<'_> {
    source!(char, |this| Shape::unknown(), |sink, lane| {
        this.string[this.range.clone()].par_chars().feed_sink(sink, lane)
    });
}

impl Drop for Drain<'_> {
    fn drop(&mut self) {
        self.string.drain(self.range.clone());
    }
}
