//! Starting the spare threads that stand in for blocked workers.

use super::cpus::Placement;
use super::roll::{Presence, Roll};
use super::threads::ThreadBuilder;
use crate::scheduler::{Shift, StartSpare};
use crate::stack::Stack;
use crate::sync::Arc;

/// `name` is that of the pool's first thread.
pub(super) fn starter(
    name: Option<String>,
    stack_size: Option<usize>,
    placement: Placement,
    roll: Arc<Roll>,
) -> StartSpare {
    Box::new(move |registry, index| {
        let shift = Shift::new(registry, index);
        if !shift.is_active() {
            return false;
        }
        let name = name.as_ref().map(|name| format!("{name}-spare"));
        let builder = ThreadBuilder {
            name,
            stack_size,
            placement: placement.clone(),
            shift,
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
