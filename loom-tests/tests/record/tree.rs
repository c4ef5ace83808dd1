//! Many executions, stored so that the steps which they begin with in common appear once.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Write};

#[derive(Default)]
pub struct Tree {
    root: Node,
    /// Each three lines that some thread has had in a row.
    seen: HashSet<String>,
}

/// The lines that can come next, each with what follows it.
#[derive(Default)]
struct Node(BTreeMap<String, Node>);

impl Tree {
    pub fn insert(&mut self, lines: &[String]) {
        let mut node = &mut self.root;
        for line in lines {
            node = node.0.entry(line.clone()).or_default();
        }
    }

    pub fn insert_if_novel(&mut self, lines: &[String]) {
        let (mut latest, mut is_novel) = (HashMap::<&str, [&str; 3]>::new(), false);
        for (thread, step) in lines.iter().filter_map(|line| line.split_once(';')) {
            let three = latest.entry(thread).or_default();
            *three = [three[1], three[2], step];
            is_novel |= self.seen.insert(three.concat());
        }
        if is_novel {
            self.insert(lines);
        }
    }

    /// Writes each line after its depth. A line continues the nearest earlier one of a lower depth.
    pub fn write(&self, file: &mut impl Write) -> io::Result<()> {
        self.root.write(0, file)
    }
}

impl Node {
    fn write(&self, depth: usize, file: &mut impl Write) -> io::Result<()> {
        for (line, rest) in &self.0 {
            writeln!(file, "{depth};{line}")?;
            rest.write(depth + 1, file)?;
        }
        Ok(())
    }
}
