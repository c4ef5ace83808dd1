import Proofs.Deque.Progress

/-!
# The deque's theorems have instances, and fail for a faulty deque

Each fault rewrites a rule of the machine. A run is then given that breaks a theorem, most often by
handing out an item more often than it went in. So no proof of the theorems could survive the fault.
-/

namespace Deque
open Machine

def owner (moves : List OwnerMove) (x := 0) : List Move := moves.map (.owner · x)
def thief (t : Nat) (moves : List ThiefMove) : List Move := moves.map (.thief t ·)
def drains (n : Nat) : List Move := .replicate n (.system .drain)

def pushes (x : Nat) := owner [.push, .put, .publish, .ret] x ++ drains 2
def looks (t : Nat) := thief t [.loadAge, .fence]
def reads (t : Nat) := looks t ++ thief t [.findOpen, .loadRing, .loadSlot]
def beginsSteal (t : Nat) := thief t [.steal] ++ reads t
def endsSteal (t : Nat) := thief t [.take, .ret]
def steals (t : Nat) := beginsSteal t ++ endsSteal t
def asks (t : Nat) := thief t [.steal] ++ looks t ++ thief t [.findBiased, .ask, .unanswered]
def stealsByForce (t : Nat) := asks t ++ thief t [.barrier, .rescue] ++ reads t ++ endsSteal t
def popsBiased (start : List OwnerMove := [.pop]) :=
  owner (start ++ [.lower, .light, .takeBiased, .read, .ret])
def beginsOpenPop := owner [.pop, .lower, .light, .findUnbiased, .fence, .loadItem, .findOpen]
def popsLast := beginsOpenPop ++ owner [.findLast, .winRace, .stayOpen, .ret]
def popsAndBiases := beginsOpenPop ++ owner [.takeOpen, .rebias, .ret]

abbrev biased := start 4 true true
abbrev unbiased (capacity := 4) := start capacity false false

/-- An ideal run with a rescue, and a steal that fails though items remain. -/
theorem ideal_can_hold : ∃ h s, machine.Run ideal biased h s ∧ .ret 2 .retry ∈ h ∧ s.items = [3] :=
  machine.witness (pushes 1 ++ pushes 2 ++ pushes 3 ++ stealsByForce 0 ++ beginsSteal 1 ++ steals 0 ++
    thief 1 [.lose, .ret]) (by decide +kernel)

/-- A push has returned, and a later steal finds nothing. -/
def missedPush : History := [.call 0 (.push 1), .ret 0 .pushed, .call 1 .steal, .ret 1 .empty]

/-- What an explanation of so many entries of `missedPush` must look like. -/
private def Shape (items : List Nat) (stage : Nat → Stage) : Nat → Prop
  | 0 => ∀ u, stage u = .idle
  | 1 => (∀ u, u ≠ 0 → stage u = .idle) ∧
    (stage 0 = .called (.push 1) ∨ items ≠ [] ∧ stage 0 = .done .pushed)
  | 2 => (∀ u, stage u = .idle) ∧ items ≠ []
  | 3 => (∀ u, u ≠ 1 → stage u = .idle) ∧ stage 1 ≠ .done .empty ∧
    ∀ call, stage 1 = .called call → call = .steal ∧ items ≠ []
  | _ + 4 => False

theorem missedPush_is_wrong : ¬synchronous.Allows missedPush := by
  suffices ∀ {h items stage}, synchronous.Explains h items stage → h <+: missedPush →
    Shape items stage h.length from fun ⟨_, _, e⟩ => this e (List.prefix_refl _)
  intro h items stage e
  induction e with
  | start => exact fun _ _ => rfl
  | @call h _ _ _ _ e _ ih | @ret h _ _ _ _ e _ ih =>
    intro begins
    have shape := ih ((List.prefix_append _ _).trans begins)
    clear ih e
    rcases h with _ | ⟨_, _ | ⟨_, _ | ⟨_, _ | _⟩⟩⟩ <;> simp [missedPush] at begins <;>
      simp only [List.cons_append, List.nil_append, List.length, Shape] at shape ⊢ <;> grind
  | @moment h items _ left _ t call reply e _ serial _ _ ih =>
    intro begins
    have shape := ih begins
    have : call = .push 1 → left ≠ [] ∧ reply = .pushed := by rintro rfl; cases serial; simp
    have : reply = .empty → items = [] := by rintro rfl; cases serial <;> simp_all
    generalize h.length = n at shape
    clear ih e serial begins
    rcases n with _ | _ | _ | _ | _ <;> simp only [Shape] at shape ⊢ <;> grind

/-- Why `synchronizable` needs `ideal`. -/
theorem a_steal_can_miss_a_buffered_push :
    ∃ h s, machine.Run anyStep unbiased h s ∧ ¬synchronous.Allows h :=
  have ⟨h, s, run, (same : h = missedPush)⟩ := machine.witness (P := fun h _ => h = missedPush)
    (owner [.push, .put, .publish, .ret] 1 ++ thief 0 [.steal, .loadAge, .fence, .findEmpty, .ret])
    (by decide +kernel)
  ⟨h, s, run, same ▸ missedPush_is_wrong⟩

/-- A fault that loses no item, and so breaks only `synchronizable`. -/
theorem broken_if_a_thief_overlooks_the_last_item :
    let faulty := machine.plant fun s m rule =>
      if m = .thief 0 .findEmpty then
        { rule with guard := (s.thief 0).pc = .loadBot ∧ s.visible.bot ≤ (s.thief 0).old.top + 1 }
      else rule
    ∃ h s, faulty.Run ideal unbiased h s ∧ ¬synchronous.Allows h := by
  intro faulty
  have ⟨h, s, run, same⟩ := faulty.witness (ok := ideal) (start := unbiased)
    (P := fun h _ => h = missedPush)
    (pushes 1 ++ thief 0 [.steal, .loadAge, .fence, .findEmpty, .ret]) (by decide +kernel)
  exact ⟨h, s, run, same ▸ missedPush_is_wrong⟩

/-- After one push into a biased deque, the moves are all `fruitless` for thief 0. -/
def isFruitless (M : Machine State Move) (moves : List Move) : Bool :=
  (M.play anyStep [] biased (pushes 1)).any fun (h, s) => (M.play (fruitless 0) h s moves).isSome

theorem fruitless_can_hold :
    isFruitless machine (asks 0 ++ thief 0 [.barrier, .rescue] ++ reads 0) := by
  decide +kernel

/-- `progress` would allow 50 steps. These are 55. -/
theorem stalls_if_a_rescue_does_not_open :
    let faulty := machine.plant fun s m rule =>
      if m = .thief 0 .rescue then { rule with next.age := s.age } else rule
    let again := thief 0 [.barrier, .rescue, .loadAge, .fence, .findAsked, .unanswered]
    let moves := asks 0 ++ (List.replicate 10 again).flatten
    isFruitless faulty moves ∧ 50 < moves.countP (·.isStepOf 0) := by
  decide +kernel

/-- A steal that raises `top` by two breaks `not_lost`. It doubles nothing. -/
theorem loses_if_a_steal_skips_an_item :
    let faulty := machine.plant fun s m rule =>
      if m = .thief 0 .take then { rule with next.age.top := s.age.top + 2 } else rule
    ∃ h s, faulty.Run anyStep unbiased h s ∧
      (s.pc = .idle ∧ s.stage = .idle) ∧ (∀ t, (s.thief t).pc = .idle) ∧
      h.taken 2 + (slice s.itemAt s.age.top s.own.bot).count 2 < h.given 2 := by
  intro faulty
  let moves := pushes 1 ++ pushes 2 ++ steals 0
  have played : (faulty.play anyStep [] unbiased moves).isSome := by decide +kernel
  refine ⟨_, _, Run.start.play (Option.some_get played).symm, ?_, fun | 0 => ?_ | _ + 1 => rfl, ?_⟩
  all_goals decide +kernel +revert

/-- Some history from `first` breaks even the weaker specification. -/
abbrev Broken (first : State) (M : Machine State Move) : Prop :=
  ∃ h s, M.Run anyStep first h s ∧ ¬safe.Allows h

/-- The machine with the rule of one move rewritten. -/
abbrev faulty (move : Move) (change : State → Rule State → Rule State) : Machine State Move :=
  machine.plant fun s m rule => if m = move then change s rule else rule

theorem broken_if_a_reset_keeps_the_tag : Broken unbiased <|
    faulty (.owner .winRace) fun s rule => { rule with next.age.tag := s.age.tag } :=
  refute _ conserves 1 <| pushes 1 ++ beginsSteal 0 ++ popsLast ++ pushes 2 ++ endsSteal 0

/-- The assumption on the wrap is needed. Here the tag has one bit. -/
theorem broken_if_the_tag_wraps : Broken unbiased <|
    faulty (.owner .winRace) fun _ rule => { rule with next.age.tag := rule.next.age.tag % 2 } :=
  refute _ conserves 1 <| pushes 1 ++ beginsSteal 0 ++ popsLast ++ pushes 2 ++ popsLast ++ endsSteal 0

theorem broken_if_a_pop_does_not_race_for_the_last_item : Broken unbiased <|
    faulty (.owner .takeOpen) fun s rule => { rule with guard := s.pc = .decide ∧ s.old.top ≤ s.own.bot } :=
  refute _ conserves 1 <|
    pushes 1 ++ beginsSteal 0 ++ beginsOpenPop ++ owner [.takeOpen, .stayOpen, .ret] ++ endsSteal 0

theorem broken_without_the_owners_fence : Broken unbiased <|
    faulty (.owner .fence) fun s rule => { rule with next.drained := s.drained } :=
  refute _ conserves 2 <|
    pushes 1 ++ pushes 2 ++ beginsOpenPop ++ owner [.takeOpen, .stayOpen, .ret] ++ steals 0 ++ steals 0

theorem broken_without_the_heavy_barrier : Broken biased <|
    faulty (.thief 0 .barrier) fun s rule => { rule with next.drained := s.drained } :=
  refute _ conserves 1 <| pushes 1 ++ popsBiased ++ stealsByForce 0

theorem broken_if_a_refusal_is_ignored : Broken biased <|
    faulty (.thief 0 .barrierFails) fun s rule =>
      { rule with next.thief := update s.thief 0 { s.thief 0 with pc := .rescue } } :=
  refute _ conserves 1 <|
    pushes 1 ++ popsBiased ++ asks 0 ++ thief 0 [.barrierFails, .rescue] ++ reads 0 ++ endsSteal 0

theorem broken_if_a_thief_does_not_ask : Broken biased <|
    faulty (.thief 0 .findOpen) fun s rule =>
      { rule with guard := (s.thief 0).pc = .loadBot ∧ (s.thief 0).old.top < s.visible.bot } :=
  refute _ conserves 1 <| pushes 1 ++ beginsSteal 0 ++ popsBiased ++ endsSteal 0

/-- Without the light barrier, the compiler may have the owner read the mode before it lowers `bot`. -/
theorem broken_if_the_mode_is_read_first : Broken biased <| machine.plant (fun s m rule =>
    match m with
    | .owner .pop => { rule with next.old := s.age }
    | .owner .takeBiased => { rule with guard := s.pc = .check ∧ s.old.mode = .biased }
    | _ => rule) :=
  refute _ conserves 1 <| pushes 1 ++ owner [.pop] ++ stealsByForce 0 ++ popsBiased []

theorem broken_if_a_rebias_keeps_the_tag : Broken biased <|
    faulty (.owner .rebias) fun s rule => { rule with next.age.tag := s.age.tag } :=
  refute _ conserves 1 <| pushes 1 ++ pushes 2 ++ owner [.heed, .open] ++ beginsSteal 0 ++
    popsAndBiases ++ popsBiased ++ owner [.heed, .open] ++ endsSteal 0

theorem broken_if_a_rebias_keeps_the_floor : Broken biased <|
    faulty (.owner .rebias) fun s rule => { rule with next.floor := s.floor } :=
  refute _ conserves 1 <|
    pushes 1 ++ pushes 2 ++ pushes 3 ++ stealsByForce 0 ++ popsAndBiases ++ popsBiased ++ popsBiased

theorem broken_if_a_full_ring_is_kept : Broken (unbiased 1) <|
    faulty (.owner .keepRing) fun s rule => { rule with guard := s.pc = .fit } :=
  refute _ conserves 2 <| pushes 1 ++ owner [.pushAtLimit] 2 ++
    owner [.keepRing, .resumePush, .put, .publish, .ret] ++ drains 2 ++ steals 0 ++ steals 0

theorem broken_if_a_new_ring_is_not_filled : Broken (unbiased 1) <|
    faulty (.owner .storeRing) fun s rule => { rule with guard := s.pc = .copyLoad } :=
  refute _ conserves 0 <| pushes 1 ++ owner [.pushAtLimit, .changeRing, .loadRing, .allocate] 2 ++
    owner [.storeRing] ++ drains 1 ++ steals 0

end Deque
