//! Runs one program on purloin: on real threads, or under shuttle if it was built for that.

mod api;
#[path = "../../machine/mod.rs"]
mod machine;
#[cfg(not(feature = "first-release"))]
mod services;
mod tasks;
#[cfg_attr(not(purloin_shuttle), path = "../../machine/real.rs")]
#[cfg_attr(purloin_shuttle, path = "controlled.rs")]
mod world;

fn main() {
    world::main();
}
