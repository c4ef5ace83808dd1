//! The gzip example, against the system's `gzip`.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use crate::support::*;

fn example(args: &[&str]) -> Command {
    let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--offline", "--profile", profile, "--example", "gzip", "--"]);
    cargo.args(args).current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo
}

fn pipe(command: &mut Command, input: &[u8], closes_output: bool) -> Output {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().expect("the program starts");
    child.stdout.take_if(|_| closes_output);
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|threads| {
        // A program that fails need not read it all.
        threads.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    })
}

#[test]
fn gzip_restores_what_the_example_compresses() {
    let restore = |output: Output| {
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let restored = pipe(Command::new("gzip").arg("-d"), &output.stdout, false);
        assert!(restored.status.success());
        restored.stdout
    };
    for len in [0, 128 << 10, 700_001] {
        let mut rng = rng(len);
        let input: Vec<_> = (0..len).map(|_| rng.u8(..64)).collect();
        assert!(restore(pipe(&mut example(&[]), &input, false)) == input);
    }
    assert_eq!(
        restore(pipe(&mut example(&["Cargo.toml"]), &[], false)),
        include_bytes!("../../Cargo.toml")
    );
}

#[test]
fn the_gzip_example_says_what_is_wrong() {
    let cases: [(&[&str], _, _); 4] = [
        (&["no such file"], 1, "gzip: cannot read no such file: No such file"),
        (&["src"], 1, "gzip: cannot read src: Is a directory"),
        (&[], 1, "gzip: cannot write the output: Broken pipe"),
        (&["a", "b"], 2, "usage: gzip"),
    ];
    for (args, code, message) in cases {
        let output = pipe(&mut example(args), &[7; 300_000], args.is_empty());
        assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{output:?}");
        assert_eq!((output.status.code(), output.stdout), (Some(code), vec![]));
    }
}
