//! Prints the SHA-256 of every file under a directory, in path order, hashing in parallel.
//!
//! `cargo run --release --example checksums -- [DIR] > SUMS`, and later `sha256sum --check SUMS`.
//!
//! A progress bar goes to standard error, if that is a terminal. Symbolic links under the directory
//! are not followed. What cannot be read is reported, and the rest is still hashed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};
use purloin::prelude::*;
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

/// Files differ widely in size and their sums are small, so a long window pays.
const WINDOW: usize = 1024;

fn hash(path: &Path, progress: &ProgressBar) -> io::Result<String> {
    let mut file = BufReader::with_capacity(1 << 16, progress.wrap_read(File::open(path)?));
    let mut hasher = Sha256::new();
    while let len @ 1.. = file.fill_buf()?.len() {
        hasher.update(file.buffer());
        file.consume(len);
    }
    Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// A line as `sha256sum` writes it. A leading backslash says that the name is escaped.
fn line(sum: &str, path: &Path) -> Vec<u8> {
    let (plain, mut name) = (path.as_os_str().as_encoded_bytes(), Vec::new());
    for byte in plain {
        match byte {
            b'\\' | b'\n' | b'\r' => name.extend(byte.escape_ascii()),
            _ => name.push(*byte),
        }
    }
    let mark = if name == plain { "" } else { "\\" };
    [format!("{mark}{sum}  ").as_bytes(), &name, b"\n"].concat()
}

/// Returns whether everything could be read.
fn print_sums(root: &Path, progress: &ProgressBar) -> io::Result<bool> {
    let mut is_complete = true;
    let mut report = |error: String| {
        progress.suspend(|| eprintln!("checksums: {error}"));
        is_complete = false;
    };

    let mut files = Vec::new();
    for entry in WalkDir::new(root).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() => {
                progress.inc_length(entry.metadata().map_or(0, |metadata| metadata.len()));
                files.push(entry.into_path());
            }
            Ok(_) => {}
            Err(error) => report(error.to_string()),
        }
    }

    let sums = files.iter().par_map_ordered(|path| (path, hash(path, progress)));
    for (path, sum) in sums.with_window(WINDOW) {
        match sum {
            Ok(sum) => progress.suspend(|| io::stdout().write_all(&line(&sum, path)))?,
            Err(error) => report(format!("{}: {error}", path.display())),
        }
    }
    Ok(is_complete)
}

fn main() -> ExitCode {
    let mut args = std::env::args_os().skip(1);
    let root = args.next().map_or(".".into(), PathBuf::from);
    if args.next().is_some() || !root.is_dir() {
        eprintln!("usage: checksums [DIR], where DIR is one directory");
        return ExitCode::from(2);
    }

    let style = ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes} {bytes_per_sec}");
    let progress = ProgressBar::new(0).with_style(style.expect("the template is valid"));
    let outcome = print_sums(&root, &progress);
    progress.finish_and_clear();
    match outcome {
        Ok(true) => return ExitCode::SUCCESS,
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => eprintln!("checksums: {error}"),
        _ => {}
    }
    ExitCode::FAILURE
}
