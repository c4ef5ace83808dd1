/-!
# Machines and their runs

Each algorithm is a machine: a function that says, for a state and a move, whether the move is
allowed, what it shows, and the state that follows. The theorems are about the runs of that
function, and the replay calls the same function.
-/

/-- An operation of a structure. -/
inductive Call
  | push (item : Nat) | pop | steal | takeAll | isEmpty
  deriving DecidableEq

/-- What an operation returns. -/
inductive Reply
  | pushed | item (item : Nat) | items (items : List Nat) | answer (yes : Bool) | empty | retry
  /-- The caller of `steal_if` did not want the item. -/
  | declined
  deriving DecidableEq

/-- What a step shows to the replay. -/
inductive Event
  /-- The step touches nothing that another thread writes. -/
  | silent
  /-- An atomic access, a fence or an allocation, with its operands and its result. -/
  | did (what : String) (numbers : List Nat := [])
  | call (call : Call)
  | ret (reply : Reply)

/-- The start or the end of an operation, on a thread. -/
inductive Entry
  | call (thread : Nat) (call : Call)
  | ret (thread : Nat) (reply : Reply)
  deriving DecidableEq

abbrev History := List Entry

/-- How far a thread is with an operation. -/
inductive Stage
  | idle | called (call : Call) | done (reply : Reply)
  deriving DecidableEq

/-- One move, in one state. -/
structure Rule (σ : Type) where
  guard : Bool
  event : Event
  next : σ

structure Machine (σ μ : Type) where
  rule : σ → μ → Rule σ
  thread : μ → Nat

def Event.history (thread : Nat) : Event → History
  | .call c => [.call thread c]
  | .ret r => [.ret thread r]
  | _ => []

/-- `f`, with `value` at `key`. -/
@[grind] def update {α : Type} (f : Nat → α) (key : Nat) (value : α) (k : Nat) : α :=
  if k = key then value else f k

namespace Machine
variable {σ μ : Type} (M : Machine σ μ)

/-- From `start`, steps that all satisfy `ok` can make this history and reach this state. -/
inductive Run (ok : σ → μ → Bool) (start : σ) : History → σ → Prop
  | start : Run ok start [] start
  | step {h s} (m) : Run ok start h s → ok s m → (M.rule s m).guard →
      Run ok start (h ++ (M.rule s m).event.history (M.thread m)) (M.rule s m).next

/-- No restriction on steps. -/
def anyStep (_ : σ) (_ : μ) : Bool := true

/-- Makes the moves in turn, if each is allowed. -/
def play (ok : σ → μ → Bool) (h : History) (s : σ) : List μ → Option (History × σ)
  | [] => some (h, s)
  | m :: rest =>
    let r := M.rule s m
    if ok s m && r.guard then play ok (h ++ r.event.history (M.thread m)) r.next rest else none

theorem play_cons {M : Machine σ μ} {ok h s m rest} (played : (M.play ok h s (m :: rest)).isSome) :
    ok s m ∧ (M.rule s m).guard ∧
      (M.play ok (h ++ (M.rule s m).event.history (M.thread m)) (M.rule s m).next rest).isSome := by
  simp only [play] at played
  split at played <;> simp_all

theorem Run.play {M : Machine σ μ} {ok start h s moves h' s'} (run : M.Run ok start h s)
    (played : M.play ok h s moves = some (h', s')) : M.Run ok start h' s' := by
  induction moves generalizing h s with
  | nil => cases played; exact run
  | cons m rest ih =>
    have ⟨allowed, guard, _⟩ := play_cons (Option.isSome_of_eq_some played)
    exact ih (run.step m allowed guard) (by simpa [Machine.play, allowed, guard] using played)

/-- Shows that some run has a property, by giving its moves. -/
theorem witness {ok : σ → μ → Bool} {start : σ} {P : History → σ → Prop}
    [∀ h s, Decidable (P h s)] (moves : List μ)
    (played : (M.play ok [] start moves).any fun (h, s) => P h s) :
    ∃ h s, M.Run ok start h s ∧ P h s :=
  have ⟨(h, s), result, holds⟩ := (Option.any_eq_true _ _).1 played
  ⟨h, s, Run.start.play result, of_decide_eq_true holds⟩

/-- The machine with a fault planted in it: `change` may rewrite any rule. -/
def plant (change : σ → μ → Rule σ → Rule σ) : Machine σ μ :=
  { M with rule := fun s m => change s m (M.rule s m) }

end Machine
