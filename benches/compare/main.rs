//! Ratios to each peer, from alternating runs.
//!
//! `cargo bench --bench compare` runs everything, and rewrites `docs/benchmarks.md` and its charts.
//! `cargo bench --bench compare -- WORD...` only prints the workloads whose names have a word.

mod chart;
mod measure;
#[path = "../suite/mod.rs"]
mod suite;
mod table;

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};

use suite::Contender;
use table::Row;

/// The workloads where the fence is most of the cost.
const FINE_GRAINED: [&str; 3] = ["fib(35)", "tree sum", "deque, 64"];
/// Makes this program print rows for another copy of it to read.
const AS_CHILD: &str = "--rows";

fn measure(workload: &suite::Workload) -> Vec<Row> {
    let all = measure::alternate((workload.contenders)());
    let (ours, peers): (Vec<_>, Vec<_>) = all.iter().partition(|it| it.name.starts_with("purloin"));
    let row = |ours: &measure::Series| Row {
        workload: workload.name.into(),
        variant: ours.name["purloin".len()..].trim().into(),
        seconds: ours.median(),
        ratios: peers.iter().map(|peer| (peer.name.clone(), ours.ratio_to(peer))).collect(),
    };
    ours.into_iter().map(row).collect()
}

/// A process has one fence mode, so the other mode and its own peers run in a child.
fn measure_fenced(workload: &str) -> Result<Row, Box<dyn Error>> {
    let mut child = Command::new(std::env::current_exe()?);
    child.args(["--bench", AS_CHILD, workload]).env("PURLOIN_MEMBARRIER", "0");
    let output = String::from_utf8(child.stderr(Stdio::inherit()).output()?.stdout)?;
    let row = output.lines().next().and_then(Row::decode).ok_or("the fenced run failed")?;
    Ok(Row { variant: table::FENCED.into(), ..row })
}

fn main() -> Result<(), Box<dyn Error>> {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|it| it.starts_with('-'));
    let has = |flag| flags.iter().any(|it| it == flag);
    if !has("--bench") {
        // `cargo test --all-targets` runs this too, without optimisation.
        return Ok(());
    }
    let mut rows = Vec::new();
    for workload in suite::workloads() {
        if !words.is_empty() && !words.iter().any(|word| workload.name.contains(word)) {
            continue;
        }
        let mut new = measure(&workload);
        if !has(AS_CHILD) && FINE_GRAINED.iter().any(|name| workload.name.starts_with(name)) {
            new.push(measure_fenced(workload.name)?);
        }
        for row in &new {
            println!("{}", if has(AS_CHILD) { row.encode() } else { row.to_string() });
        }
        rows.extend(new);
    }
    if words.is_empty() {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
        std::fs::write(docs.join("benchmarks.md"), table::page(&rows))?;
        std::fs::write(docs.join("against-rayon.svg"), chart::against_rayon(&rows))?;
        std::fs::write(docs.join("against-the-best.svg"), chart::against_the_best(&rows))?;
        std::fs::write(docs.join("headlines.svg"), chart::headlines(&rows))?;
        println!("wrote docs/benchmarks.md and the charts");
    }
    Ok(())
}
