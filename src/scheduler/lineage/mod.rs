//! What a waiter may run, and how it finds it.
//!
//! A *record* stands for one thing that somebody waits for: a stolen half, a scope, a call into a
//! pool, or a task. Its parent is the record under which that waiter was running, in whichever
//! pool. Work is *related* to a wait if its chain of records, its *lineage*, leads to that wait.
//!
//! - **L1** A record is *live* until its work ends. The parent of a live record is live, and so is
//!   its waiter's frame. A live record changes only when its task is joined.
//! - **L2** A record's memory is reused but never freed. So a stale pointer may be followed, though
//!   what it leads to means nothing.
//! - **L3** Every fork in a place's deque is needed by the place's *label*.
//! - **L4** A place is among the *helpers* of every waiter of its pool that its label leads to,
//!   unless the way there is through a task that was joined after it started.
//!   Such a waiter counts every place as a helper.
//! - **L5** Awaited work that is in no deque as a fork is in a *mailbox*, which names its lineage.
//!   Under `Waiting::Any`, outside tasks and `isolate`, most has none: its waiters take any job.

mod mail;
mod member;
mod record;
mod shared_record;
mod store;
mod task;

pub(crate) use mail::{Mailbox, Mailboxes};
pub(crate) use member::{Member, OwnLineage};
pub(crate) use record::{Awaiting, Lineage, Record};
pub(crate) use shared_record::{Joining, SharedRecord};
pub(crate) use store::{RecordBox, Store};
pub(crate) use task::TaskMark;
