//! Figure 3, `cdeq`: one step for each of its locations, under its names.

use loom_tests::replay::{Machine, OWNER, Op, Reached, Reply};
use loom_tests::states::Fault;

/// The name of the current tag: see [`Cdeq::rename_tags`].
const PRESENT: u8 = 1;

/// How many values the tag has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tag {
    /// As in the paper, it never repeats.
    Unbounded,
    /// It wraps. With no bits there is no tag.
    Bits(u8),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Age {
    tag: u8,
    pub top: u8,
}

/// The variables of one thread. The local `ret`, which nothing reads, is the step's reply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Locals {
    pub loc: u8,
    pub dtm: u8,
    pub bot: u8,
    pub old: Age,
    pub new: Age,
    itm: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cdeq {
    tag: Tag,
    mem: [u8; 8],
    pub ret: u8,
    pub clk: u8,
    pub bot: u8,
    pub age: Age,
    /// The owner, then the thieves.
    pub threads: Vec<Locals>,
}

impl Cdeq {
    pub fn new(thieves: usize, tag: Tag) -> Self {
        let threads = vec![Locals::default(); 1 + thieves];
        let age = Age { tag: if tag == Tag::Unbounded { PRESENT } else { 0 }, top: 0 };
        Self { tag, mem: [0; 8], ret: 0, clk: 0, bot: 0, age, threads }
    }

    /// Renames the tags, so that runs of any length have finitely many states. A tag that never
    /// repeats can only be past (0), present (1) or about to be installed (2).
    pub fn rename_tags(&mut self) {
        if self.tag == Tag::Unbounded && self.age.tag > PRESENT {
            let copies = self.threads.iter_mut().flat_map(|it| [&mut it.old, &mut it.new]);
            copies.chain([&mut self.age]).for_each(|age| age.tag = age.tag.saturating_sub(1));
        }
    }

    fn owner(&mut self, o: &mut Locals, op: Op, reached: Reached) -> Option<Reply> {
        let loc = o.loc;
        o.loc += 1;
        match loc {
            0 => {
                if let Op::Push(item) = op {
                    (o.dtm, o.loc) = (item, 19);
                }
            }
            1 | 19 => o.bot = self.bot,
            2 => o.loc = if o.bot == 0 { 3 } else { 4 },
            3 => return exit("popBottom: 3", Reply::Empty, reached),
            4 => o.bot -= 1,
            5 => self.bot = o.bot,
            6 => o.itm = self.mem[usize::from(o.bot)],
            7 => o.old = self.age,
            8 => o.loc = if o.bot > o.old.top { 9 } else { 10 },
            9 => return exit("popBottom: 9", self.give(o.itm), reached),
            10 => self.bot = 0,
            11 => o.new = Age { tag: o.old.tag, top: 0 },
            12 => o.new.tag = self.tag_after(o.new.tag),
            13 => o.loc = if o.bot == o.old.top { 14 } else { 17 },
            14 => self.compare_and_swap(o),
            15 => o.loc = if o.old == o.new { 16 } else { 17 },
            16 => return exit("popBottom: 16", self.give(o.itm), reached),
            17 => self.age = o.new,
            18 if o.bot == o.old.top => {
                return exit("popBottom: 18 after 15", Reply::Empty, reached);
            }
            18 => return exit("popBottom: 18 after 13", Reply::Empty, reached),
            20 => self.mem[usize::from(o.bot)] = o.dtm,
            21 => o.bot += 1,
            22 => {
                self.bot = o.bot;
                return Some(Reply::Pushed);
            }
            _ => unreachable!("the owner has no location {loc}"),
        }
        None
    }

    fn thief(&mut self, f: &mut Locals, reached: Reached) -> Option<Reply> {
        let loc = f.loc;
        f.loc += 1;
        match loc {
            0 => {}
            1 => f.old = self.age,
            2 => f.bot = self.bot,
            // This is the last use of `bot`, and clearing it merges states.
            3 => f.loc = if std::mem::take(&mut f.bot) <= f.old.top { 4 } else { 5 },
            4 => return exit("popTop: 4", Reply::Empty, reached),
            5 => f.itm = self.mem[usize::from(f.old.top)],
            6 => f.new = f.old,
            7 => f.new.top += 1,
            8 => self.compare_and_swap(f),
            9 => f.loc = if f.old == f.new { 10 } else { 11 },
            10 => return exit("popTop: 10", self.give(f.itm), reached),
            11 => return exit("popTop: 11", Reply::Retry, reached),
            _ => unreachable!("a thief has no location {loc}"),
        }
        None
    }

    fn compare_and_swap(&mut self, locals: &mut Locals) {
        if locals.old == self.age {
            std::mem::swap(&mut locals.new, &mut self.age);
        }
    }

    fn tag_after(&self, tag: u8) -> u8 {
        match self.tag {
            Tag::Unbounded => tag + 1,
            Tag::Bits(bits) => (tag + 1) % (1 << bits),
        }
    }

    /// The figure's upper-case `RETURN`.
    fn give(&mut self, itm: u8) -> Reply {
        (self.ret, self.clk) = (itm, self.clk + 1);
        Reply::Took(itm)
    }
}

fn exit(path: &'static str, reply: Reply, reached: Reached) -> Option<Reply> {
    reached(path);
    Some(reply)
}

impl Machine for Cdeq {
    fn advance(&mut self, thread: usize, op: Op, reached: Reached) -> Result<Option<Reply>, Fault> {
        let mut locals = self.threads[thread];
        let reply = match thread {
            OWNER => self.owner(&mut locals, op, reached),
            _ => self.thief(&mut locals, reached),
        };
        // An operation writes each local before it reads it, so only the label's `dtm` is kept.
        self.threads[thread] =
            if reply.is_some() { Locals { dtm: locals.dtm, ..Locals::default() } } else { locals };
        Ok(reply)
    }
}
