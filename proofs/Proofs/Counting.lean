import Proofs.Spec

/-!
# A correct history doubles no item, and invents none

This consequence of a specification can be computed, so it is how a planted fault is shown up.
-/

/-- How many copies of `x` a call puts in. -/
@[grind] def Call.gives (x : Nat) : Call → Nat
  | .push item => if item = x then 1 else 0
  | _ => 0

/-- How many copies of `x` a reply takes out. -/
@[grind] def Reply.takes (x : Nat) : Reply → Nat
  | .item y => if y = x then 1 else 0
  | .items ys => ys.count x
  | _ => 0

def History.given (h : History) (x : Nat) : Nat :=
  (h.map fun | .call _ call => call.gives x | _ => 0).sum

def History.taken (h : History) (x : Nat) : Nat :=
  (h.map fun | .ret _ reply => reply.takes x | _ => 0).sum

/-- No call makes or destroys an item. -/
def Spec.Conserves (spec : Spec) : Prop :=
  (∀ {items call reply left} x, spec.serial items call reply left →
    left.count x + reply.takes x = items.count x + call.gives x) ∧
  ∀ {call reply} x, spec.crowdsOut call reply → call.gives x = 0

/-- The copies of `x` that a thread has in its hands. -/
@[grind] private def Stage.holds (x : Nat) : Stage → Nat
  | .idle => 0
  | .called call => call.gives x
  | .done reply => reply.takes x

private def total (f : Nat → Nat) : Nat → Nat
  | 0 => 0
  | n + 1 => total f n + f n

private theorem total_change {f g : Nat → Nat} (t n : Nat) (same : ∀ u, u ≠ t → g u = f u) :
    if t < n then total g n + f t = total f n + g t else total g n = total f n := by
  induction n <;> grind [total]

private theorem total_zero {f : Nat → Nat} (n : Nat) (zero : ∀ u, f u = 0) : total f n = 0 := by
  induction n <;> grind [total]

private theorem Spec.Explains.balance {spec : Spec} {h items stage} (conserves : spec.Conserves)
    (e : spec.Explains h items stage) (x : Nat) : ∃ least, ∀ n, least ≤ n →
      History.taken h x + items.count x + total (fun t => (stage t).holds x) n = History.given h x := by
  induction e with
  | start => exact ⟨0, fun n _ => by simp [History.taken, History.given, Stage.holds, total_zero]⟩
  | @call _ _ stage t call _ _ ih =>
    obtain ⟨least, ih⟩ := ih
    refine ⟨least + t + 1, fun n _ => ?_⟩
    have := ih n (by omega)
    have := @total_change (fun u => (stage u).holds x)
      (fun u => (update stage t (.called call) u).holds x) t n (by grind)
    simp only [History.taken, History.given, List.map_append, List.sum_append] at *
    grind
  | @ret _ _ stage t _ _ _ ih =>
    obtain ⟨least, ih⟩ := ih
    refine ⟨least + t + 1, fun n _ => ?_⟩
    have := ih n (by omega)
    have := @total_change (fun u => (stage u).holds x)
      (fun u => (update stage t .idle u).holds x) t n (by grind)
    simp only [History.taken, History.given, List.map_append, List.sum_append] at *
    grind
  | @moment _ _ stage _ next t call reply _ _ serial _ _ ih =>
    obtain ⟨least, ih⟩ := ih
    refine ⟨least + t + 1, fun n _ => ?_⟩
    have := ih n (by omega)
    have := conserves.1 x serial
    have := @conserves.2 call reply x
    have := @total_change (fun u => (stage u).holds x) (fun u => (next u).holds x) t n (by grind)
    grind

/-- No item comes out more often than it went in. -/
theorem Spec.Allows.not_doubled {spec : Spec} {h : History} (conserves : spec.Conserves)
    (allowed : spec.Allows h) (x : Nat) : h.taken x ≤ h.given x := by
  obtain ⟨_, _, e⟩ := allowed
  obtain ⟨n, balance⟩ := e.balance conserves x
  have := balance n (Nat.le_refl _)
  omega

/-- Between calls, each item that went in has come out or is still there. -/
theorem Spec.Explains.not_lost {spec : Spec} {h : History} {items stage} (conserves : spec.Conserves)
    (e : spec.Explains h items stage) (idle : ∀ t, stage t = .idle) (x : Nat) :
    h.taken x + items.count x = h.given x := by
  obtain ⟨n, balance⟩ := e.balance conserves x
  simpa [idle, Stage.holds, total_zero] using balance n (Nat.le_refl _)

/-- Shows that a machine breaks a specification, by moves that hand out `x` once too often. -/
theorem Machine.refute {σ μ : Type} (M : Machine σ μ) {spec : Spec} {ok start}
    (conserves : spec.Conserves) (x : Nat) (moves : List μ)
    (played : (M.play ok [] start moves).any fun (h, _) => h.given x < h.taken x := by decide +kernel) :
    ∃ h s, M.Run ok start h s ∧ ¬spec.Allows h :=
  have ⟨h, s, run, doubled⟩ := M.witness (P := fun h _ => h.given x < h.taken x) moves played
  ⟨h, s, run, fun allowed => Nat.not_le.2 doubled (allowed.not_doubled conserves x)⟩
