//! Lists a folder with jwalk, from each place that a program may call it in. `scripts/crates` builds
//! this on rayon and on the patch, and compares what it prints.

use std::path::PathBuf;
use std::sync::Barrier;

fn walk(folder: &str) -> Vec<PathBuf> {
    let entries = jwalk::WalkDir::new(folder).sort(true).into_iter();
    entries.map(|entry| entry.expect("the walk goes on").path()).collect()
}

fn main() {
    let folder = &std::env::args().nth(1).expect("usage: walk FOLDER");
    let from_outside = walk(folder);
    let from_a_first_half = rayon::join(|| walk(folder), || ()).0;
    // jwalk spawns its reader and blocks on it, while the other worker waits for this half.
    let stolen = Barrier::new(2);
    let from_a_stolen_half = rayon::join(|| stolen.wait(), || (stolen.wait(), walk(folder)).1).1;
    for path in [from_outside, from_a_first_half, from_a_stolen_half].iter().flatten() {
        println!("{}", path.display());
    }
}
