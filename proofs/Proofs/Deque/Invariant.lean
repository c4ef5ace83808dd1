import Proofs.Deque.Model

/-! # What holds in every state of the deque -/

namespace Deque

theorem position_inj {capacity i j : Nat} (same : position capacity i = position capacity j)
    (below : i < j) : i + capacity ≤ j := by
  have := Nat.le_of_dvd (by omega) (Nat.dvd_of_mod_eq_zero (Nat.sub_mod_eq_zero_of_mod_eq same.symm))
  omega

/-- What the owner knows at each point of its code. -/
def Knows (s : State) : OwnerAt → Prop :=
  let whole := s.filled = s.stop ∧ s.stop ≤ s.limit
  let resting := whole ∧ s.own.bot = s.stop
  let popping := s.stage = .called .pop
  let pushing := s.stage = .called (.push s.pushed)
  let lowered := whole ∧ s.own.bot + 1 = s.stop ∧ popping
  let aboveFloor := s.age.mode = .biased → s.age.top ≤ s.nextFloor ∧ s.nextFloor < s.stop
  let fenced := lowered ∧ s.age.mode ≠ .biased ∧ s.drained = s.issued
  let hasItem := s.age.top < s.stop → s.item = s.value (s.stop - 1)
  let sawOpen :=
    s.old.mode = .opened ∧ s.age.mode = .opened ∧ s.old.tag = s.age.tag ∧ s.old.top ≤ s.age.top
  let zeroed :=
    s.filled = s.stop ∧ s.own.bot = 0 ∧ s.floor = 0 ∧ s.limit = s.capacity s.own.ring ∧
    sawOpen ∧ popping
  let copying := resting ∧ s.old.top ≤ s.age.top ∧ s.old.top ≤ s.index ∧
    s.stop < s.old.top + s.capacity (s.own.ring + 1)
  fun
  | .idle | .fit | .read | .quiet => resting
  | .opening => resting ∧ s.old.mode ≠ .opened
  | .retire | .fitted => resting ∧ s.stop < s.limit
  | .put => resting ∧ s.stop < s.limit ∧ pushing
  | .publish => s.own.bot = s.stop ∧ s.filled = s.stop + 1 ∧ s.stop < s.limit ∧
      s.value s.stop = s.pushed ∧ pushing
  | .loadRing | .allocate => resting ∧ s.old.top ≤ s.age.top
  | .copyLoad => copying
  | .copyStore => copying ∧ s.index < s.stop ∧ (s.age.top ≤ s.index → s.item = s.value s.index)
  | .atFloor => resting ∧ popping
  | .lower => resting ∧ 0 < s.stop ∧ aboveFloor ∧ popping
  | .light | .check => lowered ∧ aboveFloor
  | .unbiased => lowered ∧ s.age.mode ≠ .biased
  | .fenced => fenced
  | .loadAge => fenced ∧ hasItem
  | .answer => fenced ∧ hasItem ∧ (s.age.mode = .asked → s.age = s.old) ∧ s.old.mode = .asked
  | .decide => fenced ∧ hasItem ∧ sawOpen ∧ (s.old.top < s.own.bot → s.age.top < s.stop)
  | .race => zeroed ∧ hasItem ∧ s.stop = s.old.top + 1
  | .reset => zeroed ∧ s.stop = s.age.top

/-- The indices and the mode. -/
structure Control (s : State) : Prop where
  drained : s.drained ≤ s.issued
  unfenced : s.unfenced ≤ s.issued
  top : s.age.top ≤ s.stop
  limit : s.limit ≤ s.age.top + s.capacity s.own.ring
  noFloor : s.stop = 0 → s.floor = 0
  /-- D5. -/
  floor : s.age.mode = .biased → s.age.top ≤ s.floor ∧ s.floor ≤ s.stop
  /-- D3. -/
  settled : s.age.mode = .opened → s.unfenced ≤ s.drained
  resetTag : s.resetTag ≤ s.age.tag ∧ (s.mayBias = false ∨ s.barrier = .unready → s.resetTag = s.age.tag)
  knows : Knows s s.pc

/-- The rings, in every memory that a thief can still see. -/
structure Rings (s : State) : Prop where
  own : s.after s.issued = s.own
  grows : ∀ j k, j ≤ k → k ≤ s.issued → (s.after j).ring ≤ (s.after k).ring
  written : ∀ i, s.age.top ≤ i → i < s.filled → s.since i ≤ s.issued
  /-- An item is in the ring that it was pushed to, and in every later one. -/
  holds : ∀ i k r, s.age.top ≤ i → i < s.filled → s.since i ≤ k → k ≤ s.issued →
    (s.after (s.since i)).ring ≤ r → r ≤ (s.after k).ring →
    (s.after k).slot r (position (s.capacity r) i) = s.value i
  /-- Once the unfenced pops have drained, `bot` offers only items whose slots are visible. -/
  offers : ∀ i k, s.unfenced ≤ k → s.drained ≤ k → k ≤ s.issued → s.age.top ≤ i →
    i < (s.after k).bot → i < s.stop ∧ s.since i ≤ k

/-- The new ring has the items that the owner has copied so far. -/
def Copied (s : State) : Prop :=
  s.pc = .copyLoad ∨ s.pc = .copyStore → ∀ i, s.age.top ≤ i → i < s.index →
    s.own.slot (s.own.ring + 1) (position (s.capacity (s.own.ring + 1)) i) = s.value i

/-- The thief has seen an item in an open deque, and will try to take it. -/
@[grind] def Thief.isTaking (me : Thief) : Prop :=
  me.pc = .loadRing ∨ me.pc = .loadSlot ∨ me.pc = .take

@[grind] def Thief.isWaiting (me : Thief) : Prop :=
  me.pc = .poll ∨ me.pc = .barrier ∨ me.pc = .rescue

@[grind] def Thief.hasAge (me : Thief) : Prop := me.pc ≠ .idle ∧ me.pc ≠ .loadAge ∧ me.pc ≠ .done

/-- What a thief knows. -/
structure Sees (s : State) (me : Thief) : Prop where
  /-- `age` never returns to a value that it has left (D4). -/
  past : me.hasAge → me.old.tag ≤ s.age.tag ∧ (me.old.tag = s.age.tag → me.old.top ≤ s.age.top ∧
    (me.old.mode = .opened → s.age.mode = .opened) ∧ (me.old.mode = .asked → s.age.mode ≠ .biased))
  /-- Only a reset lowers `top`. -/
  rises : me.hasAge → s.resetTag ≤ me.old.tag → me.old.top ≤ s.age.top
  newTag : me.pc = .askReady → me.old.tag < s.age.tag
  mode : (me.pc = .ask → me.old.mode = .biased) ∧ (me.isWaiting → me.old.mode = .asked) ∧
    (me.isTaking → me.old.mode = .opened)
  settled : me.pc = .rescue → s.age = me.old → s.unfenced ≤ s.drained
  /-- D2. -/
  item : me.isTaking → s.age = me.old → s.age.top < s.stop ∧ s.since s.age.top ≤ s.drained ∧
    (me.pc = .take → me.item = s.value s.age.top)
  ring : me.pc = .loadSlot → s.age = me.old →
    (s.after (s.since s.age.top)).ring ≤ me.ring ∧ me.ring ≤ (s.after s.drained).ring
  spares : s.pc = .decide → me.isTaking → s.age = me.old → s.old.top < s.own.bot →
    s.age.top < s.own.bot

structure Invariant (s : State) : Prop where
  control : Control s
  rings : Rings s
  copied : Copied s
  sees : ∀ t, Sees s (s.thief t)

theorem Rings.itemAt {s : State} (h : Rings s) (i : Nat) (above : s.age.top ≤ i)
    (below : i < s.filled) : s.itemAt i = s.value i := by
  have written := h.written i above below
  have := h.holds i s.issued _ above below written (Nat.le_refl _)
    (h.grows _ _ written (Nat.le_refl _)) (Nat.le_refl _)
  rwa [h.own] at this

theorem Control.filled {s : State} (h : Control s) : s.stop ≤ s.filled := by
  have knows := h.knows
  cases pc : s.pc <;> rw [pc] at knows <;> dsimp only [Knows] at knows <;> omega

/-- Opens the guard `g` of an owner's move, and picks out what the owner `knows` there. -/
macro "open_owner" g:ident knows:ident : tactic => `(tactic| (
  dsimp only [ownerRule, State.store, State.storeBot, State.storeSlot, State.drain, State.writeAge,
    State.endAt, State.itemAt, Age.withMode, Age.afterReset, Age.afterRebias] at $g:ident ⊢
  replace $g := of_decide_eq_true $g
  first | rw [($g).1] at $knows:ident | rw [$g:ident] at $knows:ident
  dsimp only [Knows] at $knows:ident))

theorem ownerRule_ret (s : State) (x : Nat) (g : (ownerRule s x .ret).guard) :
    ∃ reply, s.stage = .done reply ∧ s.pc = .idle ∧
      ownerRule s x .ret = ⟨true, .ret reply, { s with stage := .idle }⟩ := by
  dsimp only [ownerRule] at g ⊢
  split at g <;> simp_all

end Deque
