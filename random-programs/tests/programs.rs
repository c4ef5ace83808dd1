//! The generator, the rules and the shrinker, with no pool involved.

use random_programs::{Api, Op, Program, Size};

fn programs(api: Api) -> impl Iterator<Item = Program> {
    (0..2000).map(move |seed| Program::generate(seed, api, Size::Large))
}

#[test]
fn every_operation_survives_the_rules_in_one_program_in_a_hundred() {
    for api in [Api::Purloin, Api::Exact] {
        let programs = Vec::from_iter(programs(api));
        for &op in Op::ALL.iter().filter(|&&op| api.has(op)) {
            let count = programs.iter().filter(|program| program.has(&[op])).count();
            assert!(count >= programs.len() / 100, "{op:?} is in {count} for {api:?}");
        }
    }
}

#[test]
fn the_exact_oracle_keeps_programs_that_may_hang() {
    for text in [
        "pool 1 unguarded\ncall seq(join(ask(join(spawn))))",
        "pool 2\ncall seq(join(pause thread(join)))",
        "pool 2 handler\ncall seq(scope(ask_scope drain(broadcast(yield))))",
        "pool 2\npool 1\ncall seq(lock*1(install@1(lock(broadcast))) abandon(join@1))",
        "pool 1\ncall seq(respawn*1000(raise) join(wait))",
    ] {
        let program: Program = text.parse().unwrap();
        assert_eq!(program.made_legal(Api::Exact), program);
        assert_ne!(program.made_legal(Api::Rayon), program);
    }
}

#[test]
fn a_printed_program_reads_back_and_is_still_legal() {
    for api in [Api::Purloin, Api::Rayon, Api::Exact] {
        for program in programs(api) {
            let read: Program = program.to_string().parse().unwrap();
            assert_eq!(read, program);
            assert_eq!(read.made_legal(api).to_string(), program.to_string());
        }
    }
}

#[test]
fn malformed_text_is_refused() {
    for text in [
        "",
        "pool 0",
        "pool 1 fast",
        "pool 1\ncall seq(",
        "pool 1\ncall seq())",
        "pool 1\ncall hop",
    ] {
        assert!(text.parse::<Program>().is_err(), "{text:?}");
    }
}

#[test]
fn steps_that_could_deadlock_under_a_lock_are_taken_out() {
    let program: Program =
        "pool 2\npool 1\ncall seq(join(lock*1(install@1 broadcast lock join)))".parse().unwrap();
    let legal = program.made_legal(Api::Purloin);
    assert_eq!(legal.callers[0].to_string(), "seq(join(lock*1(seq seq seq join)))");
}

#[test]
fn a_lock_in_a_pool_whose_waiters_run_anything_is_held_across_isolate_only() {
    let program: Program =
        "pool 2 any\ncall seq(join(lock(join) isolate(lock(join))))".parse().unwrap();
    let legal = program.made_legal(Api::Purloin);
    assert_eq!(legal.callers[0].to_string(), "seq(join(lock(isolate(join)) isolate(lock(join))))");
}

#[test]
fn programs_that_need_a_stall_relieved_are_kept() {
    for text in [
        "pool 2\ncall seq(scope(ask_scope))",
        "pool 2\ncall seq(task(join(pause ask)) future broadcast)",
        "pool 2\ncall seq(drain(join))\ncall seq(future)",
        "pool 1\npool 1 handler\ncall seq(join(await@1 future@1))",
        "pool 2\ncall seq(chain*5000(future))",
    ] {
        let program: Program = text.parse().unwrap();
        assert_eq!(program.made_legal(Api::Purloin), program);
    }
}

#[test]
fn a_stall_that_is_the_price_of_a_promise_is_announced_or_taken_out() {
    for (text, legal) in [
        (
            "pool 2\ncall seq(scope(ask_scope))\ncall seq(broadcast)",
            "seq(scope(ask_scope_blocking))",
        ),
        ("pool 2\ncall seq(drain(join))\ncall seq(future broadcast)", "seq(drain_blocking(join))"),
        ("pool 2 handler\ncall seq(task(join(pause ask)))", "seq(task(join(pause seq)))"),
    ] {
        let program: Program = text.parse().unwrap();
        assert_eq!(program.made_legal(Api::Purloin).callers[0].to_string(), legal);
    }
}

#[test]
fn the_kept_programs_are_legal() {
    for (api, file) in [
        (Api::Purloin, include_str!("../kept/purloin.txt")),
        (Api::Purloin, include_str!("../kept/stalls.txt")),
        (Api::Exact, include_str!("../kept/exact.txt")),
    ] {
        for text in file.split("\n\n") {
            let program: Program = text.parse().unwrap();
            assert_eq!(program.made_legal(api), program, "{text}");
        }
    }
}

#[test]
fn shrinking_leaves_only_what_the_failure_needs() {
    let fails = |program: &Program| program.has(&[Op::Broadcast]) && program.has(&[Op::Panic]);
    let failing = Vec::from_iter(programs(Api::Purloin).filter(fails).take(10));
    assert_eq!(failing.len(), 10);
    for program in failing {
        let smallest = program.shrunk(Api::Purloin, fails);
        assert_eq!(smallest.pools.len(), 1, "{smallest}");
        assert_eq!(smallest.count(Op::ALL), 2 + smallest.callers.len(), "{smallest}");
    }
}
