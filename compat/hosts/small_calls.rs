//! Times small calls with pauses between them, and counts the barriers that they take. Then a
//! forked child needs a steal, though it may not have inherited the registration for the barrier.

use std::time::{Duration, Instant};

macro_rules! fib {
    ($name:ident, $join:path) => {
        fn $name(n: u32) -> u64 {
            if n < 2 {
                return n.into();
            }
            let (a, b) = $join(|| $name(n - 1), || $name(n - 2));
            a + b
        }
    };
}

fib!(ours, purloin::join);
fib!(theirs, rayon_core::join);

fn time(call: fn(u32) -> u64) -> Duration {
    std::thread::sleep(Duration::from_millis(1));
    let start = Instant::now();
    assert_eq!(call(20), 6765);
    start.elapsed()
}

fn main() {
    let start = Instant::now();
    purloin::current_num_threads();
    println!("the pool started in {:.1?}", start.elapsed());
    let mut ratios = Vec::from_iter((0..301).map(|_| time(theirs).div_duration_f64(time(ours))));
    ratios.sort_by(f64::total_cmp);
    let workers = purloin::stats().workers;
    let barriers: u64 = workers.iter().map(|it| it.barrier_rescues + it.sleep_barriers).sum();
    println!("rayon's time over ours: {:.2}", ratios[ratios.len() / 2]);
    println!("barriers: {barriers}");

    let mut status = 0;
    // SAFETY: the child uses only purloin and std, and leaves by `_exit`. `status` is live.
    unsafe {
        if libc::fork() == 0 {
            let both = std::sync::Barrier::new(2);
            purloin::join(|| (ours(25), both.wait()), || both.wait());
            libc::_exit(0);
        }
        libc::wait(&mut status);
    }
    assert_eq!(status, 0);
    println!("a forked child works");
}
