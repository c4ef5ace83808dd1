//! Runs one program on rayon, or on whatever has been patched in for rayon-core.

mod api;
#[path = "../../machine/mod.rs"]
mod machine;
#[path = "../../machine/real.rs"]
mod world;

fn main() {
    world::main();
}
