//! Many executions, stored so that the steps which they begin with in common appear once.

use std::collections::BTreeMap;
use std::io::{self, Write};

#[derive(Default)]
pub struct Tree(BTreeMap<String, Tree>);

impl Tree {
    pub fn insert(&mut self, lines: &[String]) {
        let mut tree = self;
        for line in lines {
            tree = tree.0.entry(line.clone()).or_default();
        }
    }

    /// Writes each line after its depth. A line continues the nearest earlier one of a lower depth.
    pub fn write(&self, depth: usize, file: &mut impl Write) -> io::Result<()> {
        for (line, rest) in &self.0 {
            writeln!(file, "{depth};{line}")?;
            rest.write(depth + 1, file)?;
        }
        Ok(())
    }
}
