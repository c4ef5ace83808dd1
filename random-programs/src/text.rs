//! Programs as text, one line for each pool and each caller:
//!
//! ```text
//! pool 2 works
//! pool 1 handler any
//! call lock(join(pause for_each*3(spawn@1)))
//! ```
//!
//! `@` gives a step's pool, and `*` its number. A line that starts with `#` is a comment.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::program::{Kind, Node, Op, Pool, Program};

const KINDS: [(Kind, &str); 3] =
    [(Kind::Named, "named"), (Kind::Handler, "handler"), (Kind::Adopting, "adopting")];

impl Pool {
    pub(crate) fn switches(&mut self) -> [(&mut bool, &'static str); 5] {
        let Self { any, works, bounded, joined, unguarded, .. } = self;
        [
            (any, "any"),
            (works, "works"),
            (bounded, "bounded"),
            (joined, "joined"),
            (unguarded, "unguarded"),
        ]
    }

    fn parse(text: &str) -> Option<Self> {
        let mut words = text.split_whitespace();
        let threads = words.next()?.parse().ok().filter(|&threads| threads > 0)?;
        let mut pool = Self { threads, ..Self::default() };
        for word in words {
            match KINDS.iter().find(|(_, name)| *name == word) {
                Some(&(kind, _)) => pool.kind = kind,
                None => *pool.switches().into_iter().find(|(_, name)| *name == word)?.0 = true,
            }
        }
        Some(pool)
    }
}

impl Node {
    /// Reads one step from the front of `text`.
    fn parse(text: &mut &str) -> Option<Arc<Self>> {
        let (head, rest) = text.split_at(text.find([' ', '(', ')']).unwrap_or(text.len()));
        let (head, n) = head.split_once('*').unwrap_or((head, "0"));
        let (name, pool) = match head.split_once('@') {
            Some((name, pool)) => (name, Some(pool.parse().ok()?)),
            None => (head, None),
        };
        let op = *Op::ALL.iter().find(|op| op.name() == name)?;
        let mut children = Vec::new();
        *text = rest;
        if let Some(inside) = rest.strip_prefix('(') {
            *text = inside.trim_start();
            while !text.starts_with(')') {
                children.push(Self::parse(text)?);
            }
            *text = &text[1..];
        }
        *text = text.trim_start();
        Some(Arc::new(Self { op, pool, n: n.parse().ok()?, children }))
    }
}

impl FromStr for Program {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut program = Self { pools: Vec::new(), callers: Vec::new() };
        for line in text.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'))
        {
            let read = match line.split_once(' ') {
                Some(("pool", rest)) => Pool::parse(rest).map(|pool| program.pools.push(pool)),
                Some(("call", mut rest)) => Node::parse(&mut rest)
                    .filter(|_| rest.is_empty())
                    .map(|caller| program.callers.push(caller)),
                _ => None,
            };
            read.ok_or_else(|| format!("cannot read `{line}`"))?;
        }
        if program.pools.is_empty() { Err("a program needs a pool".into()) } else { Ok(program) }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.op.name())?;
        if let Some(pool) = self.pool {
            write!(f, "@{pool}")?;
        }
        if self.n != 0 {
            write!(f, "*{}", self.n)?;
        }
        for (index, child) in self.children.iter().enumerate() {
            write!(f, "{}{child}", if index == 0 { '(' } else { ' ' })?;
        }
        if self.children.is_empty() { Ok(()) } else { f.write_str(")") }
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for mut pool in self.pools.iter().copied() {
            write!(f, "pool {}", pool.threads)?;
            let kind = KINDS.iter().find(|(kind, _)| *kind == pool.kind).map(|(_, name)| *name);
            let switches = pool.switches().into_iter().filter(|(on, _)| **on).map(|(_, name)| name);
            kind.into_iter().chain(switches).try_for_each(|word| write!(f, " {word}"))?;
            writeln!(f)?;
        }
        self.callers.iter().try_for_each(|caller| writeln!(f, "call {caller}"))
    }
}
