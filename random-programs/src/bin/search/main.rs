//! Runs many programs, each in a process of its own, and shrinks those that fail.
//!
//! `scripts/random-programs` builds the binaries that this needs, and lists the options.

mod check;
mod runner;

use std::collections::BTreeMap;
use std::error::Error;
use std::ops::Range;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use check::{Check, Effort, Verdict};
use random_programs::Program;
use runner::Fault;

struct Options {
    check: Check,
    seeds: Range<u64>,
    /// No seed starts after this long.
    time: Duration,
    /// How long to shrink one program for.
    shrink_time: Duration,
    keeps_going: bool,
    /// Programs to run instead of generated ones, with each of the seeds.
    files: Vec<PathBuf>,
}

fn parse_seeds(text: &str) -> Result<Range<u64>, std::num::ParseIntError> {
    match text.split_once("..") {
        Some((first, end)) => Ok(first.parse()?..end.parse()?),
        None => text.parse().map(|seed| seed..seed + 1),
    }
}

fn options() -> Result<Options, Box<dyn Error>> {
    let mut arguments = pico_args::Arguments::from_env();
    let name = arguments.subcommand()?.unwrap_or_default();
    let (runner, oracle) =
        (arguments.value_from_str("--runner")?, arguments.opt_value_from_str("--oracle")?);
    let check = Check::new(&name, runner, oracle, arguments.opt_value_from_str("--runs")?)?;
    let seeds = arguments.opt_value_from_fn("--seeds", parse_seeds)?;
    let time =
        arguments.opt_value_from_str("--seconds")?.map_or(Duration::MAX, Duration::from_secs);
    let shrink_time = Duration::from_secs(arguments.opt_value_from_str("--shrink")?.unwrap_or(60));
    let keeps_going = arguments.contains("--keep-going");
    let files = Vec::from_iter(arguments.finish().into_iter().map(PathBuf::from));
    let seeds = seeds.unwrap_or(if files.is_empty() { 0..1000 } else { 0..2 });
    Ok(Options { check, seeds, time, shrink_time, keeps_going, files })
}

fn report(options: &Options, origin: &str, program: Program, seed: u64, fault: &Fault) {
    let (check, start) = (&options.check, Instant::now());
    println!("\n# {origin}: {fault}");
    let same_fault = |simpler: &Program, effort| match check.judge(simpler, seed, effort) {
        Verdict::Failed(other) if other.kind == fault.kind => Some(other),
        _ => None,
    };
    let mut steps = Vec::new();
    program.clone().shrunk(check.api(), |simpler| {
        if start.elapsed() >= options.shrink_time {
            return false;
        }
        let Some(fault) = same_fault(simpler, Effort::Shrink) else { return false };
        steps.push((simpler.clone(), fault));
        true
    });
    while let Some((smallest, fault)) = steps.pop() {
        // Shrinking gives rayon few runs, and so may stray to a program that it passes by luck.
        let fault =
            if check.has_oracle() { same_fault(&smallest, Effort::Search) } else { Some(fault) };
        if let Some(fault) = fault {
            return print!("# shrunk: {fault}\n{smallest}");
        }
        steps.truncate(steps.len() / 2);
    }
    print!("{program}");
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let options = options()?;
    let check = &options.check;
    let mut kept = Vec::new();
    for file in &options.files {
        let text = std::fs::read_to_string(file)
            .map_err(|error| format!("{}: {error}", file.display()))?;
        for (index, paragraph) in text.split("\n\n").enumerate() {
            let (origin, program) = (
                format!("{}, program {}", file.display(), index + 1),
                paragraph.parse::<Program>()?,
            );
            let legal = program.made_legal(check.api());
            if legal != program {
                return Err(format!("{origin} is not safe. This is:\n{legal}").into());
            }
            kept.push((origin, program));
        }
    }
    let programs = options.seeds.clone().flat_map(|seed| {
        let generated = kept.is_empty().then(|| (format!("seed {seed}"), check.generate(seed)));
        let kept = kept
            .iter()
            .map(move |(origin, program)| (format!("{origin}, seed {seed}"), program.clone()));
        generated.into_iter().chain(kept).map(move |(origin, program)| (origin, program, seed))
    });

    let start = Instant::now();
    let (mut tried, mut runs, mut unfit, mut unconfirmed) = (0, 0, 0, 0);
    let mut slowest = (Duration::ZERO, String::new());
    let mut faults = BTreeMap::<String, (u64, String)>::new();
    for (origin, program, seed) in programs.take_while(|_| start.elapsed() < options.time) {
        tried += 1;
        let began = Instant::now();
        let verdict = check.judge(&program, seed, Effort::Search);
        slowest = slowest.max((began.elapsed(), origin.clone()));
        match verdict {
            Verdict::Passed(count) => runs += count,
            Verdict::Unfit => unfit += 1,
            Verdict::Unconfirmed => unconfirmed += 1,
            Verdict::Failed(fault) => {
                let first = format!("{origin}, after {:.1} s", start.elapsed().as_secs_f64());
                faults.entry(fault.kind.clone()).or_insert((0, first)).0 += 1;
                report(&options, &origin, program, seed, &fault);
                if !options.keeps_going {
                    break;
                }
            }
        }
    }
    let seconds = start.elapsed().as_secs();
    println!("\n# {tried} programs in {seconds} s: {runs} runs passed");
    if check.has_oracle() {
        println!("# {unfit} failed on rayon, and {unconfirmed} differences were not confirmed");
    }
    println!("# the slowest was {}, with {:.1?}", slowest.1, slowest.0);
    for (kind, (count, first)) in &faults {
        println!("# {kind}: {count} programs; the first was {first}");
    }
    Ok(if faults.is_empty() && runs > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
