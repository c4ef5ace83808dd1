//! Programs that must not compile, each beside a twin that does.
//!
//! The twins differ in one place, so the first cannot be failing for some other reason. Only a
//! nightly rustdoc checks the error codes.

/// Makes two doctests of a program: one with `bad` between its two parts, and one with `good`.
macro_rules! twins {
    ($($name:ident, $code:ident: $before:literal [$bad:literal | $good:literal] $after:literal;)*) => {$(
        #[doc = concat!("```compile_fail,", stringify!($code), "\n", prelude!(), $before, $bad, $after, "\n```")]
        #[doc = concat!("```no_run\n", prelude!(), $before, $good, $after, "\n```")]
        mod $name {}
    )*};
}

macro_rules! prelude {
    () => {
        "use purloin::{deque::*, *};
         use std::{cell::Cell, rc::Rc, sync::Arc, sync::atomic::AtomicU8};
         fn is_send<T: Send>() {}
         fn is_sync<T: Sync>() {}
        "
    };
}

// What crosses threads is `Send`, and what is shared is `Sync`.
twins! {
    first_half, E0277: "let x = " ["Rc" | "Arc"] "::new(1); join(move || drop(x), || ());";
    second_half, E0277: "let x = " ["Rc" | "Arc"] "::new(1); join(|| (), move || drop(x));";
    lazy_half, E0277: "let x = " ["Rc" | "Arc"] "::new(1); join_lazy(|| (), move || drop(x));";
    result_of_a_half, E0277: "join_context(|_| (), |_| " ["Rc" | "Arc"] "::new(1));";
    result_of_a_scope, E0277: "" ["scope" | "in_place_scope"] "(|_| Rc::new(1));";
    task, E0277: "let x = " ["Rc" | "Arc"] "::new(1); in_place_scope(|s| s.spawn(|_| drop(x)));";
    fifo_task, E0277:
        "let x = " ["Rc" | "Arc"] "::new(1); in_place_scope_fifo(|s| s.spawn_fifo(|_| drop(x)));";
    detached_job, E0277: "let x = " ["Rc" | "Arc"] "::new(1); spawn(|| drop(x));";
    call_into_a_pool, E0277:
        "fn f(pool: ThreadPool) { let x = " ["Rc" | "Arc"] "::new(1); pool.run(|| drop(x)) }";
    broadcast, E0277: "let x = " ["Cell" | "AtomicU8"] "::new(1); broadcast(move |_| drop(&x));";
    context_of_a_half, E0277: "is_send::<" ["FnContext" | "Yield"] ">();";
    context_of_a_broadcast, E0277: "is_send::<" ["BroadcastContext" | "Scope"] ">();";
    owner_is_not_shared, E0277: "" ["is_sync" | "is_send"] "::<Owner<u8>>();";
    owner_is_not_cloned, E0599: "let _ = Owner::<u8>::new()" ["" | ".thief()"] ".clone();";
    item_of_an_owner, E0277: "is_send::<Owner<Box<" ["Rc" | "Cell"] "<u8>>>>();";
    item_of_a_sent_thief, E0277: "is_send::<Thief<&" ["Cell" | "Arc"] "<u8>>>();";
    item_of_a_shared_thief, E0277: "is_sync::<Thief<Box<" ["Rc" | "Cell"] "<u8>>>>();";
    item_is_one_word, E0277: "Owner::<" ["String" | "Box<String>"] ">::new();";
    value_of_a_sent_stack, E0277: "is_send::<Stack<" ["Rc" | "Cell"] "<u8>>>();";
    value_of_a_shared_stack, E0277: "is_sync::<Stack<" ["Rc" | "Cell"] "<u8>>>();";
}

// Nothing outlives what it borrows.
twins! {
    halves_do_not_share_a_mutable_borrow, E0499:
        "let (mut x, mut y) = (0, 0); join(|| x += 1, || " ["x" | "y"] " += 1);";
    detached_job_does_not_borrow, E0373: "let x = 1; spawn(" ["" | "move"] " || assert!(x > 0));";
    task_does_not_borrow_from_the_body, E0373:
        "scope(|s| { let x = 1; s.spawn(" ["" | "move"] " |_| assert!(x > 0)) });";
    scope_is_invariant, E0521:
        "fn f<'a>(s: &Scope<" ["'static" | "'a"] ">, x: &'a u8) { s.spawn(move |_| assert!(*x > 0)) }";
    fifo_scope_is_invariant, E0521:
        "fn f<'a>(s: &ScopeFifo<" ["'static" | "'a"] ">, x: &'a u8) { s.spawn_fifo(move |_| assert!(*x > 0)) }";
    scope_does_not_escape, E0521:
        "let mut kept = None; scope(|s| kept = Some(" ["s" | "1"] "));";
    deque_is_invariant, E0521:
        "fn f<'a>(owner: &Owner<&" ["'static" | "'a"] " u8>, x: &'a u8) { Owner::push(owner, x) }";
    stack_is_invariant, E0521:
        "fn f<'a>(stack: &Stack<&" ["'static" | "'a"] " u8>, x: &'a u8) { Stack::push(stack, x) }";
    deque_does_not_outlive_an_item, E0597:
        "let owner = Owner::new(); let x = 1; owner.push(&x);" ["" | "drop(owner);"] "";
    stack_does_not_outlive_a_value, E0597:
        "let stack = Stack::new(); let x = 1; stack.push(&x);" ["" | "drop(stack);"] "";
}
