//! A program is some pools, and a tree of steps for each thread that calls into them.

use std::sync::Arc;

/// How many locks a program has, and how many cells that are filled once.
pub const LOCKS: usize = 2;
/// How many flags it has, which one step raises and another waits for.
pub const FLAGS: usize = 2;

/// The names that a program may use, and the rules that it must keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Api {
    /// All of purloin's.
    Purloin,
    /// Those that rayon has, within the rules of the plain patch.
    Rayon,
    /// Those that rayon has, in any way at all. Such a program counts only if it passes on rayon.
    Exact,
}

impl Api {
    /// Whether a program may have this step.
    pub fn has(self, op: Op) -> bool {
        match self {
            Self::Purloin => !op.is(Flag::Exact),
            Self::Rayon => !op.is(Flag::Exact) && !op.is(Flag::Own),
            Self::Exact => !op.is(Flag::Own),
        }
    }
}

/// A whole program.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    /// The first is the global pool.
    pub pools: Vec<Pool>,
    /// Each runs on a thread of its own. One that names a pool which adopts its builder is that builder.
    pub callers: Vec<Arc<Node>>,
}

/// Where a pool's threads come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// The default.
    #[default]
    Plain,
    /// `thread_name`.
    Named,
    /// `spawn_handler`, which rules out spare threads.
    Handler,
    /// `use_current_thread`.
    Adopting,
}

/// A pool's settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pool {
    /// `num_threads`.
    pub threads: usize,
    /// Where they come from.
    pub kind: Kind,
    /// `Waiting::Any`.
    pub any: bool,
    /// `caller_works`.
    pub works: bool,
    /// Whether `max_queued` is set.
    pub bounded: bool,
    /// Whether it ends with `shutdown`, and not by being dropped.
    pub joined: bool,
    /// Whether all its threads may block on jobs at once. Otherwise the last one does not block.
    pub unguarded: bool,
}

impl Pool {
    /// Whether a thread from outside may run this pool's jobs.
    pub fn lets_callers_work(&self) -> bool {
        self.works && self.kind == Kind::Plain
    }
}

/// The pool that a step runs in, which its position in the program decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// None.
    Outside,
    /// One of the program's.
    In(usize),
    /// One that a step has built for itself, with the settings of this one of the program's.
    Private(usize),
}

impl Place {
    /// The pool that a step here calls, if it names `pool`.
    pub fn target(self, pool: Option<usize>) -> Self {
        match (pool, self) {
            (Some(pool), _) => Self::In(pool),
            (None, Self::Outside) => Self::In(0),
            (None, here) => here,
        }
    }

    /// Whether a call from here to `target` goes from one pool to another.
    pub fn crosses_to(self, target: Self) -> bool {
        self != Self::Outside && self != target
    }
}

/// A step, and the steps inside it.
#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    /// What it does.
    pub op: Op,
    /// The pool whose method it calls. Without one, it calls the free function.
    pub pool: Option<usize>,
    /// A number whose meaning `op` gives.
    pub n: usize,
    /// They run in turn, unless `op` says otherwise.
    pub children: Vec<Arc<Node>>,
}

impl Node {
    /// Calls `visit` with this step and each inside it.
    pub fn walk(&self, visit: &mut dyn FnMut(&Self)) {
        visit(self);
        self.children.iter().for_each(|child| child.walk(visit));
    }

    /// This step without what its operation has no use for, in a program of so many pools.
    pub(crate) fn tidied(&self, pools: usize) -> Self {
        let op = self.op;
        // The global pool has no handle.
        let pool = self.pool.filter(|pool| op.is(Flag::Method) && (1..pools).contains(pool));
        let n = if op.is(Flag::Times) {
            self.n.max(1)
        } else if op.is(Flag::Picks) {
            self.n
        } else {
            0
        };
        let children = if op.is(Flag::Leaf) { Vec::new() } else { self.children.clone() };
        Self { op, pool, n, children }
    }
}

impl Program {
    /// Counts the steps whose operation is one of `ops`.
    pub fn count(&self, ops: &[Op]) -> usize {
        let mut count = 0;
        for caller in &self.callers {
            caller.walk(&mut |node| count += usize::from(ops.contains(&node.op)));
        }
        count
    }

    /// Whether some step's operation is one of `ops`.
    pub fn has(&self, ops: &[Op]) -> bool {
        self.count(ops) > 0
    }

    /// The settings of the pool that a step at `place` calls by default.
    pub fn settings(&self, place: Place) -> Pool {
        match place {
            Place::Outside => self.pools[0],
            Place::In(pool) => self.pools[pool],
            Place::Private(like) => match self.pools[like] {
                pool @ Pool { kind: Kind::Adopting, .. } => Pool { kind: Kind::Plain, ..pool },
                pool => pool,
            },
        }
    }
}

macro_rules! ops {
    ($($op:ident $name:literal $weight:literal $($flag:ident)*: $doc:literal,)*) => {
        /// What a step does. "The first" and "the rest" are of its children.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Op { $(#[doc = $doc] $op),* }

        impl Op {
            /// Every operation.
            pub const ALL: &[Self] = &[$(Self::$op),*];

            /// Its name in a program's text.
            pub fn name(self) -> &'static str {
                match self { $(Self::$op => $name),* }
            }

            /// How often the generator picks it.
            pub(crate) fn weight(self) -> u32 {
                match self { $(Self::$op => $weight),* }
            }

            pub(crate) fn is(self, flag: Flag) -> bool {
                match self { $(Self::$op => [$(Flag::$flag),*].contains(&flag)),* }
            }
        }
    };
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Flag {
    /// It has no children.
    Leaf,
    /// It may name a pool.
    Method,
    /// rayon lacks it.
    Own,
    /// Only the programs of `Api::Exact` have it.
    Exact,
    /// It does its children `n` times.
    Times,
    /// It uses std's locks or the clock, and so cannot run under shuttle.
    Real,
    /// `n` picks one of a few things.
    Picks,
}

ops! {
    Pause "pause" 16 Leaf Picks: "Lets others run; for long, if `n` is 1. Checks that its index is its own.",
    Sleep "sleep" 6 Leaf Picks Real: "Sleeps for milliseconds; for long enough to seem a stall, if `n` is 2.",
    Panic "panic" 2 Leaf: "Panics.",
    Local "local" 3 Leaf: "Reads a thread-local that a broadcast has set to the thread's index.",
    Yield "yield" 2 Leaf Picks: "`yield_now`, or `yield_local` if `n` is 1.",
    YieldUrgent "yield_urgent" 3 Leaf Own: "`yield_urgent`.",
    Dump "dump" 2 Leaf Method Own: "Describes a pool.",
    Poll "poll" 2 Leaf Picks: "Spawns a job, and yields in the same way until it has run.",
    Seq "seq" 2: "Runs its children.",
    Catch "catch" 2: "Stops a panic.",
    Repeat "repeat" 3 Times: "Runs its children again and again.",
    Rounds "rounds" 1 Times: "As `Repeat`, and checks that memory stays flat.",

    Join "join" 10 Method: "Runs the first beside the rest.",
    JoinContext "join_context" 1: "As `Join`.",
    JoinLazy "join_lazy" 1 Own: "As `Join`.",
    Split "split" 5 Times Exact: "A recursion of joins, with its children at each of `n` leaves.",
    Scope "scope" 4 Method: "Opens a scope.",
    ScopeFifo "scope_fifo" 2 Method: "Opens a scope.",
    InPlace "in_place" 3 Method: "Opens a scope in place.",
    InPlaceFifo "in_place_fifo" 1 Method: "Opens a scope in place.",
    Fork "fork" 14 Picks: "Spawns a task into the scope that is `n` levels out.",
    ForkAll "fork_all" 4 Picks: "As `Fork`, on each thread.",
    ForEach "for_each" 4 Times: "A loop.",
    Collect "collect" 1 Times: "A loop that gathers its results.",
    Find "find" 1 Times: "A loop that stops half way.",
    Stream "stream" 2 Times: "A loop over a serial iterator.",
    Bridge "bridge" 2 Own Times: "`par_bridge`, which `Stream` is in rayon's names.",
    Flat "flat" 1 Own Times: "A loop of loops, with `flat_map`.",
    Narrow "narrow" 1 Own Times Real: "A loop on at most two threads.",
    Ordered "ordered" 2 Own Times Real: "A loop whose caller takes the results in order meanwhile.",
    Fed "fed" 3 Own Times: "A loop whose items push further items, with `for_each_fed`.",
    ByKey "by_key" 1 Own Times: "A loop that ends in `reduce_by_key`.",
    TryScope "try_scope" 4 Method Own Times: "A `try_scope` of `n` tasks. Some fail, unless 3 divides `n`.",
    Sort "sort" 1 Leaf: "Sorts enough keys for a parallel sort.",
    Install "install" 5 Method: "Calls a pool.",
    Run "run" 3 Method Own: "Calls a pool, and may work there.",
    Isolate "isolate" 6 Method Own: "Runs its children inside `isolate`.",
    Broadcast "broadcast" 3 Method: "Runs its children on each thread.",

    Spawn "spawn" 4 Method: "Detaches its children.",
    SpawnFifo "spawn_fifo" 2 Method: "As `Spawn`.",
    SpawnUrgent "spawn_urgent" 1 Method Own: "As `Spawn`.",
    TrySpawn "try_spawn" 1 Method Own: "As `Spawn`, unless the pool is full.",
    SpawnAll "spawn_all" 1 Method: "As `Spawn`, on each thread.",
    SpawnFuture "spawn_future" 1 Method Own: "As `Spawn`, in a future that wakes itself.",
    Tree "tree" 2 Method Times Exact: "A tree of `n` jobs, which each spawn two. The leaves run its children.",
    ForkTree "fork_tree" 3 Times Exact: "As `Tree`, with tasks of the innermost scope.",
    NestedTree "nested_tree" 3 Times Exact: "As `ForkTree`, but each task spawns from inside a scope of its own.",
    Respawn "respawn" 2 Method Times Exact: "A chain of `n` jobs, which each spawn the next. The last runs its children.",
    Hold "hold" 5 Method Exact: "Takes a resource, runs its children, and spawns a job that frees the resource.",
    HoldScope "hold_scope" 5 Picks Exact: "As `Hold`, with a task of the scope that is `n` levels out.",

    Task "task" 5 Method Own: "Makes a task of the first, runs the rest, and joins the task.",
    TaskUrgent "task_urgent" 3 Method Own: "As `Task`, ahead of the queue.",
    TryTask "try_task" 1 Method Own: "As `Task`, unless the pool is full. Its handle would cancel it if dropped.",
    Await "await" 2 Method Own: "As `Task`, but awaits it in `block_on`.",
    Future "future" 2 Method Own: "As `Task`, with a future that wakes itself.",
    Relay "relay" 1 Method Own: "As `Task`, with a future that awaits the task.",
    Cancel "cancel" 2 Method Own: "As `Task`, but cancels it before joining.",
    CancelFuture "cancel_future" 1 Method Own: "As `Cancel`, with a future that never ends by itself.",
    CancelOnDrop "cancel_on_drop" 2 Method Own: "As `Cancel`, but by dropping the handle, so nobody joins it.",
    Share "share" 5 Method Own: "Makes a task, for any job to join.",
    Claim "claim" 6 Leaf Own Picks: "Joins the oldest shared task that it safely can; the newest, if `n` is 1.",
    Chain "chain" 2 Method Own Times: "Makes `n` tasks that each join the one before, and joins the last.",

    Blocking "blocking" 3 Own: "Runs its children inside `blocking`.",
    Thread "thread" 1: "Has a new thread run its children, and joins it. Only for `Api::Exact` may they wait for a pool.",
    Shutdown "shutdown" 1 Own Picks: "Builds a pool like pool `n`, spawns the first there, installs the rest, and shuts it down.",
    Abandon "abandon" 1 Picks: "As `Shutdown`, but drops the pool.",

    Lock "lock" 8 Picks: "Holds lock `n`.",
    Once "once" 3 Picks: "Fills cell `n`, unless it is full. The cells come after the locks in the order of locking.",
    Ask "ask" 3 Method: "Spawns a job, runs its children, and blocks on the job's answer.",
    AskScope "ask_scope" 5 Picks: "As `Ask`, with a task of the scope that is `n` levels out.",
    AskBlocking "ask_blocking" 2 Method Own: "As `Ask`, and blocks inside `blocking`.",
    AskScopeBlocking "ask_scope_blocking" 2 Own Picks: "As `AskScope`, and blocks inside `blocking`.",
    Feed "feed" 3 Method: "Spawns a job, on which each `Hear` inside it blocks.",
    Hear "hear" 0 Leaf: "Blocks on the job of the `Feed` around it.",
    Drain "drain" 2 Method: "Spawns a job that blocks until the children have run.",
    DrainBlocking "drain_blocking" 1 Method Own: "As `Drain`, and the job blocks inside `blocking`.",
    Raise "raise" 6 Leaf Picks Exact: "Raises flag `n`.",
    Wait "wait" 3 Leaf Picks Exact: "Blocks until flag `n` has been raised.",
    Outwait "outwait" 8 Leaf Exact: "Blocks until every detached job that stems from its caller has ended.",
    Meet "meet" 3 Leaf Picks Exact: "A barrier, at which all `n` runs of this step meet.",
}

impl Op {
    /// The steps that spawn into a scope.
    pub const FORKING: &[Self] = &[
        Self::Fork,
        Self::ForkAll,
        Self::ForkTree,
        Self::NestedTree,
        Self::AskScope,
        Self::AskScopeBlocking,
        Self::HoldScope,
    ];
    /// The steps that open a scope.
    pub const SCOPES: &[Self] = &[Self::Scope, Self::ScopeFifo, Self::InPlace, Self::InPlaceFifo];
    /// The joins and loops.
    pub const PARALLEL: &[Self] = &[
        Self::Join,
        Self::JoinContext,
        Self::JoinLazy,
        Self::ForEach,
        Self::Collect,
        Self::Find,
        Self::Stream,
        Self::Bridge,
        Self::Flat,
        Self::Narrow,
        Self::Ordered,
        Self::Fed,
        Self::ByKey,
        Self::TryScope,
        Self::Sort,
    ];
    /// The steps that do not wait for their children.
    pub const DETACHING: &[Self] = &[
        Self::Spawn,
        Self::SpawnFifo,
        Self::SpawnUrgent,
        Self::TrySpawn,
        Self::SpawnAll,
        Self::SpawnFuture,
        Self::Share,
    ];
    /// The steps that run unrelated jobs on top of their own.
    pub const YIELDING: &[Self] = &[Self::Yield, Self::Poll];
    /// The steps whose job `yield_urgent` may run.
    pub const URGENT: &[Self] = &[Self::SpawnUrgent, Self::TaskUrgent];
    /// The steps that take a lock.
    pub const LOCKING: &[Self] = &[Self::Lock, Self::Once];
    /// The steps that join a task which another job made.
    pub const CLAIMING: &[Self] = &[Self::Claim, Self::Chain];
    /// The steps that block a thread on a job, without telling the pool.
    pub const ASKING: &[Self] = &[Self::Ask, Self::AskScope, Self::Feed, Self::Drain];
    /// The steps that need every thread of a pool.
    pub const BROADCASTING: &[Self] = &[Self::Broadcast, Self::ForkAll, Self::SpawnAll];
    /// The steps that make a task of a closure.
    pub const TASKS: &[Self] = &[
        Self::Task,
        Self::TaskUrgent,
        Self::TryTask,
        Self::Await,
        Self::Relay,
        Self::Cancel,
        Self::Share,
        Self::Chain,
    ];
    /// The steps that wait for something which the pool cannot follow.
    pub const AWAITING: &[Self] =
        &[Self::Await, Self::Future, Self::Relay, Self::CancelFuture, Self::Ordered];
}
