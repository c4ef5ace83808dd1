//! Upsetting the timing of real threads, so that a program which passes only by luck fails.
//!
//! With `SHAKE=steps`, threads sleep at random between steps. With `SHAKE=threads`, signals also
//! stop them for a moment anywhere, even inside the scheduler or as they wake.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

/// No run has more delays between its steps, so that a long one stays quick.
const MOST_DELAYS: u32 = 100;

static SHAKE: LazyLock<Option<String>> = LazyLock::new(|| std::env::var("SHAKE").ok());
/// How many in a hundred steps are delayed in this run.
static RATE: AtomicU32 = AtomicU32::new(0);
static DELAYS: AtomicU32 = AtomicU32::new(0);

/// Whether this process is only trying to make a program fail on rayon.
pub fn is_hard() -> bool {
    SHAKE.as_deref() == Some("threads")
}

pub fn begin_run() {
    if SHAKE.is_some() {
        RATE.store([0, 0, 3, 10, 40][fastrand::usize(..5)], Relaxed);
        DELAYS.store(0, Relaxed);
    }
}

pub fn between_steps() {
    if fastrand::u32(..100) < RATE.load(Relaxed) && DELAYS.fetch_add(1, Relaxed) < MOST_DELAYS {
        let longest = if fastrand::u8(..8) == 0 { 2000 } else { 200 };
        thread::sleep(Duration::from_micros(fastrand::u64(..longest)));
    }
}

/// Stops one thread after another, until the process ends.
#[cfg(target_os = "linux")]
pub fn stop_threads_at_random() {
    static MICROSECONDS: AtomicU32 = AtomicU32::new(0);

    extern "C" fn stop(_: libc::c_int) {
        // SAFETY: `errno` is this thread's own, and is put back for the code that was interrupted.
        // `usleep` only makes a system call, which a signal handler may do.
        unsafe {
            let errno = *libc::__errno_location();
            libc::usleep(MICROSECONDS.load(Relaxed));
            *libc::__errno_location() = errno;
        }
    }

    // SAFETY: the handler takes no lock and allocates nothing.
    unsafe { libc::signal(libc::SIGUSR1, stop as extern "C" fn(_) as libc::sighandler_t) };
    loop {
        let mut threads: Vec<libc::pid_t> = Vec::new();
        for entry in std::fs::read_dir("/proc/self/task").expect("/proc is mounted").flatten() {
            threads.push(entry.file_name().to_string_lossy().parse().expect("a thread's number"));
        }
        let thread = threads[fastrand::usize(..threads.len())];
        MICROSECONDS.store(fastrand::u32(..1500), Relaxed);
        // SAFETY: the call takes only numbers. It fails if the thread has left this process.
        unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), thread, libc::SIGUSR1) };
        thread::sleep(Duration::from_micros(fastrand::u64(..400)));
    }
}

/// Elsewhere only the steps are delayed.
#[cfg(not(target_os = "linux"))]
pub fn stop_threads_at_random() {}
