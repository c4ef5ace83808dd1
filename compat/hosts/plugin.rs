//! A plugin that works for long enough to want the barrier, and then stops its pool.

fn fib(n: u32) -> u64 {
    if n < 2 {
        return n.into();
    }
    let (a, b) = purloin::join(|| fib(n - 1), || fib(n - 2));
    a + b
}

/// Works for so many microseconds, and returns the last result.
#[unsafe(no_mangle)]
pub extern "C" fn work(micros: u32) -> u64 {
    let (pool, start) =
        (purloin::ThreadPoolBuilder::new().build().unwrap(), std::time::Instant::now());
    let mut result = pool.run(|| fib(15));
    while start.elapsed().as_micros() < micros.into() {
        result = pool.run(|| fib(15));
    }
    pool.shutdown();
    result
}
