//! Calls as real programs make them: after a pause, between serial steps, through `install`, and
//! beside other threads that compute.

use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::loops::{Ways, each_library};
use super::schedulers::threads;
use super::work::{ITEMS, churn, serial_loop, steps_for};
use super::{Contender, Table, burn, time};

const US: Duration = Duration::from_micros(1);
const MS: Duration = Duration::from_millis(1);

pub const WORKLOADS: Table = &[
    ("rhythm: a 2 ms loop after a 2 ms sleep", || after(2 * MS, || std::thread::sleep(2 * MS))),
    ("rhythm: a 2 ms loop after a 20 ms sleep", || after(2 * MS, || std::thread::sleep(20 * MS))),
    ("rhythm: a 50 µs loop after 200 µs of serial work", || after(50 * US, serial_step)),
    ("rhythm: the same 50 µs loop, CPU with the serial work", || cpu(after(50 * US, serial_step))),
    ("rhythm: a 10 µs loop after 200 µs of serial work", || after(10 * US, serial_step)),
    ("rhythm: the same 10 µs loop, CPU with the serial work", || cpu(after(10 * US, serial_step))),
    ("rhythm: 10 µs loops back to back", || after(10 * US, || ())),
    ("install: an empty join", || install(Duration::ZERO)),
    ("install: two 10 µs halves", || install(10 * US)),
    ("install: two 100 µs halves", || install(100 * US)),
    ("crowded: 1,000 installs beside two threads that compute", || {
        crowded(install(Duration::ZERO))
    }),
    ("crowded: 1,000 short loops beside two threads that compute", || {
        crowded(after(10 * US, || ()))
    }),
];

fn serial_step() {
    burn(200 * US);
}

/// Loops that take `length` on one thread, each after a `pause` that is not timed.
fn after(length: Duration, pause: fn()) -> Vec<Contender> {
    let steps = steps_for(length / ITEMS as u32);
    let ways: Ways<fn(u64) -> u64> = each_library!(
        |steps| (0..ITEMS).into_par_iter().map(|item| churn(item, steps)).sum(),
        serial: serial_loop
    );
    let answer = serial_loop(steps);
    let contender = |(name, way): (_, fn(u64) -> u64)| {
        let once = move |_| {
            pause();
            time(1, || assert_eq!(way(black_box(steps)), answer))
        };
        Contender::new(name, move |times| (0..times).map(once).sum())
    };
    ways.map(contender).into()
}

/// The cost becomes the whole process's processor time.
fn cpu(contenders: Vec<Contender>) -> Vec<Contender> {
    let recost = |Contender { name, mut run }| {
        Contender::new(name, move |times| {
            let start = cpu_time::ProcessTime::now();
            run(times);
            start.elapsed()
        })
    };
    contenders.into_iter().map(recost).collect()
}

/// A run becomes 1,000 calls, made while two other threads compute without a pause.
fn crowded(contenders: Vec<Contender>) -> Vec<Contender> {
    let crowd = |Contender { name, mut run }| {
        Contender::new(name, move |times| {
            let (started, stop) = (std::sync::Barrier::new(3), AtomicBool::new(false));
            let compute = || {
                started.wait();
                while !stop.load(Relaxed) {
                    black_box(churn(1, black_box(100)));
                }
            };
            std::thread::scope(|threads| {
                threads.spawn(compute);
                threads.spawn(compute);
                started.wait();
                // A wrong answer must stop the two threads too, or the scope would never end.
                let cost = catch_unwind(AssertUnwindSafe(|| run(1000 * times)));
                stop.store(true, Relaxed);
                cost.unwrap_or_else(|panic| resume_unwind(panic))
            })
        })
    };
    contenders.into_iter().map(crowd).collect()
}

fn install(length: Duration) -> Vec<Contender> {
    let steps = steps_for(length);
    let half = move |seed| move || churn(seed, black_box(steps));
    let answer = (half(0)(), half(1)());
    let ours = purloin::ThreadPoolBuilder::new().num_threads(threads()).build().unwrap();
    let theirs = rayon::ThreadPoolBuilder::new().num_threads(threads()).build().unwrap();
    vec![
        Contender::timed("purloin", move || {
            assert_eq!(ours.install(|| purloin::join(half(0), half(1))), answer);
        }),
        Contender::timed("rayon", move || {
            assert_eq!(theirs.install(|| rayon::join(half(0), half(1))), answer);
        }),
        Contender::timed("serial", move || assert_eq!((half(0)(), half(1)()), answer)),
    ]
}
