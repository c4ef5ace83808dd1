//! Drops a pile of balls with rapier, from each place that a program may step it in.
//! `scripts/crates` builds this on rayon and on the patch, and compares what it prints.

use std::sync::Barrier;

use rapier2d::prelude::*;

const SIDE: usize = 30;
const FRAMES: usize = 300;

fn balls_above_a_box() -> PhysicsWorld {
    let mut world = PhysicsWorld::new();
    let width = SIDE as f32;
    world.insert(RigidBodyBuilder::fixed(), ColliderBuilder::cuboid(width, 0.5));
    for x in [-width, width] {
        let wall = RigidBodyBuilder::fixed().translation(Vector::new(x, width));
        world.insert(wall, ColliderBuilder::cuboid(0.5, width));
    }
    for row in 0..SIDE {
        for column in 0..SIDE {
            // Odd rows are offset, so that the pile collapses and the balls keep moving.
            let x = 1.2 * column as f32 + 0.3 * (row % 2) as f32 - 0.6 * width;
            let place = Vector::new(x, 2.0 + 1.2 * row as f32);
            world
                .insert(RigidBodyBuilder::dynamic().translation(place), ColliderBuilder::ball(0.5));
        }
    }
    world
}

fn simulate(frame: fn(&mut PhysicsWorld)) {
    let mut world = balls_above_a_box();
    for _ in 0..FRAMES {
        frame(&mut world);
    }
    for (_, body) in world.rigid_bodies() {
        println!("{:?}", body.translation());
    }
}

fn main() {
    simulate(|world| world.step());
    simulate(|world| rayon::join(|| world.step(), || ()).0);
    // A step spawns a job and blocks on it, while the other worker waits for this half.
    simulate(|world| {
        let stolen = Barrier::new(2);
        rayon::join(|| stolen.wait(), || (stolen.wait(), world.step()));
    });
}
