//! The environment variables.

use std::time::Duration;

use super::error::Cause;
use crate::scheduler::Waiting;
use crate::sync::barrier;

/// Reads a variable, ignoring spaces and letter case. An empty one counts as unset.
fn read<T>(
    name: &'static str,
    expected: &'static str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, Cause> {
    let value = std::env::var_os(name).unwrap_or_default().to_string_lossy().into_owned();
    match value.trim().to_ascii_lowercase().as_str() {
        "" => Ok(None),
        text => parse(text).map(Some).ok_or(Cause::Variable { name, value, expected }),
    }
}

/// The default number of threads. rayon ignores a bad value of its own variables, and so does a pool
/// that goes by its name.
pub(super) fn threads(is_patched: bool, mut on_error: impl FnMut(Cause)) -> Option<usize> {
    let count = |name| count(name, "a whole number");
    let mut strict = |name| count(name).map_err(&mut on_error).ok().flatten();
    let lenient = |name| count(name).ok().flatten();
    let ours = strict("PURLOIN_NUM_THREADS").filter(|&count| count > 0);
    let rayons = || match is_patched {
        true => lenient("RAYON_NUM_THREADS").or_else(|| lenient("RAYON_RS_NUM_CPUS")),
        false => strict("RAYON_NUM_THREADS"),
    };
    ours.or_else(rayons).filter(|&count| count > 0)
}

/// One that is too large counts as the largest.
fn count(name: &'static str, expected: &'static str) -> Result<Option<usize>, Cause> {
    let count = |text: &str| match text.parse::<usize>() {
        Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => {
            text.bytes().skip(1).all(|byte| byte.is_ascii_digit()).then_some(usize::MAX)
        }
        parsed => parsed.ok(),
    };
    read(name, expected, count)
}

pub(super) fn waiting() -> Result<Option<Waiting>, Cause> {
    read("PURLOIN_WAITING", "`related` or `any`", |text| match text {
        "related" => Some(Waiting::Related),
        "any" => Some(Waiting::Any),
        _ => None,
    })
}

pub(super) fn caller_works() -> Result<Option<bool>, Cause> {
    read("PURLOIN_CALLER", "`works` or `waits`", |text| match text {
        "works" => Some(true),
        "waits" => Some(false),
        _ => None,
    })
}

pub(super) fn spin() -> Result<Option<Duration>, Cause> {
    let micros = count("PURLOIN_SPIN", "a whole number of microseconds")?;
    Ok(micros.map(|micros| Duration::from_micros(micros as u64)))
}

/// Zero turns it off.
pub(super) fn watchdog() -> Result<Option<Duration>, Cause> {
    let limit = read("PURLOIN_WATCHDOG", "a number of seconds", |text| {
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let seconds = text.parse().ok().filter(|_| is_number)?;
        Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    })?;
    Ok(limit.filter(|limit| !limit.is_zero()))
}

pub(super) fn steer() -> Result<Option<bool>, Cause> {
    switch("PURLOIN_STEER")
}

/// The barrier reads its own variable, since a deque needs no pool. This only checks it.
pub(super) fn check_barrier() -> Result<Option<bool>, Cause> {
    switch(barrier::VARIABLE)
}

fn switch(name: &'static str) -> Result<Option<bool>, Cause> {
    read(name, "`0` or `1`", |text| matches!(text, "0" | "1").then_some(text == "1"))
}
