import Proofs.Machine

/-!
# The counter of `src/counter.rs`

Each thread calls `increment` forever. The five instructions are those of Figure 1 in Moore, "A
Mechanically Checked Proof of a Multiprocessor Result via a Uniprocessor View". Two of them touch
the counter, and the last stands for the return.

**Assumptions:** the counter stays below `usize::MAX`, and nothing decrements it.
-/

namespace Counter

inductive At | load | add | swap | branch | again
  deriving DecidableEq

/-- The paper keeps the outcome of the CAS in `new`. Here it is `failed`. -/
structure Thread where
  pc : At := .load
  old : Nat := 0
  new : Nat := 0
  failed : Bool := false

structure State where
  counter : Nat := 0
  thread : Nat → Thread := fun _ => {}

inductive Instruction | load | add | swap | swapFails | retry | leave | ret
  deriving DecidableEq, Repr

def threadRule (s : State) (t : Nat) (instruction : Instruction) : Rule State :=
  let me := s.thread t
  let become (me : Thread) : State := { s with thread := update s.thread t me }
  let swaps (won : Nat) : Event := .did "cas counter AcqRel Acquire" [me.old, me.new, s.counter, won]
  match instruction with
  | .load => ⟨me.pc = .load, .did "load counter Acquire" [s.counter],
      become { me with pc := .add, old := s.counter }⟩
  | .add => ⟨me.pc = .add, .silent, become { me with pc := .swap, new := me.old + 1 }⟩
  | .swap => ⟨me.pc = .swap ∧ s.counter = me.old, swaps 1,
      { become { me with pc := .branch, failed := false } with counter := me.new }⟩
  | .swapFails => ⟨me.pc = .swap ∧ s.counter ≠ me.old, swaps 0,
      become { me with pc := .branch, failed := true, old := s.counter }⟩
  | .retry => ⟨me.pc = .branch ∧ me.failed, .silent, become { me with pc := .add }⟩
  | .leave => ⟨me.pc = .branch ∧ !me.failed, .silent, become { me with pc := .again }⟩
  | .ret => ⟨me.pc = .again, .ret (.item me.new), become { me with pc := .load }⟩

def machine : Machine State (Nat × Instruction) where
  rule s move := threadRule s move.1 move.2
  thread := (·.1)

end Counter
