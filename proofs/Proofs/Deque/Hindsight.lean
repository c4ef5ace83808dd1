import Proofs.Deque.Spec

/-!
# Choosing moments in hindsight

Two kinds of moment are not known when they pass.

- A steal that fails may have its moment long before it finds out. So the proof keeps, for each
  steal, the failures that it is *excused* by now.
- While a pop is after the last item, thieves already see an empty deque. So the item has gone, but
  a later CAS decides to whom. The item is *contested*, and the proof keeps one explanation for each
  *rival* that may yet win it.

This file knows nothing of the algorithm. `Refinement.lean` shows that each move is a `Step`.
-/

namespace Deque
variable {strict : Prop} {h : History} {items left : List Nat} {stage : Nat → Stage}
  {excused excused' : Nat → Reply → Prop}

/-- The history is correct whichever steals turn out to have failed with an excuse. -/
def Open (strict : Prop) (h : History) (items : List Nat) (stage : Nat → Stage)
    (excused : Nat → Reply → Prop) : Prop :=
  ∀ choice : Nat → Stage, (∀ u, choice u = stage u ∨
    stage u = .called .steal ∧ ∃ r, excused u r ∧ choice u = .done r) →
    (spec strict).Explains h items choice

theorem Open.explains (o : Open strict h items stage excused) : (spec strict).Explains h items stage :=
  o _ fun _ => .inl rfl

theorem Open.weaken (o : Open strict h items stage excused) (fewer : ∀ u r, excused' u r → excused u r) :
    Open strict h items stage excused' := fun choice _ => o choice (by grind)

/-- An empty deque excuses every steal that is under way. They take their moments one by one. -/
theorem Open.of_empty (e : (spec strict).Explains h [] stage)
    (fails : ∀ u r, excused u r → r = .empty ∨ r = .retry) : Open strict h [] stage excused := by
  intro choice valid
  have upTo (n) : (spec strict).Explains h [] fun u => if u < n then choice u else stage u := by
    induction n with
    | zero => exact e
    | succ n ih =>
      obtain same | ⟨called, r, excuse, done⟩ := valid n
      · exact ih.congr (by grind)
      · exact (ih.alone n (by simpa using called)
          (Serial.stealNothing (fails _ _ excuse) fun _ => rfl)).congr (by grind)
  obtain ⟨n, idle⟩ := e.finite
  exact (upTo n).congr (by grind)

theorem Open.effect (o : Open strict h items stage excused) (t : Nat) {call reply}
    (called : stage t = .called call) (serial : Serial strict items call reply left)
    (excuses : ∀ u r, excused' u r → excused u r ∨ r = .retry ∧ (spec strict).crowdsOut call reply) :
    Open strict h left (update stage t (.done reply)) excused' := by
  classical
  intro choice valid
  have crowded (c : (spec strict).crowdsOut call reply) : call = .steal := c.1
  let early u := u ≠ t ∧ stage u = .called .steal ∧ ∃ r, excused u r ∧ choice u = .done r
  refine (o (fun u => if early u then choice u else stage u) fun u => ?_).moment t call reply
    ((if_neg fun e => e.1 rfl).trans called) serial (by have := valid t; grind) fun u _ => ?_
  · split
    next e => exact .inr e.2
    next => exact .inl rfl
  · split
    next => exact .inl rfl
    next late => have := valid u; clear valid; unfold early at late; grind

/-- All that the choice of moments needs to know of a state. -/
structure Sketch where
  items : List Nat
  stage : Nat → Stage
  excused : Nat → Reply → Prop
  contested : Prop
  rival : Nat → Prop

structure Sketch.Sane (k : Sketch) : Prop where
  fails : ∀ u r, k.excused u r → r = .empty ∨ r = .retry
  last : k.contested → ∃ x, k.items = [x]
  rivals : k.contested → ∀ w, k.rival w → k.stage w = .called .pop ∨ k.stage w = .called .steal

structure Sketch.Explains (strict : Prop) (h : History) (k : Sketch) : Prop where
  clear : ¬k.contested → Open strict h k.items k.stage k.excused
  contest : k.contested → ∀ w x, k.rival w → k.items = [x] →
    (spec strict).Explains h [] (update k.stage w (.done (.item x)))

/-- No item moves, and nobody gains an excuse or joins a contest that has begun. -/
structure Calm (k k' : Sketch) : Prop where
  items : k'.items = k.items
  excused : ∀ u r, k'.excused u r → k.excused u r
  contested : k.contested → k'.contested ∧ ∀ w, k'.rival w → k.rival w

/-- What one move may do to a sketch, and what it adds to the history. -/
inductive Step (strict : Prop) (k k' : Sketch) : History → Prop
  | quiet : Calm k k' → k'.stage = k.stage → Step strict k k' []
  | call (t call) : Calm k k' → k.stage t = .idle → k'.stage = update k.stage t (.called call) →
      (∀ r, ¬k'.excused t r) → Step strict k k' [.call t call]
  | ret (t reply) : Calm k k' → k.stage t = .done reply → k'.stage = update k.stage t .idle →
      Step strict k k' [.ret t reply]
  | fail (t reply) : Calm k k' → k.stage t = .called .steal →
      k'.stage = update k.stage t (.done reply) →
      reply = .declined ∨ k.excused t reply ∨
        (reply = .empty ∨ reply = .retry) ∧ (strict → k.items = [] ∨ k.contested) →
      Step strict k k' []
  | effect (t call reply) : k.stage t = .called call → Serial strict k.items call reply k'.items →
      k'.stage = update k.stage t (.done reply) →
      (k.contested → k.rival t ∧ ∃ x, reply = .item x) →
      k'.items = [] ∨ (∀ u r, k'.excused u r →
        k.excused u r ∨ r = .retry ∧ (spec strict).crowdsOut call reply) →
      Step strict k k' []

theorem Calm.same {k : Sketch} : Calm k k := ⟨rfl, fun _ _ => id, fun c => ⟨c, fun _ => id⟩⟩

namespace Sketch.Explains
variable {k k' : Sketch}

/-- When a contest begins, any rival can be said to take the item at once. -/
theorem of_open (sane : k.Sane) (o : Open strict h k.items k.stage k.excused) : k.Explains strict h := by
  refine ⟨fun _ => o, fun contested w x rival last => ?_⟩
  have e := last ▸ o.explains
  obtain pop | steal := sane.rivals contested w rival
  · exact e.alone w pop (Serial.pop (items := []))
  · exact e.alone w steal Serial.steal

/-- A calm step is justified apart for a clear deque and for each rival. -/
theorem calm {h' : History} (e : k.Explains strict h) (sane : k'.Sane) (calm : Calm k k')
    (clear : ¬k.contested → Open strict h k.items k.stage k.excused →
      Open strict h' k.items k'.stage k'.excused)
    (contest : k.contested → ∀ w reply, k.rival w → k'.rival w → k'.contested →
      (spec strict).Explains h [] (update k.stage w reply) →
      (spec strict).Explains h' [] (update k'.stage w reply)) : k'.Explains strict h' := by
  by_cases c : k.contested
  · have ⟨still, rivals⟩ := calm.contested c
    exact ⟨fun n => (n still).elim, fun _ w x rival last => contest c w _ (rivals w rival) rival still
      (e.contest c w x (rivals w rival) (calm.items ▸ last))⟩
  · exact of_open sane (calm.items ▸ clear c (e.clear c))

theorem step {added : History} (e : k.Explains strict h) (sane : k.Sane) (sane' : k'.Sane)
    (step : Step strict k k' added) : k'.Explains strict (h ++ added) := by
  cases step with
  | quiet calm stage =>
    rw [List.append_nil]
    exact e.calm sane' calm (fun _ o => stage ▸ o.weaken calm.excused) fun _ _ _ _ _ _ => stage ▸ id
  | call t call calm idle stage fresh =>
    refine e.calm sane' calm (fun _ o choice valid => ?_) fun c w _ rival _ _ e => ?_
    · have := calm.excused
      rw [stage] at valid
      have before := o (update choice t .idle) fun u => by have := valid u; clear valid; grind
      exact (before.call t call (by grind)).congr (by have := valid t; clear valid; grind)
    · have := sane.rivals c w rival
      rw [stage]
      exact (e.call t call (by grind)).congr (by grind)
  | ret t reply calm done stage =>
    refine e.calm sane' calm (fun _ o choice valid => ?_) fun c w _ rival _ _ e => ?_
    · have := calm.excused
      rw [stage] at valid
      have before := o (update choice t (.done reply)) fun u => by have := valid u; clear valid; grind
      exact (before.ret t reply (by grind)).congr (by have := valid t; clear valid; grind)
    · have := sane.rivals c w rival
      rw [stage]
      exact (e.ret t reply (by grind)).congr (by grind)
  | fail t reply calm called stage reason =>
    rw [List.append_nil]
    refine e.calm sane' calm (fun c o => ?_) fun _ w _ _ rival c e => ?_
    · have alone (serial) := stage ▸ o.effect (reply := reply) (left := k.items) t called serial
        fun u r excuse => .inl (calm.excused u r excuse)
      obtain rfl | excuse | ⟨fails, empty⟩ := reason
      · exact alone .decline
      · have := calm.excused
        rw [stage]
        exact fun choice valid => o choice fun u => by have := valid u; clear valid alone; grind
      · exact alone (.stealNothing fails fun s => (empty s).resolve_right c)
    · have := sane'.rivals c w rival
      rw [stage] at this ⊢
      have serial : Serial strict [] .steal reply [] := by
        obtain rfl | excuse | ⟨fails, _⟩ := reason
        · exact .decline
        · exact .stealNothing (sane.fails _ _ excuse) fun _ => rfl
        · exact .stealNothing fails fun _ => rfl
      exact (e.alone t (by grind) serial).congr (by grind)
  | effect t call reply called serial stage wins excuses =>
    rw [List.append_nil]
    refine of_open sane' ?_
    by_cases c : k.contested
    · obtain ⟨rival, x, rfl⟩ := wins c
      obtain ⟨y, last⟩ := sane.last c
      have ⟨same, empty⟩ : y = x ∧ k'.items = [] := by
        generalize k'.items = left, k.items = items at serial last
        cases serial <;> grind [List.append_eq_singleton_iff]
      rw [empty, stage]
      exact .of_empty (e.contest c t x rival (same ▸ last)) sane'.fails
    · rw [stage]
      obtain empty | excuses := excuses
      · rw [empty] at serial ⊢
        exact .of_empty ((e.clear c).explains.alone t called serial) sane'.fails
      · exact (e.clear c).effect t called serial excuses

end Sketch.Explains
end Deque
