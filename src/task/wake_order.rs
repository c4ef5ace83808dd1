//! Shows loom how async-task orders wakes and polls. Only a loom build has this module.
//!
//! async-task keeps a task's state in std's atomics. Each wake, and each start and end of a poll,
//! acquires and releases that state. A model that could not see this would report races and lost
//! wakes that cannot happen, so the same steps are repeated here on one of loom's atomics.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Wake, Waker};

use crate::sync::{AcqRel, AtomicBool};

#[derive(Clone, Default)]
pub(super) struct WakeOrder(Arc<AtomicBool>);

impl WakeOrder {
    fn step(&self) {
        self.0.swap(false, AcqRel);
    }

    /// Wraps one of async-task's wakers.
    pub(super) fn waker(&self, waker: Waker) -> Waker {
        struct Ordered(WakeOrder, Waker);

        impl Wake for Ordered {
            fn wake(self: Arc<Self>) {
                self.0.step();
                self.1.wake_by_ref();
            }
        }

        Arc::new(Ordered(self.clone(), waker)).into()
    }

    /// Wraps the future that async-task polls.
    pub(super) async fn future(self, future: impl Future<Output = ()>) {
        let mut future = pin!(future);
        poll_fn(|context| {
            self.step();
            let waker = self.waker(context.waker().clone());
            let poll = future.as_mut().poll(&mut Context::from_waker(&waker));
            self.step();
            poll
        })
        .await;
    }
}
