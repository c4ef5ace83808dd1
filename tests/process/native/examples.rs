//! The example programs, run as the README runs them.

use std::fs;
use std::process::{Command, Output};

fn example(name: &str, args: &[&str]) -> Output {
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--offline", "--profile", profile, "--example", name, "--"]);
    cargo.args(args).current_dir(env!("CARGO_MANIFEST_DIR")).output().expect("cargo starts")
}

/// What a successful run printed, with single spaces between words.
#[track_caller]
fn lines_of(name: &str, args: &[&str]) -> Vec<String> {
    let output = example(name, args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")).collect()
}

#[track_caller]
fn assert_usage(name: &str, args: &[&str]) {
    let output = example(name, args);
    let printed = String::from_utf8_lossy(&output.stderr);
    assert!(printed.contains(&format!("usage: {name}")), "{args:?}: {printed}");
    assert_eq!((output.status.code(), output.stdout), (Some(2), vec![]), "{args:?}");
}

#[track_caller]
fn assert_uts_prints(args: &[&str], expected: &[&str]) {
    let lines = lines_of("uts", args);
    assert!(expected.iter().all(|&line| lines.contains(&line.into())), "{lines:?}");
}

#[test]
fn uts_searches_t1_by_default_and_finds_the_published_counts() {
    assert_uts_prints(&[], &["tree T1", "nodes 4130071", "leaves 3305118", "depth 10"]);
}

#[test]
fn uts_finds_the_published_counts_of_t3() {
    let expected = ["threads 3", "nodes 4112897", "leaves 3599034", "depth 1572"];
    assert_uts_prints(&["t3", "--threads", "3"], &expected);
}

#[test]
fn uts_answers_bad_arguments_with_its_usage() {
    let bad: [&[&str]; 6] = [
        &["T2"],
        &["T1", "T3"],
        &["--threads"],
        &["--threads", "0"],
        &["--threads", "few"],
        &["--serial", "--threads", "2"],
    ];
    bad.into_iter().for_each(|args| assert_usage("uts", args));
    assert!(lines_of("uts", &["--help"])[0].starts_with("usage: uts"));
}

#[test]
fn sizes_totals_a_tree_by_extension_and_follows_no_link() {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir_all(root.path().join("a/b.dir/empty")).unwrap();
    for (file, bytes) in [("x.rs", 10), ("a/y.RS", 20), ("a/b.dir/z.md", 500), ("a/LICENSE", 3)] {
        fs::write(root.path().join(file), vec![0; bytes]).unwrap();
    }
    std::os::unix::fs::symlink(root.path(), root.path().join("a/loop")).unwrap();
    let expected = ["bytes files extension", "500 1 md", "30 2 rs", "3 1 (none)", "533 4 (total)"];
    assert_eq!(lines_of("sizes", &[root.path().to_str().unwrap()]), expected);
}

#[test]
fn sizes_answers_bad_arguments_with_its_usage() {
    let bad: [&[&str]; 3] = [&["no such directory"], &["Cargo.toml"], &["src", "tests"]];
    bad.into_iter().for_each(|args| assert_usage("sizes", args));
}

#[test]
fn frames_draws_what_the_last_frames_inputs_computed() {
    let simulate = |bodies: u64| (0..bodies).map(|body| (body * 100).isqrt()).sum::<u64>();
    let expected = format!("frame 100 drew {}", simulate(50_000) + simulate(10_000));
    assert_eq!(lines_of("frames", &[])[0], expected);
}

#[test]
fn service_answers_every_request_and_stops_the_work_that_is_too_late() {
    let lines = lines_of("service", &[]);
    let counts = Vec::from_iter(lines[0].split(' ').filter_map(|word| word.parse::<u32>().ok()));
    assert_eq!(counts.iter().sum::<u32>(), 100, "{lines:?}");
    assert!(counts[2] > 0, "{lines:?}");
    assert!(lines.contains(&"health checks: 1000 served, 0 refused, 0 too late".into()));
}
