import Proofs.Counter.Theorems

/-! # Moore's theorem has instances, is tight, and fails for a faulty counter -/

namespace Counter
open Machine

/-- The counter after the moves, if they are all allowed. -/
def after (M : Machine State (Nat × Instruction)) (s : State) (moves : List (Nat × Instruction)) :=
  (M.play anyStep [] s moves).map (·.2.counter)

def alone (t : Nat) (instructions : List Instruction) := instructions.map (t, ·)

/-- Each thread has just failed, and the counter has risen since. -/
def stale : State := { counter := 1, thread := fun _ => { pc := .branch, failed := true } }

def five (t : Nat) := alone t [.retry, .add, .swapFails, .retry, .add]

theorem assumptions_can_hold : Good stale ∧ 5 * threadsIn (five 0 ++ five 1 ++ [(0, .swap)]) < 11 ∧
    after machine stale (five 0 ++ five 1 ++ [(0, .swap)]) = some 2 := ⟨nofun, by decide +kernel⟩

theorem five_steps_each_are_too_few : after machine stale (five 0 ++ five 1) = some 1 := by
  decide +kernel

theorem falls_from_a_state_that_is_not_good :
    after machine { counter := 1, thread := fun _ => { pc := .swap, old := 1 } } [(0, .swap)] = some 0 := by
  decide +kernel

/-- A failed CAS that does not load the counter: ten steps of one thread raise nothing. -/
theorem stalls_if_a_failure_keeps_old :
    let faulty := machine.plant fun s (t, i) rule =>
      if i = .swapFails then
        { rule with next.thread := update s.thread t { s.thread t with pc := .branch, failed := true } }
      else rule
    after faulty stale (five 0 ++ alone 0 [.swapFails, .retry, .add, .swapFails, .retry]) = some 1 := by
  decide +kernel

/-- A plain store in the place of the CAS takes the counter from 2 back to 1. -/
theorem falls_without_the_compare :
    let faulty := machine.plant fun s (t, i) rule =>
      if i = .swap then { rule with guard := (s.thread t).pc = .swap } else rule
    let two := alone 0 [.load, .add] ++ alone 1 [.load, .add, .swap, .leave, .ret, .load, .add, .swap]
    after faulty {} two = some 2 ∧ after faulty {} (two ++ [(0, .swap)]) = some 1 := by
  decide +kernel

end Counter
