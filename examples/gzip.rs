//! Compresses a file or standard input to standard output, in parallel and in constant memory.
//!
//! `cargo run --release --example gzip -- [FILE] > FILE.gz`, and later `gzip -d FILE.gz`.
//!
//! Each block becomes a gzip member of its own, and members in a row are one valid stream. One
//! thread at a time reads, all compress, and the main thread writes.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::process::ExitCode;
use std::{env, iter};

use flate2::Compression;
use flate2::write::GzEncoder;
use purloin::prelude::*;

const BLOCK: usize = 128 << 10;

/// The input in blocks. The last is short, or an error; so even an empty input has one.
fn blocks(mut input: impl Read) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let mut has_more = true;
    iter::from_fn(move || {
        has_more.then(|| {
            let mut block = Vec::with_capacity(BLOCK);
            let read = input.by_ref().take(BLOCK as u64).read_to_end(&mut block);
            has_more = matches!(read, Ok(BLOCK));
            read.map(|_| block)
        })
    })
}

fn compress(block: Vec<u8>) -> io::Result<Vec<u8>> {
    let mut member = GzEncoder::new(Vec::new(), Compression::default());
    member.write_all(&block)?;
    member.finish()
}

fn gzip(name: &str, input: io::Result<impl Read + Send>) -> Result<(), String> {
    let reading = |error| format!("cannot read {name}: {error}");
    let writing = |error| format!("cannot write the output: {error}");
    let mut output = io::stdout().lock();
    blocks(input.map_err(reading)?)
        .par_bridge()
        .map(|block| block.and_then(compress))
        .try_for_each_ordered(|member| {
            output.write_all(&member.map_err(reading)?).map_err(writing)
        })?;
    output.flush().map_err(writing)
}

fn main() -> ExitCode {
    let mut args = env::args_os().skip(1);
    let path = args.next().filter(|path| path != "-");
    let is_option = path.as_ref().is_some_and(|path| path.as_encoded_bytes().starts_with(b"-"));
    if is_option || args.next().is_some() || io::stdout().is_terminal() {
        eprintln!("usage: gzip [FILE] > OUTPUT, which reads standard input if there is no FILE");
        return ExitCode::from(2);
    }
    let outcome = match path {
        Some(path) => gzip(&path.to_string_lossy(), File::open(&path)),
        None => gzip("standard input", Ok(io::stdin())),
    };
    outcome
        .map_err(|error| eprintln!("gzip: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
