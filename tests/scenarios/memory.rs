//! Joined, cancelled and withdrawn jobs keep nothing queued, though no worker is free to tidy up.
//! `stage::growth` says how to run a million rounds.

use std::collections::VecDeque;

use purloin::{Task, TaskError, task};

use crate::stage::*;

const ROUNDS: usize = 10_000;

/// Runs `program` on a worker while the others are busy, and again while they wait for it.
fn on_the_only_free_worker(program: fn()) {
    Cases::new().run(move |workers| {
        let others = keep_busy(workers - 1);
        on_a_worker(program);
        drop(others);
        settle();
        in_stolen_half(workers, program);
    });
}

fn outside_a_busy_pool(program: fn()) {
    Cases::new().callers(&["works"]).run(move |workers| {
        let _all = keep_busy(workers);
        program();
    });
}

fn cancel(task: Task<usize>) {
    task.cancel();
    // A task that a worker has started meanwhile gives its value.
    assert!(matches!(task.join(), Err(TaskError::Cancelled) | Ok(1)));
}

fn join(task: Task<usize>) {
    assert_eq!(task.join().unwrap(), 1);
}

/// Each round makes a task, and ends the oldest of the last `width`.
fn slide(width: usize, end: fn(Task<usize>)) {
    let mut window = VecDeque::from_iter((1..width).map(|_| task(|| 1)));
    assert_flat(ROUNDS, || {
        window.push_back(task(|| 1));
        end(window.pop_front().unwrap());
    });
    window.into_iter().for_each(end);
}

/// As `slide`, while an older task stays queued throughout.
fn slide_behind_a_task(width: usize, end: fn(Task<usize>)) {
    let oldest = task(|| 1);
    slide(width, end);
    end(oldest);
}

#[test]
fn two_tasks_that_are_joined_in_order_keep_nothing() {
    on_the_only_free_worker(|| {
        assert_flat(ROUNDS, || [task(|| 1), task(|| 1)].into_iter().for_each(join))
    });
}

#[test]
fn a_sliding_window_of_joined_tasks_keeps_nothing() {
    on_the_only_free_worker(|| _ = (slide(8, join), slide_behind_a_task(8, join)));
}

#[test]
fn tasks_that_a_worker_cancels_keep_nothing() {
    on_the_only_free_worker(|| _ = (slide(1, cancel), slide_behind_a_task(8, cancel)));
}

#[test]
fn tasks_that_are_cancelled_from_outside_keep_nothing() {
    outside_a_busy_pool(|| slide(1, cancel));
}

#[test]
fn a_sliding_window_of_tasks_that_are_cancelled_from_outside_keeps_nothing() {
    outside_a_busy_pool(|| _ = (slide(8, cancel), slide_behind_a_task(8, cancel)));
}

#[test]
fn tasks_from_outside_that_a_worker_joins_keep_nothing() {
    Cases::new().run(|workers| {
        let _others = keep_busy(workers - 1);
        let (sender, receiver) = std::sync::mpsc::sync_channel(64);
        let joiner = task(move || receiver.into_iter().for_each(join));
        assert_flat(ROUNDS, || sender.send(task(|| 1)).unwrap());
        drop(sender);
        joiner.join().unwrap();
    });
}

fn scope_of_a_hundred() {
    purloin::scope(|s| (0..100).for_each(|_| s.spawn(|_| ())));
}

#[test]
fn scopes_in_one_item_of_an_outside_loop_keep_nothing() {
    outside_a_busy_pool(|| {
        for_each_item(2, &|item| {
            if item == 0 {
                assert_flat(1000, scope_of_a_hundred);
            }
        });
    });
}

#[test]
fn outside_loops_whose_item_opens_a_scope_keep_nothing() {
    fn item(number: usize) {
        if number == 0 {
            scope_of_a_hundred();
        }
    }
    outside_a_busy_pool(|| assert_flat(1000, || for_each_item(2, &item)));
}

#[test]
fn outside_loops_that_no_worker_joined_keep_nothing() {
    outside_a_busy_pool(|| assert_flat(ROUNDS, || for_each_item(4, &|_| ())));
}
