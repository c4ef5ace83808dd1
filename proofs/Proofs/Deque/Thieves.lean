import Proofs.Deque.Invariant

/-! # The moves of thieves and of the system keep the invariant -/

namespace Deque
variable {s : State} {t : Nat}

/-- Opens the guard `g` of a thief's move. -/
macro "open_thief" g:ident : tactic => `(tactic| (
  dsimp only [thiefRule, State.drain, State.visible, Age.withMode, Age.afterSteal] at $g:ident ⊢
  replace $g := of_decide_eq_true $g))

/-- A thief changes only itself, and no part of the invariant relates two thieves. -/
theorem Invariant.become {me : Thief} (h : Invariant s) (sees : Sees s me) :
    Invariant { s with thief := update s.thief t me } := by
  have ⟨⟨_, _, _, _, _, _, _, _, _⟩, ⟨_, _, _, _, _⟩, copied, others⟩ := h
  refine ⟨by constructor <;> assumption, by constructor <;> assumption, copied, fun u => ?_⟩
  have ⟨_, _, _, _, _, _, _, _⟩ : Sees s (update s.thief t me u) := by
    unfold update; split
    · exact sees
    · exact others u
  constructor <;> assumption

/-- Any number of stores may drain. -/
theorem Invariant.drainTo {n : Nat} (h : Invariant s) (more : s.drained ≤ n) (most : n ≤ s.issued) :
    Invariant { s with drained := n } := by
  obtain ⟨⟨_, _, _, _, _, _, _, _, knows⟩, ⟨_, grows, _, _, offers⟩, copied, sees⟩ := h
  refine ⟨?_, ?_, copied, fun u => ?_⟩
  · constructor <;> try assumption
    · grind
    · by_cases same : s.drained = n
      · exact same ▸ knows
      · have : ¬ s.drained = s.issued := by omega
        revert knows; dsimp only
        cases s.pc <;> first | exact id | simp [Knows, this]
  · constructor <;> try assumption
    exact fun i k a b => offers i k a (Nat.le_trans more b)
  · have ⟨_, _, _, _, _, _, _, _⟩ := sees u
    have := grows _ _ more most
    clear sees grows offers knows
    constructor <;> dsimp only <;> first | assumption | grind

/-- A thief may ask, open a deque whose unfenced pops have drained, or take an item that it saw. -/
theorem Invariant.setAge {age : Age} (h : Invariant s) (tag : age.tag = s.age.tag)
    (change : age.top = s.age.top ∧ s.age.mode = .biased ∧ age.mode = .asked ∨
      age.top = s.age.top ∧ s.age.mode = .asked ∧ age.mode = .opened ∧ s.unfenced ≤ s.drained ∨
      age.top = s.age.top + 1 ∧ s.age.mode = .opened ∧ age.mode = .opened ∧ s.age.top < s.stop ∧
        (s.pc = .decide → s.old.top < s.own.bot → s.age.top < s.own.bot)) :
    Invariant { s with age } := by
  obtain ⟨⟨_, _, _, _, _, _, _, _, knows⟩, ⟨own, grows, written, holds, offers⟩, copied, sees⟩ := h
  have rises {i} (above : age.top ≤ i) : s.age.top ≤ i := by omega
  refine ⟨?_, ⟨own, grows, fun i a => written i (rises a), fun i k r a => holds i k r (rises a),
    fun i k a b c d => offers i k a b c (rises d)⟩, fun p i a => copied p i (rises a), fun u => ?_⟩
  all_goals clear own grows written holds offers copied rises
  · clear sees
    constructor <;> dsimp only
    rotate_right
    · cases pc : s.pc <;> rw [pc] at knows <;> dsimp only [Knows] at knows ⊢ <;>
        first | with_reducible exact knows | grind
    all_goals clear knows; first | assumption | grind
  · have ⟨_, _, _, _, _, _, _, _⟩ := sees u
    clear sees knows
    constructor <;> dsimp only <;> first | assumption | grind

/-- A thief that sees an item in an open deque may try for it. -/
theorem Invariant.seesItem (h : Invariant s) (opened : s.age.mode = .opened)
    (seen : s.age.top < s.visible.bot) : s.age.top < s.stop ∧ s.since s.age.top ≤ s.drained ∧
      (s.pc = .decide → s.age.top < s.own.bot) := by
  have := h.rings.offers _ _ (h.control.settled opened) (Nat.le_refl _) h.control.drained
    (Nat.le_refl _) seen
  refine ⟨this.1, this.2, fun pc => ?_⟩
  have knows := h.control.knows
  rw [pc] at knows
  rw [← h.rings.own, ← knows.1.2.2]
  exact seen

theorem Invariant.thief {m : ThiefMove} (h : Invariant s) (g : (thiefRule s t m).guard) :
    Invariant (thiefRule s t m).next := by
  have ⟨past, rises, newTag, mode, settled, item, ring, spares⟩ := h.sees t
  have drained := h.control.drained
  have unfenced := h.control.unfenced
  cases m <;> open_thief g
  case' ask => refine (h.setAge (age := (s.thief t).old.withMode .asked) (by grind) (by grind)).become ?_
  case' rescue =>
    refine (h.setAge (age := (s.thief t).old.withMode .opened) (by grind) (by grind)).become ?_
  case' take => refine (h.setAge (age := (s.thief t).old.afterSteal) (by grind) (by grind)).become ?_
  case' barrier => refine (h.drainTo drained (Nat.le_refl _)).become ?_
  case' findOpen => have := h.seesItem; dsimp only [State.visible] at this
  case' loadRing => have := h.rings.grows (s.since s.age.top) s.drained
  case' loadSlot =>
    have := h.rings.holds s.age.top s.drained (s.thief t).ring
    have := h.control.filled
  all_goals
    try refine h.become ?_
    constructor <;> (try simp only [Thief.hasAge, Thief.isTaking, Thief.isWaiting, reduceCtorEq,
      ne_eq, not_true_eq_false, not_false_eq_true, and_self, and_false, false_and, or_self,
      false_implies, implies_true]) <;> grind

theorem Invariant.system {m : SystemMove} (h : Invariant s) (g : (systemRule s m).guard) :
    Invariant (systemRule s m).next := by
  cases m <;> replace g := of_decide_eq_true g
  case drain => exact h.drainTo (Nat.le_succ _) g
  all_goals
    obtain ⟨⟨_, _, _, _, _, _, _, resetTag, _⟩, ⟨_, _, _, _, _⟩, copied, sees⟩ := h
    refine ⟨?_, by constructor <;> assumption, copied, fun u => ?_⟩
    · constructor <;> try assumption
      exact ⟨resetTag.1, fun never => resetTag.2 (.inl (never.resolve_right nofun))⟩
    · have ⟨_, _, _, _, _, _, _, _⟩ := sees u
      constructor <;> assumption

end Deque
