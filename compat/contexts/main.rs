//! Counts into rayon-tlsctx's table, which has a slot for each thread, from loops and from spawned
//! jobs. `scripts/crates` builds this on rayon and on the patch, and compares what it prints.

use std::sync::{Arc, Barrier, mpsc};

use rayon::prelude::*;
use rayon_tlsctx::ThreadLocalCtx;

const BUCKETS: usize = 256;
const FRAMES: u64 = 1000;

type Histograms = ThreadLocalCtx<Vec<u64>, fn() -> Vec<u64>>;

fn count(histograms: &Histograms, seed: u64) {
    // The crate does not check the index, and one past the table would corrupt the heap.
    let index = rayon::current_thread_index();
    assert!(index.is_none_or(|index| index < rayon::current_num_threads()), "index {index:?}");
    // SAFETY: only the global pool uses the table, and the index is within it.
    let mut histogram = unsafe { histograms.get() };
    let mut state = seed;
    for _ in 0..4000 {
        state = state.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(1);
        histogram[(state >> 56) as usize] += 1;
    }
}

fn count_in_nested_loops(histograms: &Histograms, frame: u64) {
    (0..16).into_par_iter().for_each(|row| {
        let first = (16 * frame + row) * 16;
        (first..first + 16).into_par_iter().for_each(|seed| count(histograms, seed));
    });
}

/// A stolen half spawns the job and blocks on it, while the other worker waits for that half.
fn count_in_a_job(histograms: Arc<Histograms>, frame: u64) {
    let stolen = Barrier::new(2);
    let half = || {
        stolen.wait();
        let (sender, counted) = mpsc::channel();
        rayon::spawn(move || {
            count(&histograms, frame);
            drop(histograms);
            sender.send(()).unwrap();
        });
        counted.recv().unwrap();
    };
    rayon::join(|| stolen.wait(), half);
}

fn main() {
    let histograms = Arc::new(Histograms::new(|| vec![0; BUCKETS]));
    // The first use makes the table, and must not race with another.
    count(&histograms, 0);
    for frame in 0..FRAMES {
        count_in_nested_loops(&histograms, frame);
        count_in_a_job(histograms.clone(), frame);
    }
    let histograms = Vec::from_iter(Arc::into_inner(histograms).expect("every job has ended"));
    for bucket in 0..BUCKETS {
        println!("{}", histograms.iter().map(|histogram| histogram[bucket]).sum::<u64>());
    }
}
