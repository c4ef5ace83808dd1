import Proofs.Deque.Invariant

/-! # The owner's moves keep `Rings` and `Copied` -/

namespace Deque
variable {s : State}

/-- A store keeps the rings whole if it spoils no item, and offers no more than there is. -/
theorem Rings.store (h : Rings s) (new : Memory) (filled : s.stop ≤ s.filled)
    (ring : s.own.ring ≤ new.ring) (bot : new.bot ≤ s.stop)
    (keeps : ∀ i r, s.age.top ≤ i → i < s.filled → r ≤ new.ring →
      (r ≤ s.own.ring → s.own.slot r (position (s.capacity r) i) = s.value i) →
      new.slot r (position (s.capacity r) i) = s.value i) : Rings (s.store new) := by
  have earlier {k} (_ : k ≤ s.issued) : update s.after (s.issued + 1) new k = s.after k :=
    if_neg (by omega)
  have latest {k} (_ : k ≤ s.issued + 1) (_ : ¬k ≤ s.issued) :
      update s.after (s.issued + 1) new k = new := if_pos (by omega)
  refine ⟨if_pos rfl, fun j k a b => ?_, fun i a b => Nat.le_succ_of_le (h.written i a b),
    fun i k r a b c d => ?_, fun i k a b c d => ?_⟩ <;> dsimp only at *
  · have := h.grows j k a
    have := h.own ▸ h.grows j s.issued
    clear earlier latest keeps
    grind
  · have written := h.written i a b
    rw [earlier written]
    by_cases old : k ≤ s.issued
    · rw [earlier old]; exact h.holds i k r a b c old
    · rw [latest d old]
      exact fun e f => keeps i r a b f (h.own ▸ h.holds i s.issued r a b written (Nat.le_refl _) e)
  · by_cases old : k ≤ s.issued
    · rw [earlier old]; exact h.offers i k a b old d
    · rw [latest c old]
      have := h.written i d
      omega

theorem Rings.storeBot (h : Rings s) (bot : Nat) (filled : s.stop ≤ s.filled) (most : bot ≤ s.stop) :
    Rings (s.storeBot bot) :=
  h.store _ filled (Nat.le_refl _) most fun _ _ _ _ old kept => kept old

/-- The slot that the owner has just written now counts as an item. -/
theorem Rings.fill (h : Rings s) {index x : Nat} (stop : s.stop = index) (filled : s.filled = index)
    (slot : s.itemAt index = x) : Rings { s with
      filled := index + 1, value := update s.value index x, since := update s.since index s.issued } := by
  refine ⟨h.own, h.grows, fun i => ?_, fun i k r => ?_, fun i k => ?_⟩ <;> dsimp only [update]
  · have := h.written i; grind
  · split
    · intro _ _ a b
      rw [Nat.le_antisymm b a, h.own]
      exact fun a b => Nat.le_antisymm a b ▸ ‹i = index› ▸ slot
    · exact fun a _ => h.holds i k r a (by omega)
  · have := h.offers i k; grind

/-- A pop takes its item. Thieves will see only the latest `bot`, if they may take anything. -/
theorem Rings.take (h : Rings s) (unfenced : Nat) (lower : s.own.bot ≤ s.filled)
    (latest : unfenced = s.issued ∨ s.drained = s.issued) :
    Rings { s.endAt s.own.bot with unfenced } := by
  refine ⟨h.own, h.grows, fun i a b => h.written i a (Nat.lt_of_lt_of_le b lower),
    fun i k r a b => h.holds i k r a (Nat.lt_of_lt_of_le b lower), fun i k _ _ _ a => ?_⟩
  dsimp only at *
  rw [show k = s.issued by omega, h.own]
  exact fun b => ⟨b, h.written i a (by omega)⟩

/-- `Rings` of a state that agrees with that of `h` in every field that `Rings` names. -/
local macro "same_rings" h:term : tactic =>
  `(tactic| (have r := $h; exact ⟨r.own, r.grows, r.written, r.holds, r.offers⟩))

theorem Rings.owner {x : Nat} {m : OwnerMove} (h : Rings s) (control : Control s) (copied : Copied s)
    (g : (ownerRule s x m).guard) : Rings (ownerRule s x m).next := by
  have knows := control.knows
  have filled := control.filled
  have drained : Rings s.drain :=
    ⟨h.own, h.grows, h.written, h.holds, fun i k a b => h.offers i k a (Nat.le_trans control.drained b)⟩
  cases m
  case ret => obtain ⟨_, _, _, rule⟩ := ownerRule_ret s x g; rw [rule]; same_rings h
  case fence => same_rings drained
  case «open» | answer | rebias =>
    open_owner g knows
    rw [← show s.age = s.old by simp only [g]]
    same_rings drained
  case lower | findLast | findNone =>
    open_owner g knows
    first
    | same_rings h.storeBot 0 filled (by omega)
    | same_rings h.storeBot (s.own.bot - 1) filled (by omega)
  case publish =>
    open_owner g knows
    have more : Rings { s with stop := s.own.bot + 1 } :=
      ⟨h.own, h.grows, h.written, h.holds, fun i k a b c d e => by
        have := h.offers i k a b c d e; dsimp only; omega⟩
    same_rings more.storeBot (s.own.bot + 1) (by dsimp only; omega) (Nat.le_refl _)
  case put =>
    open_owner g knows
    have stored : Rings (s.storeSlot s.own.ring s.own.bot s.pushed) :=
      h.store _ filled (Nat.le_refl _) (by dsimp only; omega) fun i r _ _ old kept =>
        (if_neg fun ⟨ring, same⟩ => by
          have := position_inj (ring ▸ same) (by omega)
          have := control.limit
          omega).trans (kept old)
    same_rings stored.fill (index := s.own.bot) (x := s.pushed) (by dsimp only; omega)
      (by dsimp only; omega) (if_pos ⟨rfl, rfl⟩)
  case allocate =>
    refine ⟨h.own, h.grows, h.written, fun i k r a b c d e f => ?_, h.offers⟩
    have := h.own ▸ h.grows k s.issued d (Nat.le_refl _)
    dsimp only [ownerRule, update] at f ⊢
    rw [if_neg (by omega)]
    exact h.holds i k r a b c d e f
  case copyStore =>
    open_owner g knows
    same_rings (show Rings (s.storeSlot (s.own.ring + 1) s.index s.item) from
      h.store _ filled (Nat.le_refl _) (by dsimp only; omega) fun _ _ _ _ old kept =>
        (if_neg (by dsimp only at old; omega)).trans (kept old))
  case storeRing =>
    open_owner g knows
    same_rings h.store { s.own with ring := s.own.ring + 1 } filled (Nat.le_succ _)
      (by dsimp only; omega) fun i r above _ most kept => by
        obtain old | new := Nat.le_or_eq_of_le_succ most
        · exact kept old
        · exact new ▸ copied (.inl g.1) i above (by omega)
  case takeBiased => open_owner g knows; same_rings h.take s.issued (by omega) (.inl rfl)
  case keep | takeOpen => open_owner g knows; same_rings h.take s.unfenced (by omega) (by omega)
  case winRace | reset =>
    open_owner g knows
    refine ⟨h.own, h.grows, fun _ _ => nofun, fun _ _ _ _ => nofun, fun i k _ a b _ => ?_⟩
    dsimp only at *
    rw [Nat.le_antisymm b a, h.own]
    omega
  all_goals same_rings h

theorem Copied.owner {x : Nat} {m : OwnerMove} (h : Copied s) (control : Control s)
    (g : (ownerRule s x m).guard) : Copied (ownerRule s x m).next := by
  have knows := control.knows
  cases m
  case ret => obtain ⟨_, _, _, rule⟩ := ownerRule_ret s x g; rw [rule]; exact h
  case allocate => open_owner g knows; intro _ _; dsimp only; omega
  case copyLoad => exact fun _ => h (.inl (of_decide_eq_true g).1)
  case copyStore =>
    open_owner g knows
    intro _ i
    have := h (.inr g) i
    have := @position_inj (s.capacity (s.own.ring + 1)) i s.index
    dsimp only
    grind
  all_goals first | (rintro (pc | pc) <;> cases pc); done | exact h

end Deque
