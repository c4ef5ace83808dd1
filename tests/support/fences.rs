//! Running every test in both fence modes.

use super::child::{expect_success, this_binary};
use super::watchdog::test_name;

const BARRIER: &str = "PURLOIN_MEMBARRIER";
pub(super) const COLD: &str = "PURLOIN_TEST_COLD";

/// Returns whether this run has turned the bias off.
pub fn is_fenced() -> bool {
    std::env::var(BARRIER).is_ok_and(|value| value.trim() == "0")
}

/// Once a process has threads, the barrier becomes ready some time after the first deque is made,
/// and a short test would never see a biased one. Before `main` it is ready at once.
#[cfg(target_os = "linux")]
#[used]
#[unsafe(link_section = ".init_array")]
static PREPARE_BARRIER: extern "C" fn() = {
    extern "C" fn prepare() {
        if std::env::var_os(COLD).is_none() {
            drop(purloin::deque::Owner::<u8>::new());
        }
    }
    prepare
};

/// Setting `PURLOIN_MEMBARRIER` to either value runs that mode alone.
#[test]
fn every_test_also_passes_with_fenced_deques() {
    if std::env::var_os(BARRIER).is_none() {
        let mut again = this_binary();
        again.args(std::env::args_os().skip(1)).args(["--skip", &test_name()]).env(BARRIER, "0");
        let output = again.output().expect("the child starts");
        expect_success(&output, "test result: ok");
        print!("{}", String::from_utf8_lossy(&output.stdout));
    }
}
