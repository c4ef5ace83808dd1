//! Jobs that nobody waits for, also in a pool that has no thread left to run them.

use std::sync::Arc;

use super::blocking::Event;
use super::job::{Claimable, Job, Offer};
use super::places::Role;
use super::registry::Registry;
use super::submit::{self, Destination};
use super::worker::Worker;
use super::{run, search, wait};
use crate::sync::{Acquire, AtomicBool, Parker, Relaxed, Release, SeqCst, fence};

/// Queues a job. The caller keeps the pool from ending, or is its adopted thread.
#[inline]
pub(crate) fn job(registry: &Registry, job: Job, destination: Destination) {
    if registry.config.adopts_builder {
        return unless_ended(registry, job, destination)
            .unwrap_or_else(|job| after_end(registry, job));
    }
    submit::job(registry, job, destination);
    attend(registry);
}

/// As `job`, for a caller that does not keep the pool from ending.
pub(crate) fn unless_ended(
    registry: &Registry,
    job: Job,
    destination: Destination,
) -> Result<(), Job> {
    if !registry.sleep().add_activity() {
        return Err(job);
    }
    submit::job(registry, job, destination);
    attend(registry);
    registry.sleep().drop_activity();
    Ok(())
}

/// As `job`, with one for each regular place.
pub(crate) fn broadcast(registry: &Registry, jobs: Vec<Job>) {
    let is_running = registry.sleep().add_activity();
    if !is_running && registry.config.adopts_builder {
        for job in jobs {
            after_end(registry, job);
        }
        return;
    }
    submit::broadcast(registry, jobs, false);
    attend(registry);
    if is_running {
        registry.sleep().drop_activity();
    }
}

/// An adopted thread is still a worker after its pool has ended. Each job that it detaches then gets
/// a spare thread, or failing that runs here.
#[cold]
fn after_end(registry: &Registry, job: Job) {
    let (pool, started) = (registry.share(), Arc::new(Event::new()));
    let ended = Arc::new((AtomicBool::new(false), Parker::default()));
    let (has_started, has_ended) = (started.clone(), ended.clone());
    let work = Offer::new(move || {
        has_started.set();
        submit::redeem(&pool, job);
        // ORDERING: pairs with the load below.
        has_ended.0.store(true, Release);
        has_ended.1.unpark();
    });
    let run = |work: Arc<dyn Claimable>| {
        if work.claim().win() {
            // SAFETY: this thread has just won the claim.
            unsafe { work.run() };
        }
    };
    let for_spare = work.clone();
    if registry.hire(Some(Box::new(move || run(for_spare)))) != Some(true) {
        return run(work);
    }
    if registry.is_shut_down.load(Relaxed) && Worker::current().is_some_and(Worker::is_adopted) {
        // `shutdown` has promised that no job is left. But one that blocks may need its spawner.
        started
            .wait_with(wait::as_thread, |worker, is_set| wait::as_thread(worker.parker(), is_set));
        wait::unless_stalled(&ended.1, registry, &|| true, &|| ended.0.load(Acquire));
    }
}

/// Notes that the calling worker starts an admitted job.
#[inline]
pub(crate) fn start_admitted() {
    if let Some(worker) = Worker::current() {
        worker.place.tally.jobs.bump();
        worker.registry().discharge();
    }
}

/// Call this after queueing anything. In a pool without threads it runs the queued jobs, or leaves
/// them to the thread that is doing so: thus a job that spawns a job uses no stack.
#[inline]
pub(super) fn attend(registry: &Registry) {
    if registry.places.have_no_threads() {
        run_queued_jobs(registry);
    }
}

#[cold]
fn run_queued_jobs(registry: &Registry) {
    let place = registry.places.get(0);
    // ORDERING: pairs with itself: a thread that finds the place held is seen by the holder.
    let is_wanted = || {
        fence(SeqCst);
        registry.sleep().has_jobs(0) || !place.broadcasts.is_empty()
    };
    Worker::as_outsider(|| {
        while is_wanted() {
            let Some(guest) = Worker::take_up(registry, place, Role::Guest) else { break };
            while let Some(job) = search::any(guest) {
                run::found(guest, job);
            }
            guest.let_go();
        }
    });
}
