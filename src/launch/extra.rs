//! Starting the spare threads that stand in for blocked workers and for waiters.

use super::cpus::Placement;
use super::roll::{Presence, Roll};
use super::threads::ThreadBuilder;
use crate::scheduler::{Assignment, StartSpare};
use crate::stack::Stack;
use crate::sync::Arc;

/// `name` is that of the pool's first thread.
pub(super) fn starter(
    name: Option<String>,
    stack_size: Option<usize>,
    placement: Placement,
    roll: Arc<Roll>,
) -> StartSpare {
    Box::new(move |registry, index, duty| {
        let mut assignment = Assignment::new(registry, index, duty);
        if !assignment.is_wanted() {
            return false;
        }
        let name = name.as_ref().map(|name| format!("{name}-spare"));
        let builder = ThreadBuilder {
            name,
            stack_size,
            placement: placement.clone(),
            assignment,
            _presence: None,
        };
        // A thread has no handle to itself, so it is sent one.
        let (presence, post) = (Presence::new(&roll), Arc::new(Stack::new()));
        let delivery = post.clone();
        let main = move |builder: ThreadBuilder| {
            builder.run();
            presence.roll().depart(delivery.pop_wait());
        };
        builder.spawn(main).map(|handle| post.push(handle)).is_ok()
    })
}
