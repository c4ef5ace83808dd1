//! Walks a directory in parallel, and totals the sizes of its files by extension.
//!
//! `cargo run --release --example sizes -- [DIR]`
//!
//! Symbolic links are not followed. What cannot be read is reported, and the walk goes on.

use std::collections::HashMap;
use std::fs::{self, DirEntry};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use purloin::{Counter, Scope, Stack};

/// Files and bytes, by lower-case extension.
type Totals = HashMap<String, (u64, u64)>;

#[derive(Default)]
struct Walk {
    /// The totals of each directory's own files.
    directories: Stack<Totals>,
    errors: Counter,
}

impl Walk {
    fn visit<'scope>(&'scope self, scope: &Scope<'scope>, directory: &Path) {
        let entries = match fs::read_dir(directory) {
            Ok(entries) => entries,
            Err(error) => return self.report(directory, &error),
        };
        let mut totals = Totals::new();
        for entry in entries {
            match entry {
                Ok(entry) => {
                    let counted = self.count(scope, &entry, &mut totals);
                    counted.unwrap_or_else(|error| self.report(&entry.path(), &error));
                }
                Err(error) => self.report(directory, &error),
            }
        }
        self.directories.push(totals);
    }

    fn count<'scope>(
        &'scope self,
        scope: &Scope<'scope>,
        entry: &DirEntry,
        totals: &mut Totals,
    ) -> io::Result<()> {
        let (path, metadata) = (entry.path(), entry.metadata()?);
        if metadata.is_dir() {
            scope.spawn(move |scope| self.visit(scope, &path));
        } else if metadata.is_file() {
            let extension = path.extension().map_or("(none)".into(), |it| it.to_string_lossy());
            add(totals, extension.to_lowercase(), (1, metadata.len()));
        }
        Ok(())
    }

    fn report(&self, path: &Path, error: &io::Error) {
        eprintln!("sizes: {}: {error}", path.display());
        self.errors.increment();
    }
}

fn add(totals: &mut Totals, extension: String, (files, bytes): (u64, u64)) {
    let total = totals.entry(extension).or_default();
    *total = (total.0 + files, total.1 + bytes);
}

fn print(totals: Totals) -> io::Result<()> {
    let mut rows: Vec<_> = totals.into_iter().collect();
    rows.sort_by(|(a, (_, a_bytes)), (b, (_, b_bytes))| b_bytes.cmp(a_bytes).then(a.cmp(b)));
    let mut out = io::stdout().lock();
    writeln!(out, "{:>15} {:>9}  extension", "bytes", "files")?;
    let mut sum = (0, 0);
    for (extension, (files, bytes)) in rows {
        writeln!(out, "{bytes:>15} {files:>9}  {}", extension.escape_debug())?;
        sum = (sum.0 + files, sum.1 + bytes);
    }
    writeln!(out, "{:>15} {:>9}  (total)", sum.1, sum.0)
}

fn main() -> ExitCode {
    let mut args = std::env::args_os().skip(1);
    let root = args.next().map_or(".".into(), PathBuf::from);
    if args.next().is_some() || !root.is_dir() {
        eprintln!("usage: sizes [DIR], where DIR is one directory");
        return ExitCode::from(2);
    }

    let walk = Walk::default();
    purloin::scope(|scope| walk.visit(scope, &root));

    let mut totals = Totals::new();
    for (extension, total) in walk.directories.take_all().into_iter().flatten() {
        add(&mut totals, extension, total);
    }
    let printed = print(totals).is_ok();
    if printed && walk.errors.get() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
