//! Writing a pool's timelines as Chrome trace JSON.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::{Value, json};

use crate::launch::global;
use crate::scheduler::Registry;
use crate::scheduler::timeline::{Activity, Mark, Track};
use crate::sync::statistic::uptime;

/// Writes the recent history of the current pool, or else of the global pool, as Chrome trace JSON,
/// which Perfetto opens. It needs the `trace` feature.
///
/// Each worker is a track of `run`, `search` and `sleep` slices, with a `steal` instant that names
/// each victim. Callers that worked in a worker's place share one more track. A worker keeps its
/// last 16,384 events, in 128 KiB. The pool may be running meanwhile.
///
/// ```
/// purloin::join(|| (), || ());
/// let mut json = Vec::new();
/// purloin::write_trace(&mut json)?;
/// assert!(json.starts_with(br#"{"traceEvents":["#));
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// Those of `out`.
pub fn write_trace(out: impl Write) -> io::Result<()> {
    write(global::current_registry(), out)
}

pub(crate) fn write(registry: &Registry, out: impl Write) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    let mut separator = "";
    out.write_all(br#"{"traceEvents":["#)?;
    for (index, tally) in registry.tallies() {
        let marks = tally.timeline.marks();
        for track in [Track::Own, Track::Guest] {
            let marks: Vec<_> = marks.iter().filter(|mark| mark.track == track).collect();
            for event in events(registry, index, track, &marks) {
                writeln!(out, "{}", std::mem::replace(&mut separator, ","))?;
                serde_json::to_writer(&mut out, &event)?;
            }
        }
    }
    out.write_all(b"\n]}\n")?;
    out.flush()
}

fn events(registry: &Registry, index: usize, track: Track, marks: &[&Mark]) -> Vec<Value> {
    let name = match (track, registry.config().names.get(index)) {
        (Track::Guest, _) if marks.is_empty() => return Vec::new(),
        (Track::Guest, _) => format!("caller as worker {index}"),
        (Track::Own, Some(name)) => name.clone(),
        (Track::Own, None) if index < registry.config().threads => format!("worker {index}"),
        (Track::Own, None) => format!("spare {index}"),
    };
    let tid = 2 * index + 1 + usize::from(track == Track::Guest);
    let micros = |time: Duration| time.as_nanos() as f64 / 1000.0;
    let mut events = vec![json!({
        "name": "thread_name", "ph": "M", "pid": 1, "tid": tid, "args": { "name": name, "worker": index },
    })];

    let mut changes: Vec<(Activity, Duration)> = Vec::new();
    for mark in marks {
        match mark.activity {
            Activity::Steal(victim) => events.push(json!({
                "name": "steal", "ph": "i", "s": "t", "pid": 1, "tid": tid, "ts": micros(mark.time),
                "args": { "thief": index, "victim": victim },
            })),
            state if changes.last().is_some_and(|&(last, _)| last == state) => {}
            state => changes.push((state, mark.time)),
        }
    }
    changes.push((Activity::Leave, uptime()));
    for (&(state, start), &(_, end)) in changes.iter().zip(&changes[1..]) {
        let name = match state {
            Activity::Run => "run",
            Activity::Search => "search",
            Activity::Sleep => "sleep",
            Activity::Leave | Activity::Steal(_) => continue,
        };
        let length = micros(end.saturating_sub(start));
        events.push(json!({
            "name": name, "ph": "X", "pid": 1, "tid": tid, "ts": micros(start), "dur": length,
        }));
    }
    events
}
