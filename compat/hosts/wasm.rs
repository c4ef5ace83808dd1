//! rayon's iterators on the patch, with threads that the host starts, and no clock.

use std::sync::{Barrier, mpsc};

use rayon::prelude::*;

#[link(wasm_import_module = "host")]
#[allow(improper_ctypes, reason = "the host only hands the pointer back")]
unsafe extern "C" {
    /// Has a new thread call `serve` with this.
    safe fn start_thread(thread: Box<rayon::ThreadBuilder>);
}

/// Memory for a thread's stack and thread-locals.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(bytes: usize) -> *mut u128 {
    vec![0; bytes.div_ceil(16)].leak().as_mut_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn start() {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(2);
    builder.spawn_handler(|thread| Ok(start_thread(Box::new(thread)))).build_global().unwrap();
}

#[unsafe(no_mangle)]
pub extern "C" fn serve(thread: Box<rayon::ThreadBuilder>) {
    thread.run();
}

/// The last part stalls, so that a waiter has to time its watch.
#[unsafe(no_mangle)]
pub extern "C" fn compute() -> u32 {
    let (both, (sender, receiver)) = (&Barrier::new(2), mpsc::channel());
    let sum: u32 = (1..=1000).into_par_iter().sum();
    let ask = move || {
        both.wait();
        rayon::spawn(move || sender.send(42).unwrap());
        receiver.recv().unwrap()
    };
    sum + rayon::join(|| both.wait(), ask).1
}
