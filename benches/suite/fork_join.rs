//! The fork-join workloads: each program with its input and its known answer.

use std::hint::black_box;
use std::rc::Rc;
use std::time::Duration;

use super::programs::{self, Attacks, Binary};
use super::schedulers::{Chili, Fork, Forte, Purloin, PurloinLazy, Rayon, Serial, threads};
use super::tree::{TREES, Tree};
use super::{Contender, Table, burn, random_numbers, time};

pub const WORKLOADS: Table = &[
    ("fib(35)", || on_all(Fib(35, 9_227_465))),
    ("tree sum, 2^20 nodes", || on_all(TreeSum::new(20))),
    ("tree sum, 1,023 nodes", || on_all(TreeSum::new(10))),
    ("empty join", || on_all(EmptyJoin)),
    ("two 20 ms halves", || with_ideal(Halves, HALF * 2 / threads().min(2) as u32)),
    ("chain of 200", || with_ideal(Chain, LEAF * 200u32.div_ceil(threads() as u32))),
    ("UTS T1", || on_all(Uts(&TREES[0]))),
    ("UTS T3", || on_all(Uts(&TREES[1]))),
    ("nqueens(13)", || on_all(Queens)),
    ("skynet, 10^7 leaves", || on_all(Skynet)),
    ("quicksort, 2M keys", || on_all(Quicksort::new())),
    ("matmul, 512", || on_all(Matmul::new())),
    ("fib(32), 64 workers", crowded),
];

/// A program with its input.
trait Program: 'static {
    /// Runs it `times` times, checks each answer, and returns how long the runs took.
    fn run<S: Fork>(&self, times: u64) -> Duration;
}

fn on_all(program: impl Program) -> Vec<Contender> {
    fn on<S: Fork>(program: &Rc<impl Program>) -> Contender {
        let program = program.clone();
        Contender::new(S::NAME, move |times| S::with_threads(|| program.run::<S>(times)))
    }
    let it = &Rc::new(program);
    let ours = [on::<Purloin>(it), on::<PurloinLazy>(it)];
    ours.into_iter()
        .chain([on::<Rayon>(it), on::<Chili>(it), on::<Forte>(it), on::<Serial>(it)])
        .collect()
}

fn with_ideal(program: impl Program, ideal: Duration) -> Vec<Contender> {
    on_all(program).into_iter().chain([Contender::ideal(ideal)]).collect()
}

struct Fib(u32, u64);

impl Program for Fib {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        time(times, || assert_eq!(S::enter(|cx| programs::fib::<S>(cx, black_box(self.0))), self.1))
    }
}

struct TreeSum(Box<Binary>, u64);

impl TreeSum {
    fn new(levels: u32) -> Self {
        Self(Binary::full(levels).unwrap(), (1 << levels) - 1)
    }
}

impl Program for TreeSum {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        time(times, || {
            assert_eq!(S::enter(|cx| programs::tree_sum::<S>(cx, black_box(&self.0))), self.1)
        })
    }
}

struct EmptyJoin;

impl Program for EmptyJoin {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        time(times, || {
            assert_eq!(S::enter(|cx| S::join(cx, |_| black_box(1), |_| black_box(2))), (1, 2))
        })
    }
}

const HALF: Duration = Duration::from_millis(20);

struct Halves;

impl Program for Halves {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        time(times, || _ = S::enter(|cx| S::join(cx, |_| burn(HALF), |_| burn(HALF))))
    }
}

const LEAF: Duration = Duration::from_micros(200);

struct Chain;

impl Program for Chain {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        time(times, || assert_eq!(S::enter(|cx| programs::chain::<S>(cx, 200, LEAF)), 200))
    }
}

struct Uts(&'static Tree);

impl Program for Uts {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        let (tree, name) = (self.0, self.0.name);
        let search = || S::enter(|cx| programs::uts::<S>(cx, tree, &tree.root()));
        time(times, || assert_eq!(search(), tree.published, "{name}"))
    }
}

struct Queens;

impl Program for Queens {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        let count = || S::enter(|cx| programs::queens::<S>(cx, black_box(13), Attacks::default()));
        time(times, || assert_eq!(count(), 73_712))
    }
}

struct Skynet;

impl Program for Skynet {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        const LEAVES: u64 = 10_000_000;
        let sum = || S::enter(|cx| programs::skynet::<S>(cx, 0, black_box(LEAVES)));
        time(times, || assert_eq!(sum(), LEAVES * (LEAVES - 1) / 2))
    }
}

struct Quicksort {
    keys: Vec<u64>,
    sorted: Vec<u64>,
}

impl Quicksort {
    fn new() -> Self {
        let keys = random_numbers(2_000_000);
        let mut sorted = keys.clone();
        sorted.sort_unstable();
        Self { keys, sorted }
    }
}

impl Program for Quicksort {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        let once = |_| {
            let mut keys = self.keys.clone();
            let took = time(1, || S::enter(|cx| programs::quicksort::<S>(cx, &mut keys)));
            assert!(keys == self.sorted);
            took
        };
        (0..times).map(once).sum()
    }
}

/// Entries are small whole numbers, so every order of addition gives the same product.
struct Matmul {
    matrix: Vec<f32>,
    square: Vec<f32>,
}

impl Matmul {
    const SIZE: usize = 512;

    fn new() -> Self {
        let n = Self::SIZE;
        let matrix: Vec<_> = random_numbers(n * n).into_iter().map(|it| (it % 8) as f32).collect();
        let entry =
            |at: usize| (0..n).map(|k| matrix[at / n * n + k] * matrix[k * n + at % n]).sum();
        Self { square: (0..n * n).map(entry).collect(), matrix }
    }
}

impl Program for Matmul {
    fn run<S: Fork>(&self, times: u64) -> Duration {
        let (matrix, mut product) = (&self.matrix, vec![0.0; self.matrix.len()]);
        let took = time(times, || {
            S::enter(|cx| programs::matmul::<S>(cx, &mut product, matrix, matrix, Self::SIZE));
        });
        assert!(product == self.square);
        took
    }
}

/// Far more workers than processors.
fn crowded() -> Vec<Contender> {
    let ours = purloin::ThreadPoolBuilder::new().num_threads(64).build().unwrap();
    let theirs = rayon::ThreadPoolBuilder::new().num_threads(64).build().unwrap();
    const FIB: Fib = Fib(32, 2_178_309);
    vec![
        Contender::timed(Purloin::NAME, move || _ = ours.run(|| FIB.run::<Purloin>(1))),
        Contender::timed(Rayon::NAME, move || _ = theirs.install(|| FIB.run::<Rayon>(1))),
        Contender::new(Serial::NAME, |times| FIB.run::<Serial>(times)),
    ]
}
