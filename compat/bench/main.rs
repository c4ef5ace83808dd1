//! rayon's iterators on purloin against the same iterators on rayon-core.
//!
//! `scripts/rayon bench` builds this with two copies of rayon, one over each.

#[path = "../../benches/suite/contender.rs"]
#[expect(dead_code, reason = "no workload here has an ideal")]
mod contender;
#[path = "../../benches/compare/measure.rs"]
#[expect(dead_code, reason = "only ratios are reported here")]
mod measure;

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use contender::Contender;

/// Times an expression over `$keys` under both preludes, and checks that they agree.
macro_rules! compare {
    ($name:expr, $count:expr, |$keys:ident| $work:expr) => {{
        let hashed = (0..$count as u64).map(|key| key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32);
        let keys: &'static [u64] = hashed.collect::<Vec<_>>().leak();
        let ours = |$keys: &[u64]| {
            use rayon_on_purloin::prelude::*;
            $work
        };
        let theirs = |$keys: &[u64]| {
            use rayon::prelude::*;
            $work
        };
        assert!(ours(keys) == theirs(keys), "{}", $name);
        let all = measure::alternate(vec![
            Contender::timed("purloin", move || _ = black_box(ours(black_box(keys)))),
            Contender::timed("rayon-core", move || _ = black_box(theirs(black_box(keys)))),
        ]);
        println!("| {} of {} | {:.2} |", $name, $count, all[0].ratio_to(&all[1]));
    }};
}

/// Runs `body` while two other threads compute without a pause.
fn beside_two_busy_threads(body: impl FnOnce()) {
    static STOP: AtomicBool = AtomicBool::new(false);
    let compute = || while !black_box(&STOP).load(Relaxed) {};
    let threads = [std::thread::spawn(compute), std::thread::spawn(compute)];
    body();
    STOP.store(true, Relaxed);
    for thread in threads {
        thread.join().unwrap();
    }
}

fn main() {
    println!("| rayon's iterator | time on rayon-core over time on purloin |\n|---|--:|");
    for count in [100, 2_000, 2_000_000] {
        compare!("sum", count, |keys| keys.par_iter().sum::<u64>());
        compare!("filter and collect", count, |keys| {
            keys.par_iter().filter(|&key| key % 3 == 0).map(|key| key / 3).collect::<Vec<_>>()
        });
    }
    compare!("sum, a split at every item,", 100_000, |keys| keys
        .par_iter()
        .with_max_len(1)
        .sum::<u64>());
    compare!("nested sums", 2_000, |keys| {
        keys.par_iter().map(|a| keys.par_iter().map(|b| a ^ b).sum::<u64>()).sum::<u64>()
    });
    compare!("sort", 2_000_000, |keys| {
        let mut keys = keys.to_vec();
        keys.par_sort_unstable();
        keys
    });
    beside_two_busy_threads(|| {
        compare!("beside two threads that compute, 1,000 sums", 2_000, |keys| {
            (0..1000).map(|_| black_box(keys).par_iter().sum::<u64>()).sum::<u64>()
        });
    });
}
