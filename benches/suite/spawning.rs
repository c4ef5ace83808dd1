//! Workloads of many separate jobs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::Duration;

use super::programs::each;
use super::schedulers::{FORTE, Fork, Forte, Purloin, Rayon};
use super::{Contender, Table, random_numbers};

pub const WORKLOADS: Table = &[
    ("300,000 scope tasks", scope_tasks),
    ("300,000 detached jobs", detached_jobs),
    ("sleeping leaves, 64 workers", sleeping_leaves),
    ("CPU for a job a millisecond", || trickle(0)),
    ("CPU for a job a millisecond, beside 1,024 idle workers", || trickle(1024)),
];

const JOBS: u32 = 300_000;

/// Each task writes its own slot.
fn scope_tasks() -> Vec<Contender> {
    fn contender(name: &'static str, fill: fn(&mut [u32], u32)) -> Contender {
        let (mut slots, mut round) = (vec![0; JOBS as usize], 0);
        Contender::new(name, move |times| {
            let once = |_| {
                round += 1;
                let took = super::time(1, || fill(&mut slots, round));
                assert!(slots.iter().all(|&slot| slot == round));
                took
            };
            if name == Forte::NAME {
                Forte::with_threads(|| (0..times).map(once).sum())
            } else {
                (0..times).map(once).sum()
            }
        })
    }
    vec![
        contender("purloin", |slots, round| {
            purloin::scope(|s| slots.iter_mut().for_each(|slot| s.spawn(move |_| *slot = round)));
        }),
        contender("rayon", |slots, round| {
            rayon::scope(|s| slots.iter_mut().for_each(|slot| s.spawn(move |_| *slot = round)));
        }),
        contender("forte", |slots, round| {
            FORTE.scope(|s| slots.iter_mut().for_each(|slot| s.spawn(move |_| *slot = round)));
        }),
        contender("serial", |slots, round| {
            slots.iter_mut().for_each(|slot| *std::hint::black_box(slot) = round);
        }),
    ]
}

/// The job that counts the last one off tells the submitter.
fn detached_jobs() -> Vec<Contender> {
    struct Countdown(AtomicU32, mpsc::Sender<()>);

    impl Countdown {
        fn tick(&self) {
            if self.0.fetch_sub(1, Relaxed) == 1 {
                self.1.send(()).unwrap();
            }
        }
    }

    fn contender(name: &'static str, spawn: impl Fn(&'static Countdown) + 'static) -> Contender {
        let (sender, finished) = mpsc::channel();
        let countdown = &*Box::leak(Box::new(Countdown(AtomicU32::new(0), sender)));
        Contender::timed(name, move || {
            assert_eq!(countdown.0.swap(JOBS, Relaxed), 0);
            (0..JOBS).for_each(|_| spawn(countdown));
            finished.recv().unwrap();
        })
    }
    vec![
        contender("purloin", |countdown| purloin::spawn(|| countdown.tick())),
        contender("rayon", |countdown| rayon::spawn(|| countdown.tick())),
        contender("serial", Countdown::tick),
    ]
}

/// Leaves that sleep show the schedule of a pool larger than the machine.
fn sleeping_leaves() -> Vec<Contender> {
    const WORKERS: usize = 64;
    fn sleep_all<S: Fork>(cx: S::Cx<'_>, naps: &[Duration]) {
        let nap = |_: S::Cx<'_>, leaf: u32| {
            std::thread::sleep(naps[leaf as usize]);
            1
        };
        assert_eq!(each::<S, _>(cx, 0..naps.len() as u32, &nap, |a, b| a + b), naps.len());
    }

    let naps =
        random_numbers(16 * WORKERS).into_iter().map(|it| Duration::from_micros(500 + it % 4000));
    let naps: Arc<[_]> = naps.collect();
    let bound = naps.iter().sum::<Duration>() / WORKERS as u32 + *naps.iter().max().unwrap();
    let ours = |name, rule| {
        let pool =
            purloin::ThreadPoolBuilder::new().num_threads(WORKERS).waiting(rule).build().unwrap();
        let naps = naps.clone();
        Contender::timed(name, move || pool.run(|| sleep_all::<Purloin>((), &naps)))
    };
    let mut all = vec![
        ours("purloin", purloin::Waiting::Related),
        ours("purloin any", purloin::Waiting::Any),
    ];
    let theirs = rayon::ThreadPoolBuilder::new().num_threads(WORKERS).build().unwrap();
    all.push(Contender::timed("rayon", move || theirs.install(|| sleep_all::<Rayon>((), &naps))));
    all.push(Contender::ideal(bound));
    all
}

/// The cost is the whole process's processor time, the submitter's included. Each scheduler also has
/// so many `strangers`: workers of another pool, which have run jobs and now sleep.
fn trickle(strangers: usize) -> Vec<Contender> {
    fn contender(name: &'static str, spawn: impl Fn(Arc<AtomicU32>) + 'static) -> Contender {
        Contender::new(name, move |times| {
            let (ran, start) = (Arc::new(AtomicU32::new(0)), cpu_time::ProcessTime::now());
            for _ in 0..times * 100 {
                spawn(ran.clone());
                std::thread::sleep(Duration::from_millis(1));
            }
            while u64::from(ran.load(Relaxed)) < times * 100 {
                std::thread::sleep(Duration::from_millis(1));
            }
            start.elapsed()
        })
    }
    let ours = purloin::ThreadPoolBuilder::new().num_threads(16).build().unwrap();
    let theirs = rayon::ThreadPoolBuilder::new().num_threads(16).build().unwrap();
    let others = (strangers > 0).then(|| {
        let ours = purloin::ThreadPoolBuilder::new().num_threads(strangers).build().unwrap();
        let theirs = rayon::ThreadPoolBuilder::new().num_threads(strangers).build().unwrap();
        ours.broadcast(|_| purloin::spawn(|| ()));
        theirs.broadcast(|_| rayon::spawn(|| ()));
        (ours, theirs)
    });
    vec![
        contender("purloin", move |ran| {
            let _kept = &others;
            ours.spawn(move || _ = ran.fetch_add(1, Relaxed));
        }),
        contender("rayon", move |ran| theirs.spawn(move || _ = ran.fetch_add(1, Relaxed))),
        contender("serial", |ran| _ = ran.fetch_add(1, Relaxed)),
    ]
}
