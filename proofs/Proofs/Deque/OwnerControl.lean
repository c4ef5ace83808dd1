import Proofs.Deque.Invariant

/-! # The owner's moves keep `Control` -/

namespace Deque

theorem Control.owner {s : State} {x : Nat} {m : OwnerMove} (h : Control s) (rings : Rings s)
    (g : (ownerRule s x m).guard) : Control (ownerRule s x m).next := by
  have ⟨_, _, _, _, _, _, _, _, knows⟩ := h
  have newest := rings.itemAt s.own.bot
  have copied := rings.itemAt s.index
  dsimp only [State.itemAt] at newest copied
  cases m
  case' findOpen | answerRescued =>
    have : s.age.mode = .biased ∨ s.age.mode = .asked ∨ s.age.mode = .opened := by
      cases s.age.mode <;> simp
  case ret =>
    obtain ⟨_, _, idle, rule⟩ := ownerRule_ret s x g
    rw [rule]
    constructor <;> try assumption
    rw [idle] at knows ⊢
    exact knows
  case cells | ownBot | askReady | peekAge | viewAge | viewBot | viewItem => exact h
  all_goals
    clear h rings
    open_owner g knows
    constructor <;> dsimp only
    rotate_right
    · try rw [g]
      try rw [g.1]
      dsimp only [Knows]
      first | exact knows | grind
    all_goals clear newest copied; first | with_reducible assumption | grind

end Deque
