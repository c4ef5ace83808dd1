//! `write_trace`.

use std::io;
use std::thread;

use purloin::{ThreadBuilder, ThreadPool};
use serde_json::Value;

use crate::fixtures::*;
use crate::support::*;

/// How many events the documentation says that a worker keeps.
const KEPT: usize = 16_384;

struct Trace(Vec<Value>);

impl Trace {
    /// Fails unless every event is on a named track, and no two slices of a track overlap.
    fn of(pool: &ThreadPool) -> Self {
        let mut json = Vec::new();
        pool.write_trace(&mut json).unwrap();
        let mut root: Value = serde_json::from_slice(&json).unwrap();
        let trace = Self(serde_json::from_value(root["traceEvents"].take()).unwrap());
        let mut on_tracks = 0;
        for name in trace.tracks() {
            let mut end = 0.0;
            for slice in trace.track(name).inspect(|_| on_tracks += 1).filter(|it| it["ph"] == "X")
            {
                let [start, length] = ["ts", "dur"].map(|key| slice[key].as_f64().unwrap());
                assert!(start >= end - 0.0005 && length >= 0.0, "{slice} starts before {end}");
                end = start + length;
            }
        }
        assert_eq!(on_tracks, trace.0.len());
        trace
    }

    fn named(&self, name: &str) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |event| event["name"] == name)
    }

    fn tracks(&self) -> Vec<&str> {
        self.named("thread_name").map(|event| event["args"]["name"].as_str().unwrap()).collect()
    }

    fn track(&self, name: &str) -> impl Iterator<Item = &Value> {
        let head = self.named("thread_name").find(|event| event["args"]["name"] == name).unwrap();
        self.0.iter().filter(|event| event["tid"] == head["tid"])
    }

    fn slices(&self, track: &str) -> Vec<&str> {
        let slices = self.track(track).filter(|event| event["ph"] == "X");
        slices.map(|slice| slice["name"].as_str().unwrap()).collect()
    }
}

#[test]
fn a_worker_is_seen_to_search_sleep_and_run() {
    with_pool(1, |pool| {
        wait_for_sleep(pool);
        let occupied = occupy(pool, 1);
        let trace = Trace::of(pool);
        assert_eq!(trace.tracks(), ["worker 0"]);
        assert!(trace.slices("worker 0").ends_with(&["search", "sleep", "search", "run"]));
        drop(occupied);
        wait_for_sleep(pool);
        assert_eq!(Trace::of(pool).slices("worker 0").last(), Some(&"sleep"));
    });
}

#[test]
fn a_steal_names_its_thief_and_victim() {
    with_pool(3, |pool| {
        let index = || purloin::current_thread_index().unwrap();
        let (victim, thief) = pool.install(|| join_stolen(index, index));
        let trace = Trace::of(pool);
        let steals: Vec<_> = trace.named("steal").collect();
        assert_eq!(steals.len(), 1);
        assert_eq!(steals[0]["args"], serde_json::json!({ "thief": thief, "victim": victim }));
        assert!(trace.track(&format!("worker {thief}")).any(|event| event == steals[0]));
    });
}

#[test]
fn callers_and_spares_have_tracks_of_their_own() {
    with_pool(1, |pool| {
        wait_for_sleep(pool);
        pool.run(|| {
            let ran = Gate::new();
            purloin::spawn(ran.opener());
            purloin::blocking(|| ran.wait());
        });
        let trace = Trace::of(pool);
        assert_eq!(trace.tracks(), ["worker 0", "caller as worker 0", "spare 1"]);
        assert_eq!(trace.slices("caller as worker 0"), ["run"]);
        assert!(trace.slices("spare 1").contains(&"run"));
    });
}

#[test]
fn thread_names_stay_text_whatever_they_contain() {
    const NAMES: [&str; 6] = [
        r#""}},{"name":"steal","ph":"i"}]}"#,
        "back\\slash\\",
        "line\nbreak\r\t\0\u{1b}\u{7f}",
        "</text><b>&amp;",
        "\u{2028}\u{202e}\u{ffff}名前🧵",
        "",
    ];
    watched(|| {
        // The standard library refuses a thread name with a NUL in it, so these threads go unnamed.
        let start = |it: ThreadBuilder| thread::Builder::new().spawn(|| it.run()).map(drop);
        let named = builder(NAMES.len()).thread_name(|index| NAMES[index].to_owned());
        let trace = Trace::of(&named.spawn_handler(start).build().unwrap());
        assert_eq!(trace.tracks(), NAMES);
        assert_eq!(trace.named("steal").count(), 0);
    });
}

#[test]
fn a_long_run_keeps_only_its_latest_events() {
    with_pool(2, |pool| {
        // The second worker steals each of these, as the first never stops to run one.
        let steals = 3 * KEPT;
        let victim = pool.install(|| {
            let ran = Gate::after(steals);
            (0..steals).for_each(|_| purloin::spawn(ran.opener()));
            ran.wait();
            purloin::current_thread_index().unwrap()
        });
        wait_for_sleep(pool);
        let (trace, thief) = (Trace::of(pool), format!("worker {}", 1 - victim));
        let events = trace.track(&thief).filter(|event| event["ph"] != "M").count();
        assert!((KEPT / 2..=KEPT).contains(&events), "{events} events");
        assert_eq!(trace.slices(&thief).last(), Some(&"sleep"));
    });
}

#[test]
fn a_running_pool_writes_a_sound_trace() {
    with_pool(3, |pool| {
        let work = pool.task(|| wait_until(|| fib(12) == 144 && purloin::is_cancelled()));
        for _ in 0..3 {
            assert_eq!(Trace::of(pool).tracks().len(), 3);
        }
        work.cancel();
    });
}

#[test]
fn a_write_error_reaches_the_caller() {
    with_pool(1, |pool| {
        let error = pool.write_trace(&mut [0; 20][..]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::WriteZero);
    });
}
