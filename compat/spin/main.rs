//! Loops between serial steps, on one scheduler. `scripts/speed` gives each a process of its own,
//! since idle threads that spin would disturb the others.
//!
//! It prints the seconds of the median loop, and then those of the mean round, by the clock and in CPU time.

#[path = "../../benches/suite/work.rs"]
mod work;

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use work::{ITEMS, churn, serial_loop, steps_for};

const SAMPLE: Duration = Duration::from_millis(200);

fn report(steps: u64, serial_steps: u64, mut sum: impl FnMut() -> u64) {
    let answer = serial_loop(steps);
    let [_, line] = [(); 2].map(|()| {
        let (start, cpu) = (Instant::now(), cpu_time::ProcessTime::now());
        let mut loops = Vec::new();
        while start.elapsed() < SAMPLE {
            black_box(churn(0, black_box(serial_steps)));
            let began = Instant::now();
            assert_eq!(sum(), answer);
            loops.push(began.elapsed());
        }
        let [round, cpu] = [start.elapsed(), cpu.elapsed()].map(|it| it / loops.len() as u32);
        loops.sort();
        [loops[loops.len() / 2], round, cpu].map(|it| it.as_secs_f64().to_string())
    });
    println!("{}", line.join(" "));
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [scheduler, steps, serial_steps] = &arguments[..] else {
        return println!("{}", steps_for(Duration::from_millis(1)));
    };
    let [steps, serial_steps] = [steps, serial_steps].map(|it| it.parse().unwrap());
    let steps = steps / ITEMS;
    let item = |item| churn(item, black_box(steps));
    match scheduler.as_str() {
        "purloin" => {
            use purloin::prelude::*;
            report(steps, serial_steps, || (0..ITEMS).into_par_iter().map(item).sum());
        }
        "rayon" => {
            use rayon::prelude::*;
            report(steps, serial_steps, || (0..ITEMS).into_par_iter().map(item).sum());
        }
        "forkunion" => {
            let threads = std::thread::available_parallelism().unwrap().get();
            let mut pool = forkunion::spawn(&forkunion::Topology::new().unwrap(), threads);
            let sums: Vec<CachePadded<AtomicU64>> =
                (0..threads).map(|_| Default::default()).collect();
            report(steps, serial_steps, || {
                forkunion::for_slices(&mut pool, ITEMS as usize, |first, count| {
                    let items = first.task_index as u64..(first.task_index + count) as u64;
                    sums[first.thread_index].store(items.map(item).sum(), Relaxed);
                });
                sums.iter().map(|sum| sum.load(Relaxed)).sum()
            });
        }
        _ => report(steps, serial_steps, || serial_loop(black_box(steps))),
    }
}
