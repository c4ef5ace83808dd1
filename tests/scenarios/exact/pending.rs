//! Spawned jobs run soon enough that what they hold does not pile up.

use crate::names::api::{self, Scope};
use crate::stage::*;

/// Each case has a process of its own, so they do not share this.
static HELD: Tally = Tally::new();

#[track_caller]
fn assert_peak_is_at_most(bound: usize) {
    let peak = HELD.take_peak();
    assert!((1..=bound).contains(&peak), "{peak} were held at once, and the bound is {bound}");
}

#[test]
fn nested_loops_that_hand_their_files_to_scope_tasks_do_not_run_out_of_descriptors() {
    const USUAL_LIMIT: usize = 1024;
    Cases::exact().sizes(&[2, 8, 64]).run(|_| {
        api::scope(|s| {
            for_each_item(500, &|_folder| {
                for_each_item(10, &|_file| {
                    let file = HELD.hold();
                    s.spawn(move |_| drop(file));
                });
            });
        });
        assert_peak_is_at_most(USUAL_LIMIT);
    });
}

fn free_a_buffer_in_the_background() {
    let buffer = HELD.hold();
    api::spawn(move || drop(buffer));
}

#[test]
fn a_join_recursion_runs_the_jobs_that_its_leaves_spawn() {
    Cases::exact().sizes(&[1, 2, 8]).run(|workers| {
        by_joins(0..2048, &|_| free_a_buffer_in_the_background());
        assert_peak_is_at_most(16 * workers);
    });
}

/// One worker runs `frame` many times, and is never idle in between.
fn run_frames(frame: fn()) {
    Cases::exact().sizes(&[1, 2, 8]).run(move |workers| {
        on_a_worker(move || (0..2000).for_each(|_| frame()));
        assert_peak_is_at_most(16 * workers);
    });
}

#[test]
fn each_frames_join_runs_the_job_that_its_first_half_spawned() {
    run_frames(|| _ = api::join(free_a_buffer_in_the_background, || ()));
}

#[test]
fn each_frames_scope_runs_the_job_that_its_body_spawned_after_a_task() {
    run_frames(|| {
        api::scope(|s| {
            s.spawn(|_| ());
            free_a_buffer_in_the_background();
        });
    });
}

#[test]
fn each_frames_loop_runs_the_job_that_its_first_item_spawned() {
    run_frames(|| {
        for_each_item(8, &|item| {
            if item == 0 {
                free_a_buffer_in_the_background();
            }
        });
    });
}

/// A worker that goes depth first has at most one node pending on each level, and two on the last.
fn search_a_tree(depth: usize, search: fn(usize)) {
    Cases::exact().sizes(&[1, 2, 8]).run(move |workers| {
        on_a_worker(move || search(depth));
        assert_peak_is_at_most(4 * depth * workers);
    });
}

#[test]
fn a_tree_of_detached_jobs_is_searched_depth_first() {
    fn visit(levels: usize) {
        if levels == 0 {
            return;
        }
        for _ in 0..2 {
            let node = HELD.hold();
            api::spawn(move || {
                visit(levels - 1);
                drop(node);
            });
        }
    }
    search_a_tree(18, visit);
}

#[test]
fn a_tree_that_is_spawned_into_an_outer_scope_from_inner_ones_is_searched_depth_first() {
    fn visit(outer: &Scope<'_>, levels: usize) {
        if levels == 0 {
            return;
        }
        api::scope(|inner| {
            inner.spawn(|_| ());
            for _ in 0..2 {
                let node = HELD.hold();
                outer.spawn(move |outer| {
                    drop(node);
                    visit(outer, levels - 1);
                });
            }
        });
    }
    search_a_tree(17, |depth| api::scope(|outer| visit(outer, depth)));
}
