//! The tasks of a FIFO scope. For each one, the scope spawns an ordinary task that runs the oldest.

use super::config::Waiting;
use super::job::Job;
use super::queues::Queue;
use super::registry::Registry;
use super::worker::Worker;
use crate::sync::OnceBox;

pub(crate) struct FifoTasks {
    shared: Queue,
    /// Under `Waiting::Any` each regular place has a queue of its own, as in rayon. A worker that runs
    /// its own jobs then runs the tasks that it spawned, and no other worker's.
    of_places: Box<[OnceBox<Queue>]>,
}

impl FifoTasks {
    pub(crate) fn new(registry: &Registry) -> Self {
        let places = match registry.config.waiting {
            Waiting::Related => 0,
            Waiting::Any => registry.num_threads(),
        };
        Self { shared: Queue::new(), of_places: (0..places).map(|_| OnceBox::new()).collect() }
    }

    /// Returns the queue that the task went to. The caller must take one task from that later.
    pub(crate) fn push(&self, registry: &Registry, task: Job) -> &Queue {
        let own = Worker::current_in(registry).and_then(|it| self.of_places.get(it.index()));
        let queue = own.map_or(&self.shared, |own| own.get_or_init(|| Box::new(Queue::new())));
        queue.push(task);
        queue
    }
}
