//! A tokio program that hands its CPU work to purloin, so that its timers stay on time.
//!
//! `cargo run --release --example tokio` counts primes twice beside a 5 ms heartbeat: on the
//! executor's own thread, and as a task. Then it cancels a count that misses its deadline.

use std::error::Error;
use std::ops::Range;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, interval, timeout};

const HEARTBEAT: Duration = Duration::from_millis(5);
const DEADLINE: Duration = Duration::from_millis(50);
const LIMIT: u64 = 4_000_000;

/// Returns `None` if its task is cancelled.
fn count_primes(range: Range<u64>) -> Option<usize> {
    if purloin::is_cancelled() {
        return None;
    }
    if range.end - range.start <= 1000 {
        return Some(range.filter(|&n| n >= 2 && (2..=n.isqrt()).all(|d| n % d != 0)).count());
    }
    let middle = range.start + (range.end - range.start) / 2;
    let (low, high) =
        purloin::join(|| count_primes(range.start..middle), || count_primes(middle..range.end));
    Some(low? + high?)
}

/// Awaits `work`, and also returns how late the latest heartbeat was meanwhile.
async fn beside_heartbeat<T>(work: impl Future<Output = T>) -> (T, Duration) {
    let (stop, mut stopped) = oneshot::channel();
    let mut beats = interval(HEARTBEAT);
    let heart = tokio::spawn(async move {
        let mut latest = Duration::ZERO;
        loop {
            latest = latest.max(beats.tick().await.elapsed());
            if stopped.try_recv().is_ok() {
                return latest;
            }
        }
    });
    let output = work.await;
    stop.send(()).expect("the heart beats until it is stopped");
    (output, heart.await.expect("the heart does not panic"))
}

async fn serve() -> Result<(), purloin::TaskError> {
    let report = |place: &str, primes: Option<usize>, late: Duration| {
        let primes = primes.expect("nothing cancels this count");
        println!("{place}: {primes} primes; the heartbeat was up to {late:.1?} late");
    };
    let (primes, late) = beside_heartbeat(async { count_primes(0..LIMIT) }).await;
    report("on the executor", primes, late);
    let (primes, late) = beside_heartbeat(purloin::task(|| count_primes(0..LIMIT))).await;
    report("as a task", primes?, late);

    let mut overdue = purloin::task(|| count_primes(0..1000 * LIMIT));
    if timeout(DEADLINE, &mut overdue).await.is_err() {
        let cancelled = Instant::now();
        overdue.cancel();
        let result = overdue.await;
        println!("past its deadline: {result:?}, {:.1?} after the cancel", cancelled.elapsed());
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    Ok(runtime.block_on(serve())?)
}
