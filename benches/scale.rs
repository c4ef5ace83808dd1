//! How well large pools are scheduled, and at what cost in probes, wake-ups and barriers.
//!
//! Leaves sleep instead of computing, so a pool can be larger than the machine.

#[path = "suite/contender.rs"]
mod contender;
#[path = "compare/measure.rs"]
mod measure;

use std::sync::Arc;
use std::time::Duration;

use contender::Contender;
use purloin::{Counter, ThreadPoolBuilder, Waiting, WorkerStats};

const LEAVES_PER_WORKER: usize = 16;

/// From 2 to 18 ms: long enough that two cores can wake 256 threads on time.
fn nap(leaf: usize) -> Duration {
    Duration::from_micros(
        2000 + (leaf as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(20) % 16_000,
    )
}

macro_rules! sleep_leaves {
    ($name:ident, $join:path) => {
        fn $name(first: usize, count: usize) -> usize {
            if count == 1 {
                std::thread::sleep(nap(first));
                return 1;
            }
            let half = count / 2;
            let (a, b) = $join(|| $name(first, half), || $name(first + half, count - half));
            a + b
        }
    };
}

sleep_leaves!(on_purloin, purloin::join);
sleep_leaves!(on_rayon, rayon::join);

fn report(workers: usize) {
    let leaves = workers * LEAVES_PER_WORKER;
    let naps = || (0..leaves).map(nap);
    let bound = naps().sum::<Duration>() / workers as u32 + naps().max().unwrap();
    let pools = [("related", Waiting::Related), ("any", Waiting::Any)].map(|(name, rule)| {
        let pool = ThreadPoolBuilder::new().num_threads(workers).waiting(rule).build().unwrap();
        (name, Arc::new((pool, Counter::new())))
    });
    let ours = pools.iter().map(|(name, shared)| (*name, shared.clone())).map(|(name, shared)| {
        Contender::timed(name, move || {
            assert_eq!(shared.0.run(|| on_purloin(0, leaves)), leaves);
            shared.1.increment();
        })
    });
    let theirs = rayon::ThreadPoolBuilder::new().num_threads(workers).build().unwrap();
    let theirs = Contender::timed("rayon", move || {
        assert_eq!(theirs.install(|| on_rayon(0, leaves)), leaves)
    });
    let all = measure::alternate(ours.chain([theirs, Contender::ideal(bound)]).collect());

    let over_bound = |at: usize| all[at].median() / bound.as_secs_f64();
    for (at, (_, shared)) in pools.iter().enumerate() {
        let stats = shared.0.stats();
        let total =
            |count: fn(&WorkerStats) -> u64| stats.workers.iter().map(count).sum::<u64>() as f64;
        // The jobs are the stolen halves: no other join reaches the scheduler.
        let jobs = total(|it| it.jobs_run);
        let per_job = |count| total(count) / jobs;
        println!(
            "| {workers} | {} | {:.2} | {:.2} | {:.2} | {:.2} | {:.0} | {:.2} | {:.2} |",
            all[at].name,
            over_bound(at),
            over_bound(2),
            all[at].ratio_to(&all[2]),
            jobs / (leaves * shared.1.get()) as f64,
            per_job(|it| it.probes),
            per_job(|it| it.parks),
            per_job(|it| it.barrier_rescues + it.sleep_barriers),
        );
    }
}

fn main() {
    if std::env::args().any(|arg| arg == "--bench") {
        println!(
            "| workers | waiting | time / bound | rayon's | ratio to rayon | jobs per leaf | probes per job | wake-ups per job | barriers per job |"
        );
        println!("|--:|---|--:|--:|--:|--:|--:|--:|--:|");
        [8, 64, 256].into_iter().for_each(report);
    }
}
