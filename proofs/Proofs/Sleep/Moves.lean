import Proofs.Sleep.Invariant

/-! # Each move keeps the invariant of the sleep protocol -/

namespace Sleep
variable {s : State} {t p : Nat} {m : ThreadMove}

/-- Evaluates each function of a point in the code. Use it only where the point is known. -/
local macro "evaluate" loc:(Lean.Parser.Tactic.location)? : tactic => `(tactic|
  try dsimp only [Local, At.lists, At.leaves, At.wakes, At.announces, At.counts, At.willFence, minds,
    mindsStealable, MindsStealable, Unattended, willHear, Safe, Watches] $[$loc]?)

theorem Local.frame {s' : State} {u you pc} (h : Local s u you pc)
    (chosen : s.rest you.place = .chosen u → s'.rest you.place = .chosen u)
    (ready : s.isReady → s'.isReady) (quiet : s.rung u ∧ s.jobs u = 0 → s'.rung u ∧ s'.jobs u = 0) :
    Local s' u you pc := by
  unfold Local at h ⊢
  split <;> first | exact h | exact chosen h | exact quiet h | ((try dsimp only at h); grind)

theorem willFence_hears (you) {pc} (h : At.willFence pc) : willHear you pc := by
  cases pc <;> first | rfl | cases h

/-- The points that matter only to S1. -/
def At.isPlain : At → Bool
  | .free | .notify | .anySearcher | .anyIdle | .count | .refence | .recheck | .removeFence | .removeLook
  | .stopFence | .stopSearcher | .stopIdle | .stopShared | .stopStealable | .stopChoose
  | .scanFence | .scanSearcher | .scanShared | .scanPlaces => true
  | _ => false

theorem At.plain {pc : At} (plain : pc.isPlain) :
    pc.lists = false ∧ pc.leaves = false ∧ pc.wakes = false ∧ pc.announces = false ∧ pc.counts = 0 ∧
    pc.willFence = false ∧ (∀ s t me, Local s t me pc) ∧ (∀ me, willHear me pc = false) ∧
    ∀ s p me, ¬Watches s p me pc := by
  cases pc <;> first
    | exact ⟨rfl, rfl, rfl, rfl, rfl, rfl, fun _ _ _ => trivial, fun _ => rfl, fun _ _ _ => id⟩
    | cases plain

/-- Most moves only go from one plain point to another. They must not drop a duty without a reason. -/
theorem Invariant.goto {pc pc' : At} (h : Invariant s) (now : (s.thread t).pc = pc)
    (plain : (pc.isPlain && pc'.isPlain) = true)
    (duty : minds pc' ∨ ¬Unattended s ∨ (minds pc → s.shared = 0) ∧
      (s.stealable = [] ∨ mindsStealable { s.thread t with pc := pc' } pc' ∨
        minds pc = false ∧ mindsStealable (s.thread t) pc = false)) :
    Invariant { s with thread := update s.thread t { s.thread t with pc := pc' } } := by
  have ⟨_, listing, listed, chosen, awake, counted, fenced, isPlain, released⟩ := h.knows t
  have old := At.plain (Bool.and_eq_true _ _ ▸ plain).1
  have new := At.plain (Bool.and_eq_true _ _ ▸ plain).2
  refine h.keep (t := t) (fun _ other => if_neg other) ?_
  dsimp only
  rw [show update s.thread t _ t = _ from if_pos rfl]
  simp only [now, old] at listing chosen awake counted fenced ⊢
  refine ⟨?_, fun _ _ _ _ ⟨a, b, c, d, e, f, g, h, i⟩ => ⟨a, b, c, d, e, f, g, h, i⟩, h.searching,
    ?_, ?_, ?_, ?_, fun _ rung => .inl ⟨rung, id⟩⟩
  · constructor <;> (try simp only [new]) <;> assumption
  · clear old new; grind
  · clear old new; grind
  · simp only [Safe, old, new]; exact id
  · simp only [Safe, old, new]; exact fun _ _ _ _ _ => id

/--
The first cases are loads that change nothing, and moves between plain points. For each other move,
the fields of `Keeps` are shown in turn. Most hold as they stand, and `grind` does the rest.
-/
theorem Invariant.step (h : Invariant s) (g : (threadRule s t p m).guard) :
    Invariant (threadRule s t p m).next := by
  cases m
  case peekSearching | peekIdle | peekStealable | peekOccupancy | peekBell | returns | scanFindsNoJob =>
    exact h
  case notify | refence | stopFence | scanFence | scanFindsJob =>
    exact h.goto (of_decide_eq_true g) rfl (.inl rfl)
  case findNoSearcher | findIdle | recheckIdle | stopFindsNoSearcher | stopFindsIdle | stopFindsShared
      | stopFindsStealable | stopWakes | stopScans | scanFindsNoSearcher | scanFindsShared =>
    exact h.goto (of_decide_eq_true g).1 rfl (.inl rfl)
  case lastScan => exact h.goto (of_decide_eq_true g).1 rfl (.inl rfl)
  case findSearcher | countFails | stopFindsSearcher | scanFindsSearcher =>
    exact h.goto (of_decide_eq_true g).1 rfl (.inr (.inl fun u => (of_decide_eq_true g).2 u.2))
  case findNoIdle | recheckNoIdle | stopFindsNoIdle =>
    exact h.goto (of_decide_eq_true g).1 rfl (.inr (.inl fun u => u.1 (of_decide_eq_true g).2))
  case stopFindsNoShared | scanFindsNoShared =>
    exact h.goto (of_decide_eq_true g).1 rfl
      (.inr (.inr ⟨fun _ => (of_decide_eq_true g).2, .inr (.inl rfl)⟩))
  case stopFindsNoStealable | drainNothing =>
    exact h.goto (of_decide_eq_true g).1 rfl (.inr (.inr ⟨Bool.noConfusion, .inl (of_decide_eq_true g).2⟩))
  case removeFence | removeLook =>
    exact h.goto (of_decide_eq_true g) rfl (.inr (.inr ⟨Bool.noConfusion, .inr (.inr ⟨rfl, rfl⟩)⟩))
  -- These two can come at any point.
  case drain =>
    refine h.keep (t := t) (fun _ _ => rfl) ?_
    dsimp only [threadRule]
    have less (q) (none : s.buffered q = 0) : update s.buffered t (s.buffered t - 1) q = 0 := by grind
    have keeps {u you pc} (k : Knows s u you pc) :
        Knows { s with buffered := update s.buffered t (s.buffered t - 1) } u you pc :=
      { k with
        fenced := fun f => (k.fenced f).imp_left (less u)
        released := fun f => less u (k.released f) }
    exact ⟨keeps (h.knows t), fun _ _ _ _ => keeps, h.searching,
      fun a b => (Classical.em _).imp_right (⟨a, b, ·⟩), fun a b => (Classical.em _).imp_right (⟨a, b, ·⟩),
      Or.imp_right (·.mono (⟨·, less _⟩)), fun _ _ _ _ _ => Or.imp_right (·.mono (⟨·, less _⟩)),
      fun q rung => .inl ⟨rung, less q⟩⟩
  case register =>
    exact ⟨fun u => { h.knows u with
        here := (h.knows u).here.frame id (fun _ => rfl) id, plain := fun _ => rfl },
      h.searching, h.shared, h.stealable, h.places⟩
  all_goals
    have knows := h.knows t
    have searching := h.searching
    dsimp only [threadRule] at g ⊢
    replace g := of_decide_eq_true g
  case' pop =>
    obtain ⟨tail, idle⟩ := List.head?_eq_some_iff.1 g.2
    have := (h.knows p).listed
    have count (u) : s.idle.count u = tail.count u + if u = p then 1 else 0 := by grind
    rw [show s.idle.tail = tail by rw [idle]; rfl]
    clear idle
  case' ringUnfenced =>
    have : s.fencing p = .lifted ∨ s.isReady := by
      have := (h.knows p).plain
      cases fencing : s.fencing p <;> simp_all
  case' remove | drainStealable => split
  all_goals
    refine h.keep (t := t) (fun _ other => by first | exact if_neg other | rfl) ?_
    clear h
    dsimp only
    try rw [show update s.thread t _ t = _ from if_pos rfl]
    try dsimp only
    first | rw [g] at knows ⊢ | rw [g.1] at knows ⊢ | rw [g.1.1] at knows ⊢
    obtain ⟨here, listing, listed, chosen, awake, counted, fenced, plain, released⟩ := knows
    constructor
    · constructor <;> first
        | exact trivial | exact here | exact listing | exact listed | exact chosen | exact awake
        | exact counted | exact fenced | exact plain | exact released
        | (evaluate at here listing chosen awake counted fenced ⊢; grind)
    · intro u you at' other ⟨a, b, c, d, e, f, g', h, i⟩
      first
      | exact ⟨a, b, c, d, e, f, g', h, i⟩
      | evaluate at here listing counted
        clear chosen awake fenced plain released
        refine ⟨by first | exact a | (apply a.frame <;> first | exact id | grind),
          ?_, ?_, ?_, ?_, ?_, ?_, ?_, ?_⟩ <;> first | with_reducible assumption | grind
    · first
      | exact searching
      | evaluate at here counted; clear listing listed chosen awake fenced plain released; grind
    all_goals clear listing listed chosen awake counted plain searching
    · first
      | exact fun _ _ => .inl rfl
      | exact fun a b => .inr ⟨a, b, Bool.noConfusion⟩
      | (clear fenced released here; evaluate; grind)
    · first | exact fun _ _ => .inl (.inl rfl) | (clear fenced released; evaluate at here ⊢; grind)
    · first | exact id | (evaluate at here fenced ⊢; grind)
    · first
      | exact fun _ _ _ _ _ => id
      | intro q you at' other k
        have := k.fenced; have := k.released; have := @willFence_hears you at'
        clear k fenced released
        dsimp only [Safe, Watches, Local] at here ⊢
        grind
    · first | exact fun _ rung => .inl ⟨rung, id⟩ | (evaluate; grind)

end Sleep
