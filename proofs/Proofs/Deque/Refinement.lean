import Proofs.Deque.Hindsight
import Proofs.Deque.Thieves

/-! # Each move of the deque is a step of its sketch -/

namespace Deque
variable {strict : Prop} {s : State}

/-- The values at the indices from `top` up to `stop`. -/
def slice (value : Nat → Nat) (top stop : Nat) : List Nat := (List.range' top (stop - top)).map value

section
variable {value : Nat → Nat} {top stop : Nat}

theorem slice_nil (h : stop ≤ top) : slice value top stop = [] := by simp [slice]; omega

theorem slice_cons (h : top < stop) : slice value top stop = value top :: slice value (top + 1) stop := by
  simp [slice, show stop - top = stop - (top + 1) + 1 by omega, List.range'_succ]

theorem slice_concat (h : top ≤ stop) :
    slice value top (stop + 1) = slice value top stop ++ [value stop] := by
  simp [slice, show stop + 1 - top = stop - top + 1 by omega, List.range'_concat, Nat.add_sub_cancel' h]

theorem slice_update {x : Nat} : slice (update value stop x) top stop = slice value top stop :=
  List.map_congr_left (by grind)

/-- A pop takes the item at `stop - 1`. -/
theorem slice_pop {x : Nat} {left : List Nat} (some : top < stop) (item : x = value (stop - 1))
    (rest : left = slice value top (stop - 1)) :
    Serial strict (slice value top stop) .pop (.item x) left := by
  rw [show stop = stop - 1 + 1 by omega, slice_concat (by omega), item, rest]
  exact .pop
end

/-- What the deque holds, oldest first. -/
abbrev State.items (s : State) : List Nat := slice s.value s.age.top s.stop

@[grind] def Thief.stage (me : Thief) : Stage :=
  if me.pc = .idle then .idle else if me.pc = .done then .done me.reply else .called .steal

def stages (owner : Stage) (thief : Nat → Thief) : Nat → Stage
  | 0 => owner
  | t + 1 => (thief t).stage

/-- Since the thief read `age`, a reset has found the deque empty, or another thief has succeeded. -/
@[grind] def Thief.isExcused (me : Thief) (top resetTag : Nat) (reply : Reply) : Prop :=
  me.hasAge ∧ (me.old.tag < resetTag ∧ (reply = .empty ∨ reply = .retry) ∨
    me.old.top < top ∧ reply = .retry)

@[grind] def Thief.isRival (me : Thief) (top tag : Nat) : Prop :=
  me.isTaking ∧ me.old.top = top ∧ me.old.tag = tag

/-- `owner` for the owner, and `thief t` for thief `t`. -/
def byThread (owner : Prop) (thief : Nat → Prop) : Nat → Prop
  | 0 => owner
  | t + 1 => thief t

def sketch (strict : Prop) (s : State) : Sketch where
  items := s.items
  stage := stages s.stage s.thief
  excused u r := byThread False (fun t => (s.thief t).isExcused s.age.top s.resetTag r) u
  contested := strict ∧ s.own.bot ≤ s.age.top ∧ s.age.top < s.stop
  rival := byThread True fun t => (s.thief t).isRival s.age.top s.age.tag

theorem stages_owner {old new : Stage} {thief} : stages new thief = update (stages old thief) 0 new := by
  funext u; cases u <;> rfl

theorem stages_thief {owner : Stage} {thief t me} :
    stages owner (update thief t me) = update (stages owner thief) (t + 1) me.stage := by
  funext u; cases u <;> grind [stages]

theorem stages_same {owner : Stage} {thief t} {me : Thief} (same : me.stage = (thief t).stage) :
    stages owner (update thief t me) = stages owner thief := by
  funext u; cases u <;> grind [stages]

theorem Barrier.cases (b : Barrier) : b = .unready ∨ b = .ready ∨ b = .refused := by
  cases b <;> simp

theorem Invariant.sane (h : Invariant s) : (sketch strict s).Sane := by
  have contest (lowered : s.own.bot ≤ s.age.top) (some : s.age.top < s.stop) :
      s.stop = s.age.top + 1 ∧ s.stage = .called .pop := by
    have knows := h.control.knows
    cases pc : s.pc <;> rw [pc] at knows <;> dsimp only [Knows] at knows <;> first | omega | grind
  refine ⟨fun u r => ?_, fun ⟨_, a, b⟩ => ⟨s.value s.age.top, ?_⟩, fun ⟨_, a, b⟩ w => ?_⟩
  · cases u <;> dsimp only [sketch, byThread] <;> grind
  · exact (slice_cons b).trans (by rw [slice_nil (Nat.le_of_eq (contest a b).1)])
  · cases w <;> dsimp only [sketch, byThread, stages] <;> grind

/-- The owner may change anything else without moving an item. -/
theorem calm_owner {s' : State} (items : s'.items = s.items) (thief : s'.thief = s.thief)
    (same : s'.age.top = s.age.top ∧ s'.stop = s.stop ∧ s'.resetTag = s.resetTag)
    (contest : s.own.bot ≤ s.age.top → s.age.top < s.stop →
      s'.own.bot ≤ s.age.top ∧ s'.age.tag = s.age.tag) :
    Calm (sketch strict s) (sketch strict s') := by
  refine ⟨items, ?_, fun ⟨yes, a, b⟩ => ?_⟩ <;> simp only [sketch, thief, same]
  · exact fun _ _ => id
  · exact ⟨⟨yes, (contest a b).1, b⟩, (contest a b).2 ▸ fun _ => id⟩

theorem step_owner {x : Nat} {m : OwnerMove} (h : Invariant s) (g : (ownerRule s x m).guard) :
    Step strict (sketch strict s) (sketch strict (ownerRule s x m).next)
      ((ownerRule s x m).event.history 0) := by
  have ⟨_, _, _, _, _, _, _, _, knows⟩ := h.control
  have newest := h.rings.itemAt s.own.bot
  dsimp only [State.itemAt] at newest
  clear h
  cases m
  case ret =>
    obtain ⟨reply, done, _, rule⟩ := ownerRule_ret s x g
    rw [rule]
    exact .ret 0 reply (calm_owner rfl rfl ⟨rfl, rfl, rfl⟩ fun a _ => ⟨a, rfl⟩) done stages_owner
  case push | pushAtLimit | pop | popAtFloor =>
    exact .call 0 _ (calm_owner rfl rfl ⟨rfl, rfl, rfl⟩ fun a _ => ⟨a, rfl⟩)
      (of_decide_eq_true g).2.1 stages_owner fun _ => id
  case put =>
    open_owner g knows
    exact .quiet (calm_owner (by simp only [State.items, knows.1.2, slice_update]) rfl ⟨rfl, rfl, rfl⟩
      fun a _ => ⟨a, rfl⟩) rfl
  case lower | findLast | findNone | «open» | answer | rebias =>
    open_owner g knows
    exact .quiet (calm_owner (by simp only [State.items, g]) rfl (by grind) (by grind)) rfl
  case publish =>
    open_owner g knows
    refine .effect 0 (.push s.pushed) .pushed knows.2.2.2.2 ?_ stages_owner
      (by dsimp only [sketch]; omega) (.inr fun _ _ => .inl)
    dsimp only [sketch, State.items]
    rw [knows.1, slice_concat ‹_›, knows.2.2.2.1]
    exact .push
  case takeBiased | keep | takeOpen =>
    open_owner g knows
    exact .effect 0 .pop _ (by dsimp only [sketch, stages]; grind)
      (slice_pop (by grind) (by grind)
        (by dsimp only [sketch, State.items]; rw [show s.own.bot = s.stop - 1 by omega]))
      stages_owner (fun _ => ⟨trivial, _, rfl⟩) (.inr fun _ _ => .inl)
  case winRace =>
    open_owner g knows
    exact .effect 0 .pop _ (by dsimp only [sketch, stages]; grind)
      (slice_pop (by grind) (by grind) (slice_nil (by grind)).symm) stages_owner
      (fun _ => ⟨trivial, _, rfl⟩) (.inl rfl)
  case findEmpty | reset =>
    open_owner g knows
    refine .effect 0 .pop .empty (by dsimp only [sketch, stages]; grind) ?_ stages_owner
      (by dsimp only [sketch]; omega) (.inl (slice_nil (by dsimp only; omega)))
    dsimp only [sketch, State.items]
    repeat rw [slice_nil (by omega)]
    exact .popNothing
  all_goals exact .quiet .same rfl

/-- A thief may change itself and the mode, if it gains no excuse and joins no contest. -/
theorem calm_thief {s' : State} {t : Nat} {me : Thief} (thief : s'.thief = update s.thief t me)
    (same : s'.value = s.value ∧ s'.own = s.own ∧ s'.stop = s.stop ∧ s'.resetTag = s.resetTag)
    (age : s'.age.top = s.age.top ∧ s'.age.tag = s.age.tag)
    (excuses : ∀ r, me.isExcused s.age.top s.resetTag r → (s.thief t).isExcused s.age.top s.resetTag r)
    (rival : strict → s.own.bot ≤ s.age.top → me.isRival s.age.top s.age.tag →
      (s.thief t).isRival s.age.top s.age.tag) : Calm (sketch strict s) (sketch strict s') := by
  constructor <;> simp only [sketch, State.items, thief, same, age]
  · rintro (_ | u) r
    · exact id
    · dsimp only [byThread, update]; split <;> simp_all
  · refine fun c => ⟨c, ?_⟩
    rintro (_ | u)
    · exact id
    · dsimp only [byThread, update]; split <;> simp_all

theorem step_thief {t : Nat} {m : ThiefMove} (h : Invariant s) (g : (thiefRule s t m).guard)
    (ideal : strict → s.drained = s.issued ∧ s.barrier ≠ .refused ∧ m ≠ .barrierFails) :
    Step strict (sketch strict s) (sketch strict (thiefRule s t m).next)
      ((thiefRule s t m).event.history (t + 1)) := by
  have current (yes : strict) : (s.after s.drained).bot = s.own.bot := by
    rw [(ideal yes).1, h.rings.own]
  have resetTag := h.control.resetTag
  have ⟨past, rises, newTag, mode, _, item, _, _⟩ := h.sees t
  have empty : s.stop ≤ s.age.top → s.items = [] := slice_nil
  clear h
  cases m <;> open_thief g
  case take =>
    have ⟨there, _, same⟩ := item (by grind) g.2
    refine .effect (t + 1) .steal (.item (s.thief t).item) (by dsimp only [sketch, stages]; grind) ?_
      stages_thief (fun _ => ⟨by dsimp only [sketch, byThread]; grind, _, rfl⟩) (.inr ?_)
    · dsimp only [sketch, State.items]
      rw [slice_cons there, same g.1, ← g.2]
      exact .steal
    · rintro (_ | u) r <;> dsimp only [sketch, byThread, spec] <;> grind
  case' steal =>
    refine Step.call (t + 1) .steal ?_ (if_pos g) stages_thief (by dsimp only [sketch, byThread]; grind)
  case' ret =>
    refine Step.ret (t + 1) _ ?_ (by dsimp only [sketch, stages]; grind) stages_thief
  case' findEmpty | decline | barrierFails | lose | giveUp =>
    refine Step.fail (t + 1) _ ?_ (by simp [sketch, stages, Thief.stage, g]) stages_thief
      (by have := s.barrier.cases; dsimp only [sketch, byThread]; grind)
  all_goals
    clear past rises newTag item empty ideal
    try refine Step.quiet ?_ (stages_same (by grind))
    exact calm_thief rfl ⟨rfl, rfl, rfl, rfl⟩ (by first | exact ⟨rfl, rfl⟩ | simp [g.2])
      (by grind) (by grind)

theorem step_system {m : SystemMove} :
    Step strict (sketch strict s) (sketch strict (systemRule s m).next)
      ((systemRule s m).event.history 0) := by
  cases m <;> exact .quiet .same rfl

end Deque
