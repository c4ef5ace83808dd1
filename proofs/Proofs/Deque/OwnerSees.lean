import Proofs.Deque.Invariant

/-! # The owner's moves keep what a thief knows -/

namespace Deque

theorem Sees.owner {s : State} {x : Nat} {m : OwnerMove} {me : Thief} (h : Sees s me)
    (control : Control s) (rings : Rings s) (g : (ownerRule s x m).guard) :
    Sees (ownerRule s x m).next me := by
  have ⟨_, _, _, _, _, _, _, _⟩ := h
  have ⟨_, _, _, _, _, _, _, _, knows⟩ := control
  cases m
  case' fence => have := rings.grows _ _ control.drained (Nat.le_refl _)
  case ret =>
    obtain ⟨_, _, _, rule⟩ := ownerRule_ret s x g
    rw [rule]
    constructor <;> assumption
  case cells | ownBot | askReady | peekAge | viewAge | viewBot | viewItem => exact h
  all_goals
    clear h control rings
    open_owner g knows
    constructor <;> first | with_reducible assumption | (intro pc; cases pc; done) | grind

end Deque
