import Proofs.Stack.Model

/-! # What holds in every state of the stack -/

namespace Stack
variable {s s' : State} {t u x : Nat} {m : ThreadMove}

/-- Following `next` from `node` visits just these nodes, and then null. -/
def Links (next : Nat → Nat) (node : Nat) : List Nat → Prop
  | [] => node = 0
  | a :: rest => node = a ∧ a ≠ 0 ∧ a ∉ rest ∧ Links next (next a) rest

theorem Links.congr {next next' : Nat → Nat} {node chain} (h : Links next node chain)
    (same : ∀ a ∈ chain, next' a = next a) : Links next' node chain := by
  induction chain generalizing node <;> grind [Links]

theorem Links.null {next chain} (h : Links next 0 chain) : chain = [] := by
  cases chain <;> grind [Links]

theorem Links.first {next node chain} (h : Links next node chain) (some : node ≠ 0) :
    ∃ rest, chain = node :: rest ∧ node ∉ rest ∧ Links next (next node) rest := by
  cases chain <;> grind [Links]

/-- The node has been pushed, and cannot be freed while thread `t` stays pinned. -/
@[grind] def Protected (status : Status) (holders : List Nat) (t : Nat) : Prop :=
  status ≠ .free ∧ (∀ u, status ≠ .fresh u) ∧ (status = .retired → t ∈ holders)

/-- What thread `t` knows at each point of its code. -/
def Knows (s : State) (t : Nat) (me : Thread) : At → Prop :=
  let owns := s.status me.node = .fresh t ∧ me.node ≠ 0 ∧ s.value me.node = me.item
  let holds := t ∈ s.pinned ∧ me.node ≠ 0 ∧ Protected (s.status me.node) (s.holders me.node) t
  let walks := Links s.next me.node me.chain ∧ ∀ a ∈ me.chain, s.status a = .taken t
  fun
  | .loadLink | .link => owns
  | .publish => owns ∧ s.next me.node = me.next
  | .loadHead => t ∈ s.pinned
  | .loadNext => holds
  | .unlink => holds ∧ s.next me.node = me.next
  | .retire => s.status me.node = .taken t
  | .walk | .release => walks
  | .visit => walks ∧ me.node ≠ 0
  | _ => True

structure Invariant (s : State) : Prop where
  links : Links s.next s.head s.chain
  linked : ∀ a, a ∈ s.chain ↔ s.status a = .linked
  knows : ∀ t, Knows s t (s.thread t) (s.thread t).pc

/-- What the other threads can count on during a move of thread `t`. -/
structure Respects (t : Nat) (s s' : State) : Prop where
  fields : ∀ a, s.status a ≠ .free → s.status a ≠ .fresh t → s'.next a = s.next a ∧ s'.value a = s.value a
  owned : ∀ a u, u ≠ t → s.status a = .fresh u ∨ s.status a = .taken u → s'.status a = s.status a
  pinned : ∀ u, u ≠ t → u ∈ s.pinned → u ∈ s'.pinned
  held : ∀ a u, u ≠ t → u ∈ s.pinned → Protected (s.status a) (s.holders a) u →
    Protected (s'.status a) (s'.holders a) u
  thread : ∀ u, u ≠ t → s'.thread u = s.thread u

theorem Knows.frame {me pc} (h : Knows s u me pc) (r : Respects t s s') (other : u ≠ t) :
    Knows s' u me pc := by
  have := r.fields me.node
  have := r.owned me.node u other
  have := r.pinned u other
  have := r.held me.node u other
  have walks (w : Links s.next me.node me.chain ∧ ∀ a ∈ me.chain, s.status a = .taken u) :
      Links s'.next me.node me.chain ∧ ∀ a ∈ me.chain, s'.status a = .taken u :=
    ⟨w.1.congr fun a m => (r.fields a (by simp [w.2 a m]) (by simp [w.2 a m])).1,
      fun a m => (r.owned a u other (.inr (w.2 a m))).trans (w.2 a m)⟩
  cases pc
  case walk | release => exact walks h
  case visit => exact ⟨walks h.1, h.2⟩
  all_goals first | trivial | (clear walks; dsimp only [Knows] at h ⊢; grind)

/-- Opens the guard `g` of a move, and picks out what the thread `knows` there. -/
macro "open_move" g:ident knows:ident : tactic => `(tactic| (
  dsimp only [threadRule] at $g:ident ⊢
  replace $g := of_decide_eq_true $g
  try
    first | rw [($g).1] at $knows:ident | rw [$g:ident] at $knows:ident
    dsimp only [Knows] at $knows:ident))

theorem Invariant.respects (h : Invariant s) (g : (threadRule s t x m).guard) :
    Respects t s (threadRule s t x m).next := by
  have knows := h.knows t
  have linked := h.linked
  have first := h.links.first
  cases m <;> open_move g knows
  case' visit => obtain ⟨_, _, _, _⟩ := knows.1.1.first knows.2
  case' unlink => obtain ⟨_, _, _, _⟩ := first (by grind)
  all_goals
    clear h first
    refine ⟨?_, ?_, ?_, ?_, fun _ other => by first | exact if_neg other | rfl⟩ <;> dsimp only
    · first | exact fun _ _ _ => ⟨rfl, rfl⟩ | grind
    · first | exact fun _ _ _ _ => rfl | grind
    · first | exact fun _ _ => id | grind
    · first | exact fun _ _ _ _ => id | grind

theorem Invariant.chain (h : Invariant s) (g : (threadRule s t x m).guard) :
    let s' := (threadRule s t x m).next
    Links s'.next s'.head s'.chain ∧ ∀ a, a ∈ s'.chain ↔ s'.status a = .linked := by
  have knows := h.knows t
  have ⟨links, linked, _⟩ := h
  cases m
  case link => open_move g knows; exact ⟨links.congr (by grind), linked⟩
  case publish => open_move g knows; exact ⟨⟨rfl, by grind, by grind, by grind⟩, by grind⟩
  case unlink => open_move g knows; obtain ⟨_, _, _, _⟩ := links.first (by grind); grind
  case swap => open_move g knows; exact ⟨rfl, by grind⟩
  case visit =>
    open_move g knows
    obtain ⟨_, _, _, _⟩ := knows.1.1.first knows.2
    exact ⟨links, by grind⟩
  case allocate | retire | free => open_move g knows; exact ⟨links, by grind⟩
  all_goals exact ⟨links, linked⟩

theorem Invariant.own (h : Invariant s) (g : (threadRule s t x m).guard) :
    let s' := (threadRule s t x m).next
    Knows s' t (s'.thread t) (s'.thread t).pc := by
  have knows := h.knows t
  have linked := h.linked
  cases m
  case free =>
    -- The collector is no thread of the stack, so it respects them all.
    exact knows.frame (h.respects (t := t + 1) (m := .free) g) (Nat.ne_of_lt (Nat.lt_succ_self t))
  all_goals
    open_move g knows
    rw [show update s.thread t _ t = _ from if_pos rfl]
    dsimp only [Knows]
  case findHead => obtain ⟨_, _, _, _⟩ := h.links.first g.2; grind
  case swap => exact ⟨h.links, fun _ member => if_pos member⟩
  case visit => obtain ⟨_, _, _, _⟩ := knows.1.1.first knows.2; grind
  all_goals first | with_reducible exact knows | grind

theorem Invariant.step (h : Invariant s) (g : (threadRule s t x m).guard) :
    Invariant (threadRule s t x m).next := by
  refine ⟨(h.chain g).1, (h.chain g).2, fun u => ?_⟩
  by_cases same : u = t
  · subst same; exact h.own g
  · rw [(h.respects g).thread u same]
    exact (h.knows u).frame (h.respects g) same

end Stack
