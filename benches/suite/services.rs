//! What a program on rayon writes by hand: worklists, grouping, scopes that fail, and urgent requests.

use std::collections::HashMap;
use std::hash::Hash;
use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::work::churn;
use super::{Contender, Table, burn, random_numbers, time};

pub const WORKLOADS: Table = &[
    ("worklist: reachability, a million vertices", reachability),
    ("worklist: a chain of ten million", chain),
    ("by key: 4 million items, a million keys", || count_numbers(1_000_000)),
    ("by key: 4 million items, 100 keys", || count_numbers(100)),
    ("by key: a word count", count_words),
    ("par_bridge, batched: 200,000 items of 50 ns", batched_bridge),
    ("try_scope: 100,000 tasks, none fails", || fallible_tasks(usize::MAX)),
    ("try_scope: 100,000 tasks, the tenth to run fails", || fallible_tasks(10)),
    ("urgent: 99th percentile of a 50 µs request, beside 100 ms loops", urgent_latency),
    ("urgent: a loop of 1 µs items that calls yield_urgent", yielding_loop),
];

const VERTICES: usize = 1_000_000;
const DEGREE: usize = 8;

struct Graph {
    edges: Vec<u32>,
}

impl Graph {
    /// Marks the neighbours of `vertex`, and calls `visit` with those that were not marked.
    fn expand(&self, seen: &[AtomicBool], vertex: u32, mut visit: impl FnMut(u32)) {
        for &next in &self.edges[vertex as usize * DEGREE..][..DEGREE] {
            let mark = &seen[next as usize];
            if !mark.load(Relaxed) && !mark.swap(true, Relaxed) {
                visit(next);
            }
        }
    }

    fn spawning<'s>(&'s self, seen: &'s [AtomicBool], vertex: u32, scope: &rayon::Scope<'s>) {
        self.expand(seen, vertex, |next| scope.spawn(move |it| self.spawning(seen, next, it)));
    }

    /// The serial program needs no atomic operation.
    fn reach_serially(&self) -> usize {
        let (mut seen, mut pending) = (vec![false; VERTICES], vec![0]);
        seen[0] = true;
        while let Some(vertex) = pending.pop() {
            for &next in &self.edges[vertex as usize * DEGREE..][..DEGREE] {
                if !seen[next as usize] {
                    seen[next as usize] = true;
                    pending.push(next);
                }
            }
        }
        seen.into_iter().filter(|&is_seen| is_seen).count()
    }
}

fn reachability() -> Vec<Contender> {
    let edges = random_numbers(VERTICES * DEGREE).into_iter();
    let graph = Arc::new(Graph { edges: edges.map(|it| (it % VERTICES as u64) as u32).collect() });
    let answer = graph.reach_serially();
    let contender = |name, search: fn(&Graph, &[AtomicBool])| {
        let graph = graph.clone();
        Contender::timed(name, move || {
            let seen = Vec::from_iter((0..VERTICES).map(|vertex| AtomicBool::new(vertex == 0)));
            search(&graph, &seen);
            assert_eq!(seen.iter().filter(|it| it.load(Relaxed)).count(), answer);
        })
    };
    vec![
        contender("purloin", |graph, seen| {
            purloin::for_each_fed([0], |it, feed| graph.expand(seen, it, |next| feed.push(next)));
        }),
        contender("rayon", |graph, seen| rayon::scope(|scope| graph.spawning(seen, 0, scope))),
        Contender::timed("serial", move || assert_eq!(graph.reach_serially(), answer)),
    ]
}

fn chain() -> Vec<Contender> {
    const LINKS: u32 = 10_000_000;
    fn spawning<'s>(link: u32, has_ended: &'s AtomicBool, scope: &rayon::Scope<'s>) {
        match link {
            LINKS => has_ended.store(true, Relaxed),
            _ => scope.spawn(move |scope| spawning(link + 1, has_ended, scope)),
        }
    }
    let contender = |name, follow: fn(&AtomicBool)| {
        Contender::timed(name, move || {
            let has_ended = AtomicBool::new(false);
            follow(&has_ended);
            assert!(has_ended.into_inner());
        })
    };
    vec![
        contender("purloin", |has_ended| {
            purloin::for_each_fed([1], |link, feed| match link {
                LINKS => has_ended.store(true, Relaxed),
                _ => feed.push(link + 1),
            });
        }),
        contender("rayon", |has_ended| rayon::scope(|scope| spawning(1, has_ended, scope))),
    ]
}

/// Each way returns the number of keys, and the sum of their squared counts.
fn count_keys<K: Hash + Eq + Copy + Send + Sync + 'static>(keys: Vec<K>) -> Vec<Contender> {
    fn add<K: Hash + Eq>(mut counts: HashMap<K, u64>, (key, count): (K, u64)) -> HashMap<K, u64> {
        *counts.entry(key).or_default() += count;
        counts
    }
    fn digest<K>(counts: impl IntoIterator<Item = (K, u64)>) -> (usize, u64) {
        counts.into_iter().fold((0, 0), |(keys, sum), (_, count)| (keys + 1, sum + count * count))
    }
    let serial = |keys: &[K]| digest(keys.iter().map(|&key| (key, 1)).fold(HashMap::new(), add));
    let (answer, keys) = (serial(&keys), Arc::new(keys));
    let contender = |name, count: fn(&[K]) -> (usize, u64)| {
        let keys = keys.clone();
        Contender::timed(name, move || assert_eq!(count(&keys), answer))
    };
    vec![
        contender("purloin", |keys| {
            use purloin::prelude::*;
            digest(keys.par_iter().map(|&key| (key, 1)).reduce_by_key(|a, b| a + b))
        }),
        contender("rayon", |keys| {
            use rayon::prelude::*;
            let parts = keys.par_iter().map(|&key| (key, 1)).fold(HashMap::new, add);
            digest(parts.reduce(HashMap::new, |left, right| right.into_iter().fold(left, add)))
        }),
        contender("serial", serial),
    ]
}

fn count_numbers(keys: u64) -> Vec<Contender> {
    count_keys(random_numbers(4_000_000).into_iter().map(|number| number % keys).collect())
}

/// 4 million words from 100,000, by Zipf's law: the nth is met about 1/n times as often as the first.
fn count_words() -> Vec<Contender> {
    const WORDS: usize = 100_000;
    let spell = |number: u64| format!("{number:x}")[..3 + number as usize % 7].to_owned();
    let words = Vec::from_iter(random_numbers(WORDS + 1).into_iter().skip(1).map(spell));
    let rank = |number: u64| (WORDS as f64).powf(number as f64 / u64::MAX as f64) as usize - 1;
    let text = Vec::from_iter(random_numbers(4_000_000).into_iter().map(|it| &*words[rank(it)]));
    count_keys(text.join(" ").leak().split(' ').collect())
}

fn batched_bridge() -> Vec<Contender> {
    const ITEMS: u64 = 200_000;
    let steps = super::work::steps_for(Duration::from_micros(50)).div_ceil(1000);
    let serial = |steps| (0..ITEMS).map(|item| churn(item, steps)).fold(0, u64::wrapping_add);
    let answer = serial(steps);
    let contender = |name, sum: fn(u64) -> u64| {
        Contender::timed(name, move || assert_eq!(sum(black_box(steps)), answer))
    };
    vec![
        contender("purloin", |steps| {
            use purloin::prelude::*;
            let items = (0..ITEMS).par_bridge().batched();
            items.map(|item| churn(item, steps)).reduce(|| 0, u64::wrapping_add)
        }),
        contender("rayon", |steps| {
            use rayon::prelude::*;
            (0..ITEMS).par_bridge().map(|item| churn(item, steps)).reduce(|| 0, u64::wrapping_add)
        }),
        contender("serial", serial),
    ]
}

/// Each task works for a moment. The one that starts after `successes` others fails.
fn fallible_tasks(successes: usize) -> Vec<Contender> {
    const TASKS: usize = 100_000;
    type Task<'a> = &'a (dyn Fn() -> Result<(), &'static str> + Sync);
    let contender = |name, run: fn(Task<'_>) -> Result<(), &'static str>| {
        Contender::timed(name, move || {
            let has_enough = purloin::Counter::new();
            let task = || {
                black_box((0..100u64).fold(1, |state, step| black_box(state ^ step)));
                if successes < TASKS && has_enough.increment() > successes {
                    return Err("failed");
                }
                Ok(())
            };
            assert_eq!(run(&task).is_err(), successes < TASKS);
        })
    };
    vec![
        contender("purloin", |task| {
            purloin::try_scope(|s| {
                (0..TASKS).for_each(|_| s.spawn(|_| task()));
                Ok(())
            })
        }),
        contender("rayon", |task| {
            let error = std::sync::OnceLock::new();
            let unless_failed = || {
                if error.get().is_none() {
                    _ = task().map_err(|failure| error.set(failure));
                }
            };
            rayon::scope(|s| (0..TASKS).for_each(|_| s.spawn(|_| unless_failed())));
            error.into_inner().map_or(Ok(()), Err)
        }),
    ]
}

const REQUEST: Duration = Duration::from_micros(50);

/// The cost is the 99th percentile of 100 requests, made while another thread keeps a pool in loops.
fn urgent_latency() -> Vec<Contender> {
    fn contender(name: &'static str, long_loop: fn(usize), request: fn()) -> Contender {
        let once = move |_| {
            let (items, stop) = (1000 * purloin::current_num_threads(), AtomicBool::new(false));
            std::thread::scope(|threads| {
                threads.spawn(|| {
                    while !stop.load(Relaxed) {
                        long_loop(items);
                    }
                });
                let timed = |_| {
                    std::thread::sleep(Duration::from_millis(2));
                    time(1, request)
                };
                let mut latencies = Vec::from_iter((0..100).map(timed));
                stop.store(true, Relaxed);
                latencies.sort();
                latencies[98]
            })
        };
        Contender::new(name, move |times| (0..times).map(once).sum())
    }
    const ITEM: Duration = Duration::from_micros(100);
    static URGENT_POOL: std::sync::LazyLock<rayon::ThreadPool> = std::sync::LazyLock::new(|| {
        rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap()
    });
    vec![
        contender(
            "purloin",
            |items| {
                use purloin::prelude::*;
                let item = |_| _ = (purloin::yield_urgent(), burn(ITEM));
                purloin::task(move || (0..items).into_par_iter().for_each(item)).join().unwrap();
            },
            || purloin::task_urgent(|| burn(REQUEST)).join().unwrap(),
        ),
        // rayon's workaround is a second pool, which takes one more thread.
        contender(
            "rayon",
            |items| {
                use rayon::prelude::*;
                (0..items).into_par_iter().for_each(|_| burn(ITEM));
            },
            || URGENT_POOL.install(|| burn(REQUEST)),
        ),
    ]
}

fn yielding_loop() -> Vec<Contender> {
    use purloin::prelude::*;

    const ITEMS: u64 = 20_000;
    let steps = super::work::steps_for(Duration::from_micros(1));
    let work = move |item| churn(item, steps);
    let answer = (0..ITEMS).map(work).fold(0, u64::wrapping_add);
    let contender = |name, yields: bool| {
        Contender::new(name, move |times| {
            let start = Instant::now();
            for _ in 0..times {
                let item = |item| (yields && purloin::yield_urgent(), work(item)).1;
                let items = (0..ITEMS).into_par_iter().map(item);
                assert_eq!(items.reduce(|| 0, u64::wrapping_add), answer);
            }
            start.elapsed()
        })
    };
    vec![contender("purloin", true), contender("without the call", false)]
}
