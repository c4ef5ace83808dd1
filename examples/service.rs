//! A tokio service whose CPU work runs on purloin, with deadlines, back-pressure and urgent requests.
//!
//! `cargo run --release --example service` sends it more reports than it can make, and a health check
//! every 2 ms. It prints how each kind of request ended, and the percentiles of its latency.

use std::error::Error;
use std::hint::black_box;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use purloin::prelude::*;
use purloin::{ThreadPool, ThreadPoolBuilder};
use tokio::task::JoinSet;
use tokio::time::{Instant, interval, timeout};

/// How many reports may wait for a worker. More are refused at once.
const BACKLOG: usize = 4;
const DEADLINE: Duration = Duration::from_millis(400);
const TICK: Duration = Duration::from_millis(2);
const TICKS: u32 = 1000;
/// A report is asked for at every so many ticks.
const REPORT_EVERY: u32 = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Served,
    Refused,
    TooLate,
}

/// Some tens of microseconds of work.
fn crunch(seed: u64) -> u64 {
    (0..20_000).fold(seed, |state, step| black_box(state.rotate_left(5) ^ step).wrapping_mul(31))
}

/// Returns `None` if its task is cancelled.
fn make_report(rows: u64) -> Option<u64> {
    let row = |number| {
        // Without this, a health check would wait for the whole report.
        purloin::yield_urgent();
        if purloin::is_cancelled() { None } else { Some(crunch(number) % 1000) }
    };
    (0..rows).into_par_iter().map(row).try_reduce(|| 0, |a, b| Some(a + b))
}

async fn report(pool: Arc<ThreadPool>, rows: u64) -> io::Result<Outcome> {
    let Ok(task) = pool.try_task(move || make_report(rows)) else { return Ok(Outcome::Refused) };
    // The timeout drops the handle, and that stops the work.
    let Ok(result) = timeout(DEADLINE, task.cancel_on_drop()).await else {
        return Ok(Outcome::TooLate);
    };
    result?;
    Ok(Outcome::Served)
}

async fn health_check(pool: Arc<ThreadPool>) -> io::Result<Outcome> {
    pool.task_urgent(|| crunch(0)).await?;
    Ok(Outcome::Served)
}

async fn timed(
    request: impl Future<Output = io::Result<Outcome>>,
) -> io::Result<(Outcome, Duration)> {
    let start = Instant::now();
    Ok((request.await?, start.elapsed()))
}

fn print_summary(name: &str, results: Vec<io::Result<(Outcome, Duration)>>) -> io::Result<()> {
    let results = results.into_iter().collect::<io::Result<Vec<_>>>()?;
    let with = |outcome| results.iter().filter(move |it| it.0 == outcome).map(|it| it.1);
    let mut served = Vec::from_iter(with(Outcome::Served));
    served.sort();
    let (refused, late) = (with(Outcome::Refused).count(), with(Outcome::TooLate).count());
    println!("{name}: {} served, {refused} refused, {late} too late", served.len());
    for percent in [50, 90, 99] {
        if let Some(latency) = served.get(served.len() * percent / 100) {
            println!("  p{percent}: {latency:.1?}");
        }
    }
    Ok(())
}

async fn serve(pool: Arc<ThreadPool>) -> io::Result<()> {
    let (mut reports, mut checks, mut ticks) = (JoinSet::new(), JoinSet::new(), interval(TICK));
    let rows = 1000 * pool.current_num_threads() as u64;
    for tick in 0..TICKS {
        ticks.tick().await;
        checks.spawn(timed(health_check(pool.clone())));
        if tick % REPORT_EVERY == 0 {
            // One report in ten is far too large for its deadline.
            let is_huge = tick % (10 * REPORT_EVERY) == 0;
            reports.spawn(timed(report(pool.clone(), if is_huge { 1000 * rows } else { rows })));
        }
    }
    print_summary("reports", reports.join_all().await)?;
    print_summary("health checks", checks.join_all().await)
}

fn main() -> Result<(), Box<dyn Error>> {
    let pool = Arc::new(ThreadPoolBuilder::new().max_queued(BACKLOG).build()?);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    Ok(runtime.block_on(serve(pool))?)
}
