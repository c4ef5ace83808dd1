import Proofs.Machine

/-!
# The Treiber stack of `src/stack.rs`

There is a thread for every number, and memory is sequentially consistent. Nodes have addresses,
0 is null, and an address can be used again. So the ABA problem can arise here, and `push`, which
does not pin, does meet it. Each CAS is weak: it may fail for no reason.

**Assumption: the collector keeps its promise.** It frees a retired node only once every thread that
was pinned at the retirement has unpinned. That is the guard of `free`.
-/

namespace Stack

/-- What a thread does next. -/
inductive At
  | idle | done
  | allocate | loadLink | link | publish
  | peek | pin | loadHead | loadNext | unlink | retire | unpin
  | swap | walk | visit | release
  | ask
  deriving DecidableEq

structure Thread where
  pc : At := .idle
  /-- The node that it is pushing, or the head that it read, or the next node of its chain. -/
  node : Nat := 0
  next : Nat := 0
  item : Nat := 0
  values : List Nat := []
  reply : Reply := .empty
  /-- For the proof: the nodes that its `take_all` has yet to visit. -/
  chain : List Nat := []

inductive Status
  | free | retired
  /-- Allocated, and not yet pushed. -/
  | fresh (thread : Nat)
  | linked
  /-- Unlinked, and not yet retired. -/
  | taken (thread : Nat)
  deriving DecidableEq

structure State where
  head : Nat := 0
  next : Nat → Nat := fun _ => 0
  value : Nat → Nat := fun _ => 0
  /-- Guards ask only whether a node is free or retired. The rest is for the proof. -/
  status : Nat → Status := fun _ => .free
  pinned : List Nat := []
  /-- The threads that were pinned when a node was retired, and still are. -/
  holders : Nat → List Nat := fun _ => []
  thread : Nat → Thread := fun _ => {}
  /-- For the proof: the nodes from the head on. -/
  chain : List Nat := []

inductive ThreadMove
  | push | allocate | loadLink | link | publish | publishFails
  | pop | peekEmpty | peekFull | pin | findEmpty | findHead | loadNext | unlink | unlinkFails
  | retire | unpin
  | takeAll | swap | walk | visit | release | finish
  | isEmpty | ask | ret | free
  deriving DecidableEq, Repr

/-- The moves of thread `t`. `x` is the item of a push, or an address to allocate or free. -/
def threadRule (s : State) (t x : Nat) (move : ThreadMove) : Rule State :=
  let me := s.thread t
  let become (me : Thread) : State := { s with thread := update s.thread t me }
  let pin (me : Thread) : State := { become me with pinned := t :: s.pinned }
  let unpin (me : Thread) : State := { become me with
    pinned := s.pinned.filter (· ≠ t), holders := fun a => (s.holders a).filter (· ≠ t) }
  let retire (new : Thread) : State := { become new with
    status := update s.status me.node .retired, holders := update s.holders me.node s.pinned }
  let peeks : Event := .did "load head Relaxed" [s.head]
  let loads : Event := .did "load head Acquire" [s.head]
  let publishes (won : Nat) : Event := .did "weak cas head Release Relaxed" [me.next, me.node, s.head, won]
  let unlinks (won : Nat) : Event := .did "weak cas head Relaxed Relaxed" [me.node, me.next, s.head, won]
  match move with
  -- `push`.
  | .push => ⟨me.pc = .idle, .call (.push x), become { me with pc := .allocate, item := x }⟩
  | .allocate => ⟨me.pc = .allocate ∧ x ≠ 0 ∧ s.status x = .free, .did "allocate" [x],
      { become { me with pc := .loadLink, node := x } with
        status := update s.status x (.fresh t), value := update s.value x me.item }⟩
  | .loadLink => ⟨me.pc = .loadLink, peeks, become { me with pc := .link, next := s.head }⟩
  | .link => ⟨me.pc = .link, .silent,
      { become { me with pc := .publish } with next := update s.next me.node me.next }⟩
  | .publish => ⟨me.pc = .publish ∧ s.head = me.next, publishes 1,
      { become { me with pc := .done, reply := .pushed } with
        head := me.node, status := update s.status me.node .linked, chain := me.node :: s.chain }⟩
  | .publishFails => ⟨me.pc = .publish, publishes 0, become { me with pc := .link, next := s.head }⟩
  -- `pop`.
  | .pop => ⟨me.pc = .idle, .call .pop, become { me with pc := .peek }⟩
  | .peekEmpty => ⟨me.pc = .peek ∧ s.head = 0, peeks, become { me with pc := .done, reply := .empty }⟩
  | .peekFull => ⟨me.pc = .peek ∧ s.head ≠ 0, peeks, become { me with pc := .pin }⟩
  | .pin => ⟨me.pc = .pin, .did "pin", pin { me with pc := .loadHead }⟩
  | .findEmpty => ⟨me.pc = .loadHead ∧ s.head = 0, loads, become { me with pc := .unpin, reply := .empty }⟩
  | .findHead => ⟨me.pc = .loadHead ∧ s.head ≠ 0, loads, become { me with pc := .loadNext, node := s.head }⟩
  | .loadNext => ⟨me.pc = .loadNext, .silent, become { me with pc := .unlink, next := s.next me.node }⟩
  | .unlink => ⟨me.pc = .unlink ∧ s.head = me.node, unlinks 1,
      { become { me with pc := .retire } with
        head := me.next, status := update s.status me.node (.taken t), chain := s.chain.tail }⟩
  | .unlinkFails => ⟨me.pc = .unlink, unlinks 0, become { me with pc := .loadHead }⟩
  | .retire => ⟨me.pc = .retire, .did "retire" [me.node],
      retire { me with pc := .unpin, reply := .item (s.value me.node) }⟩
  | .unpin => ⟨me.pc = .unpin, .did "unpin", unpin { me with pc := .done }⟩
  -- `take_all`.
  | .takeAll => ⟨me.pc = .idle, .call .takeAll, become { me with pc := .swap }⟩
  | .swap => ⟨me.pc = .swap, .did "swap head Acquire" [0, s.head],
      { become { me with pc := .walk, node := s.head, values := [], chain := s.chain } with
        head := 0, chain := [], status := fun a => if a ∈ s.chain then .taken t else s.status a }⟩
  | .walk => ⟨me.pc = .walk ∧ me.node ≠ 0, .did "pin", pin { me with pc := .visit }⟩
  | .visit => ⟨me.pc = .visit, .did "retire" [me.node], retire { me with
      pc := .release, node := s.next me.node, values := me.values ++ [s.value me.node]
      chain := me.chain.tail }⟩
  | .release => ⟨me.pc = .release, .did "unpin", unpin { me with pc := .walk }⟩
  | .finish => ⟨me.pc = .walk ∧ me.node = 0, .silent,
      become { me with pc := .done, reply := .items me.values }⟩
  -- `is_empty`.
  | .isEmpty => ⟨me.pc = .idle, .call .isEmpty, become { me with pc := .ask }⟩
  | .ask => ⟨me.pc = .ask, peeks, become { me with pc := .done, reply := .answer (s.head = 0) }⟩
  | .ret => ⟨me.pc = .done, .ret me.reply, become { me with pc := .idle }⟩
  -- The collector.
  | .free => ⟨s.status x = .retired ∧ s.holders x = [], .did "free" [x],
      { s with status := update s.status x .free }⟩

structure Move where
  thread : Nat
  move : ThreadMove
  x : Nat := 0

def machine : Machine State Move where
  rule s m := threadRule s m.thread m.x m.move
  thread := (·.thread)

end Stack
