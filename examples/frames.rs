//! A dependency graph of tasks that runs every frame, as a game engine's does.
//!
//! `cargo run --release --example frames` runs 100 frames, and prints what the last one drew. Copy
//! `Graph`: each node has a count of unfinished inputs, and whoever finishes the last one spawns it.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Instant;

use purloin::Scope;
use purloin::prelude::*;

struct Node<'a> {
    work: Box<dyn Fn() + Sync + 'a>,
    inputs: usize,
    /// How many inputs have not finished in this frame.
    unfinished: AtomicUsize,
    outputs: Vec<usize>,
}

#[derive(Default)]
struct Graph<'a>(Vec<Node<'a>>);

impl<'a> Graph<'a> {
    /// Returns the node's number. Its inputs were added before it, so there can be no cycle.
    fn add(&mut self, inputs: &[usize], work: impl Fn() + Sync + 'a) -> usize {
        let number = self.0.len();
        for &input in inputs {
            self.0[input].outputs.push(number);
        }
        let (work, unfinished) = (Box::new(work), AtomicUsize::new(0));
        self.0.push(Node { work, inputs: inputs.len(), unfinished, outputs: Vec::new() });
        number
    }

    /// Runs every node once, each after its inputs.
    fn run(&mut self) {
        for node in &mut self.0 {
            *node.unfinished.get_mut() = node.inputs;
        }
        purloin::scope(|scope| {
            for node in self.0.iter().filter(|node| node.inputs == 0) {
                self.start(node, scope);
            }
        });
    }

    fn start<'scope>(&'scope self, node: &'scope Node<'a>, scope: &Scope<'scope>) {
        scope.spawn(move |scope| {
            (node.work)();
            for output in node.outputs.iter().map(|&number| &self.0[number]) {
                // The last input to finish sees all that the others did.
                if output.unfinished.fetch_sub(1, AcqRel) == 1 {
                    self.start(output, scope);
                }
            }
        });
    }
}

fn main() {
    const FRAMES: u32 = 100;
    let [frame, physics, sound, picture] = [0; 4].map(AtomicU64::new);
    // A node may use a parallel loop itself.
    let simulate = |bodies: u64| {
        let frame = frame.load(Relaxed);
        (0..bodies).into_par_iter().map(|body| (body * frame).isqrt()).sum()
    };

    let mut graph = Graph::default();
    let input = graph.add(&[], || _ = frame.fetch_add(1, Relaxed));
    let moved = graph.add(&[input], || physics.store(simulate(50_000), Relaxed));
    let mixed = graph.add(&[input], || sound.store(simulate(10_000), Relaxed));
    graph.add(&[moved, mixed], || {
        picture.store(physics.load(Relaxed) + sound.load(Relaxed), Relaxed);
    });

    let start = Instant::now();
    for _ in 0..FRAMES {
        graph.run();
    }
    println!("frame {} drew {}", frame.load(Relaxed), picture.load(Relaxed));
    println!("{:.1?} a frame", start.elapsed() / FRAMES);
}
