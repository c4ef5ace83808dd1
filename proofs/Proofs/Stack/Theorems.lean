import Proofs.Counting
import Proofs.Stack.Invariant

/-! # The stack is linearizable, for any number of threads and any length of run -/

namespace Stack
open Machine
variable {s : State} {h : History} {t x : Nat} {m : ThreadMove}

/-- A list, with the newest item first. -/
inductive Serial : List Nat → Call → Reply → List Nat → Prop
  | push {items x} : Serial items (.push x) .pushed (x :: items)
  | pop {items x} : Serial (x :: items) .pop (.item x) items
  | popNothing : Serial [] .pop .empty []
  | takeAll {items} : Serial items .takeAll (.items items) []
  | isEmpty {items} : Serial items .isEmpty (.answer items.isEmpty) items

/-- No call has its moment together with another, so this is plain linearizability. -/
def list : Spec := { serial := Serial }

theorem conserves : list.Conserves :=
  ⟨fun x serial => by cases serial <;> simp [Call.gives, Reply.takes, List.count_cons], nofun⟩

/-- A call has its moment at its last access to the head. -/
def Thread.stage (me : Thread) (value : Nat → Nat) : At → Stage
  | .idle => .idle
  | .allocate | .loadLink | .link | .publish => .called (.push me.item)
  | .peek | .pin | .loadHead | .loadNext | .unlink => .called .pop
  | .swap => .called .takeAll
  | .ask => .called .isEmpty
  | .retire => .done (.item (value me.node))
  | .walk | .visit | .release => .done (.items (me.values ++ me.chain.map value))
  | .unpin | .done => .done me.reply

abbrev State.stage (s : State) (t : Nat) : Stage := (s.thread t).stage s.value (s.thread t).pc

abbrev State.items (s : State) : List Nat := s.chain.map s.value

theorem stage_frame {s' u} (i : Invariant s) (r : Respects t s s') (other : u ≠ t) :
    s'.stage u = s.stage u := by
  have knows := i.knows u
  have same {a} (taken : s.status a = .taken u) := (r.fields a (by simp [taken]) (by simp [taken])).2
  rw [State.stage, State.stage, r.thread u other]
  cases pc : (s.thread u).pc <;> rw [pc] at knows <;> dsimp only [Thread.stage]
  case retire => rw [same knows]
  case walk | release => rw [List.map_congr_left fun a m => same (knows.2 a m)]
  case visit => rw [List.map_congr_left fun a m => same (knows.1.2 a m)]

/-- What a move may do to the list and to the stage of its own thread, and what it adds to the history. -/
inductive Step (t : Nat) (items : List Nat) : Stage → Stage → List Nat → History → Prop
  | quiet {stage} : Step t items stage stage items []
  | call {call} : Step t items .idle (.called call) items [.call t call]
  | ret {reply} : Step t items (.done reply) .idle items [.ret t reply]
  | moment {call reply left} : Serial items call reply left →
      Step t items (.called call) (.done reply) left []

theorem step (i : Invariant s) (g : (threadRule s t x m).guard) :
    let r := threadRule s t x m
    Step t s.items (s.stage t) (r.next.stage t) r.next.items (r.event.history t) := by
  have knows := i.knows t
  have null (empty : s.head = 0) : s.chain = [] := (empty ▸ i.links).null
  cases m
  case free => exact .quiet
  all_goals
    open_move g knows
    dsimp only [State.stage, State.items]
    rw [show update s.thread t _ t = _ from if_pos rfl]
    first | rw [g.1] | rw [g]
    dsimp only [Thread.stage, Event.history]
  case allocate =>
    rw [List.map_congr_left (f := update s.value x _) fun a _ => if_neg (by have := i.linked a; grind)]
    exact .quiet
  case publish => exact knows.1.2.2 ▸ .moment .push
  case peekEmpty | findEmpty => rw [null g.2]; exact .moment .popNothing
  case unlink =>
    obtain ⟨_, chain, _⟩ := (g.2 ▸ i.links).first knows.1.2.1
    rw [chain]
    exact .moment .pop
  case swap => exact .moment .takeAll
  case visit =>
    obtain ⟨_, chain, _⟩ := knows.1.1.first knows.2
    rw [chain, List.append_assoc]
    exact .quiet
  case finish =>
    rw [g.2] at knows
    rw [knows.1.null, List.map_nil, List.append_nil]
    exact .quiet
  case ask =>
    rw [show decide (s.head = 0) = (s.chain.map s.value).isEmpty by have := i.links.first; grind]
    exact .moment .isEmpty
  all_goals constructor

theorem invariant {ok} (run : machine.Run ok {} h s) : Invariant s := by
  induction run with
  | start => exact ⟨rfl, by simp, fun _ => trivial⟩
  | step _ _ _ g ih => exact ih.step g

/-- **Every history of the stack is linearizable,** and the stack holds just the items that it leaves. -/
theorem linearizable (run : machine.Run anyStep {} h s) : list.Explains h s.items s.stage := by
  induction run with
  | start => exact .start
  | @step h s m run _ g ih =>
    have i := invariant run
    have stages : (machine.rule s m).next.stage =
        update s.stage m.thread ((machine.rule s m).next.stage m.thread) := by
      funext u
      unfold update; split
      next same => rw [same]
      next other => exact stage_frame i (i.respects g) other
    have step : Step m.thread s.items (s.stage m.thread) ((machine.rule s m).next.stage m.thread)
      (machine.rule s m).next.items ((machine.rule s m).event.history (machine.thread m)) := step i g
    rw [stages]
    generalize (machine.rule s m).next.stage m.thread = after, (machine.rule s m).next.items = left,
      (machine.rule s m).event.history _ = added, now : s.stage m.thread = before at step
    cases step with
    | quiet => rw [List.append_nil]; exact ih.congr fun u => by unfold update; split <;> simp_all only
    | call => exact ih.call _ _ now
    | ret => exact ih.ret _ _ now
    | moment serial => rw [List.append_nil]; exact ih.alone _ now serial

/-- **A `pop` never reads a node that has been freed.** -/
theorem no_use_after_free (run : machine.Run anyStep {} h s) (reads : (s.thread t).pc = .loadNext) :
    s.status (s.thread t).node ≠ .free := by
  have knows := (invariant run).knows t
  rw [reads] at knows
  exact knows.2.2.1

end Stack
