//! A job is spawned, and the parts of a later parallel call block on it.

use std::sync::mpsc;

use crate::names::api::{self, prelude::*};
use crate::stage::*;
use crate::support::Log;

fn sum_what_a_job_sends() {
    let (sender, receiver) = mpsc::channel();
    api::spawn(move || (0..100).for_each(|number| sender.send(number).unwrap()));
    assert_eq!(receiver.into_iter().par_bridge().sum::<usize>(), 4950);
}

fn fill_what_a_job_drains(call: Call) {
    let ((sender, receiver), sums) = (mpsc::sync_channel(4), Log::new());
    let sum = sums.clone();
    api::spawn(move || sum.push(receiver.into_iter().sum::<usize>()));
    call(1000, &|number| sender.send(number).unwrap());
    drop(sender);
    assert_eq!(sums.wait_for(1), [499_500]);
}

#[test]
fn a_producer_starts_before_a_loop_from_outside_that_reads_it() {
    Cases::new().sizes(&[2, 4, 8]).both_callers().run(|_| {
        for _ in 0..5 {
            sum_what_a_job_sends();
            settle();
        }
    });
}

#[test]
fn a_producer_starts_before_a_loop_inside_install_that_reads_it() {
    Cases::new().sizes(&[2, 4, 8]).run(|workers| {
        let pool = Threads::Plain.pool(workers);
        for _ in 0..5 {
            pool.install(sum_what_a_job_sends);
            settle();
        }
    });
}

#[test]
fn a_producer_runs_when_a_stolen_half_reads_it() {
    Cases::new().both_callers().run(|workers| in_stolen_half(workers, sum_what_a_job_sends));
}

#[test]
fn a_producer_runs_when_a_stolen_half_reads_it_with_no_spare() {
    Cases::new().with_spawn_handler().run(|workers| in_stolen_half(workers, sum_what_a_job_sends));
}

fn with_each_call(scenario: impl Fn(Call)) {
    for (name, call) in CALLS {
        println!("{name}");
        scenario(call);
        settle();
    }
}

#[test]
fn a_consumer_starts_before_a_call_from_outside_that_feeds_it() {
    Cases::new().both_callers().run(|_| with_each_call(fill_what_a_job_drains));
}

#[test]
fn a_consumer_starts_before_a_workers_call_that_feeds_it() {
    Cases::new().run(|_| with_each_call(|call| on_a_worker(move || fill_what_a_job_drains(call))));
}

fn feed_from_a_stolen_half(workers: usize) {
    with_each_call(|call| in_stolen_half(workers, || fill_what_a_job_drains(call)));
}

#[test]
fn a_consumer_runs_when_a_stolen_half_feeds_it() {
    Cases::new().both_callers().run(feed_from_a_stolen_half);
}

#[test]
fn a_consumer_runs_when_a_stolen_half_feeds_it_with_no_spare() {
    Cases::new().with_spawn_handler().run(feed_from_a_stolen_half);
}
