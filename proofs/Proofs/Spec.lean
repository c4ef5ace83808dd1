import Proofs.Machine

/-!
# What it means for a history to be correct

A history is correct if each call can be given one moment, between its start and its return, at
which it takes effect on a plain list. That is linearizability. Synchronizability allows one thing
more: some calls may fail at the very moment at which another succeeds.
-/

/-- A structure, as one thread alone would see it. -/
structure Spec where
  /-- On these items, this call may give this reply and leave those items. -/
  serial : List Nat → Call → Reply → List Nat → Prop
  /-- At the moment of this call and reply, other calls of the same kind may reply `retry`. -/
  crowdsOut : Call → Reply → Prop := fun _ _ => False

/-- The history is correct, and leaves these items, with each thread at this stage. -/
inductive Spec.Explains (spec : Spec) : History → List Nat → (Nat → Stage) → Prop
  | start : Explains spec [] [] fun _ => .idle
  | call {h items stage} (t call) : Explains spec h items stage → stage t = .idle →
      Explains spec (h ++ [.call t call]) items (update stage t (.called call))
  | ret {h items stage} (t reply) : Explains spec h items stage → stage t = .done reply →
      Explains spec (h ++ [.ret t reply]) items (update stage t .idle)
  | moment {h items stage left next} (t call reply) : Explains spec h items stage →
      stage t = .called call → spec.serial items call reply left → next t = .done reply →
      (∀ u, u ≠ t → next u = stage u ∨
        spec.crowdsOut call reply ∧ stage u = .called call ∧ next u = .done .retry) →
      Explains spec h left next

def Spec.Allows (spec : Spec) (h : History) : Prop := ∃ items stage, spec.Explains h items stage

namespace Spec.Explains
variable {spec : Spec} {h : History} {items left : List Nat} {stage next : Nat → Stage}

theorem congr (e : spec.Explains h items stage) (same : ∀ u, next u = stage u) :
    spec.Explains h items next := funext same ▸ e

/-- A call takes effect alone. -/
theorem alone (e : spec.Explains h items stage) (t : Nat) {call reply} (called : stage t = .called call)
    (serial : spec.serial items call reply left) :
    spec.Explains h left (update stage t (.done reply)) :=
  e.moment t call reply called serial (by grind) (by grind)

/-- Only finitely many threads have begun. -/
theorem finite (e : spec.Explains h items stage) : ∃ n, ∀ t, n ≤ t → stage t = .idle := by
  induction e with
  | start => exact ⟨0, fun _ _ => rfl⟩
  | call t _ _ _ ih | ret t _ _ _ ih | moment t _ _ _ _ _ _ _ ih =>
    obtain ⟨n, _⟩ := ih
    exact ⟨n + t + 1, by grind⟩

end Spec.Explains
