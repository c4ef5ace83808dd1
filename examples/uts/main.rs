//! Unbalanced Tree Search, the standard test of load balancing.
//!
//! `cargo run --release --example uts -- [T1|T3|T1L|T3L] [--serial | --threads N]`

mod tree;

use std::error::Error;
use std::ops::Range;
use std::process::ExitCode;
use std::time::Instant;

use tree::{Counts, Node, TREES, Tree};

const USAGE: &str = "usage: uts [T1|T3|T1L|T3L] [--serial | --threads N]";

fn search(tree: &Tree, node: &Node) -> Counts {
    match tree.children(node) {
        0 => Counts::of(node, 0),
        children => Counts::of(node, children).and(search_children(tree, node, 0..children)),
    }
}

fn search_children(tree: &Tree, parent: &Node, range: Range<u32>) -> Counts {
    if range.len() == 1 {
        return search(tree, &parent.child(range.start));
    }
    let middle = (range.start + range.end) / 2;
    let (left, right) = purloin::join(
        || search_children(tree, parent, range.start..middle),
        || search_children(tree, parent, middle..range.end),
    );
    left.and(right)
}

fn search_serially(tree: &Tree, node: &Node) -> Counts {
    let children = tree.children(node);
    let subtrees = (0..children).map(|index| search_serially(tree, &node.child(index)));
    subtrees.fold(Counts::of(node, children), Counts::and)
}

struct Options {
    tree: &'static Tree,
    /// `None` is the serial program, and zero is the default count.
    threads: Option<usize>,
}

fn parse(mut args: impl Iterator<Item = String>) -> Result<Options, String> {
    let (mut tree, mut threads) = (None, Some(0));
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--serial" | "--threads" if threads != Some(0) => {
                return Err("give --serial or --threads, once".into());
            }
            "--serial" => threads = None,
            "--threads" => {
                let count = args.next().and_then(|count| count.parse().ok()).filter(|&n| n > 0);
                threads = Some(count.ok_or("--threads needs a count of at least 1")?);
            }
            name => {
                let named = TREES.iter().find(|tree| tree.name.eq_ignore_ascii_case(name));
                let named = named.filter(|_| tree.is_none());
                tree = Some(named.ok_or(format!("unexpected argument {name:?}"))?);
            }
        }
    }
    Ok(Options { tree: tree.unwrap_or(&TREES[0]), threads })
}

fn run(Options { tree, threads }: Options) -> Result<(), Box<dyn Error>> {
    // T3L is 17,844 levels deep. Pages of a stack that are never touched cost nothing.
    let stack_size = (2 << 20) + tree.published.depth as usize * (12 << 10);
    let builder = purloin::ThreadPoolBuilder::new().stack_size(stack_size);
    let pool = builder.num_threads(threads.unwrap_or(1)).build()?;
    let search = if threads.is_some() { search } else { search_serially };

    let start = Instant::now();
    let counts = pool.install(|| search(tree, &tree.root()));
    let seconds = start.elapsed().as_secs_f64();

    println!("tree    {}", tree.name);
    println!(
        "threads {}",
        threads.map_or("serial".into(), |_| pool.current_num_threads().to_string())
    );
    println!("nodes   {}\nleaves  {}\ndepth   {}", counts.nodes, counts.leaves, counts.depth);
    println!("time    {seconds:.3} s");
    if counts != tree.published {
        return Err(format!("the published size is {:?}", tree.published).into());
    }
    Ok(())
}

fn main() -> ExitCode {
    let args: Vec<_> =
        std::env::args_os().skip(1).map(|arg| arg.to_string_lossy().into()).collect();
    if args.iter().any(|arg| arg == "--help" || arg == "-h") {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match parse(args.into_iter()).map(run) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            eprintln!("uts: {error}");
            ExitCode::FAILURE
        }
        Err(problem) => {
            eprintln!("uts: {problem}\n{USAGE}");
            ExitCode::from(2)
        }
    }
}
