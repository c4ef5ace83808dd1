import Proofs.Machine
import Std.Data.HashMap

/-!
# Following recorded executions on a machine

Each recorded line must be what some allowed move shows, after any silent moves of the same thread.
Where several moves fit, all are followed, until later lines tell them apart. A move counts as
reached only if some execution cannot be explained without it.
-/

def Call.line : Call → String × List Nat
  | .push x => ("call push", [x])
  | .pop => ("call pop", [])
  | .steal => ("call steal", [])
  | .takeAll => ("call take_all", [])
  | .isEmpty => ("call is_empty", [])

def Reply.line : Reply → String × List Nat
  | .pushed => ("return pushed", [])
  | .item x => ("return item", [x])
  | .items xs => ("return items", xs)
  | .answer yes => ("return answer", [yes.toNat])
  | .empty => ("return empty", [])
  | .retry => ("return retry", [])
  | .declined => ("return declined", [])

/-- An event, as the recorder writes it. A silent one has no words. -/
def Event.line : Event → String × List Nat
  | .silent => ("", [])
  | .did what numbers => (what, numbers)
  | .call c => c.line
  | .ret r => r.line

/-- A kind of move, such as a thief's CAS. `make` is given a line's thread and numbers. -/
structure Kind (μ : Type) where
  name : String
  make : (thread : Nat) → (numbers : List Nat) → μ

/-- A kind for each constructor of an enumeration, so that a new one cannot be overlooked. -/
def Kind.each {α μ : Type} [DecidableEq α] [Repr α] (ofNat : Nat → α) (make : α → Nat → List Nat → μ) :
    List (Kind μ) :=
  ((List.range 256).map ofNat).eraseDups.map fun a => ⟨reprStr a, make a⟩

structure Subject (σ μ : Type) where
  machine : Machine σ μ
  /-- The first state, from the numbers on an execution's first line. -/
  start : List Nat → σ
  kinds : List (Kind μ)

/-- One explanation of the lines so far: where it leads, and a bit for each kind of move in it. -/
structure Path (σ : Type) where
  state : σ
  used : Nat := 0

namespace Subject
variable {σ μ : Type} (subject : Subject σ μ)

private abbrev Index (μ : Type) := Std.HashMap String (List (Kind μ × Nat))

private def key (what : String) : String := if what.startsWith "return" then "return" else what

/-- The kinds of move by the words that they show. This only saves trying them all. -/
private def index : Index μ :=
  subject.kinds.zipIdx.foldl (init := {}) fun index (kind, number) =>
    let what := key (subject.machine.rule (subject.start []) (kind.make 0 [])).event.line.1
    index.insert what ((kind, 1 <<< number) :: index.getD what [])

/-- The ways to extend the paths by one move of `thread` that shows `line`. -/
private def extend (kinds : List (Kind μ × Nat)) (thread : Nat) (line : String × List Nat)
    (paths : List (Path σ)) : List (Path σ) :=
  paths.flatMap fun path => kinds.filterMap fun (kind, bit) =>
    let move := kind.make thread line.2
    if subject.machine.thread move != thread then none else
    let rule := subject.machine.rule path.state move
    if rule.guard && rule.event.line == line then some ⟨rule.next, path.used ||| bit⟩ else none

private def follow (index : Index μ) (thread : Nat) (line : String × List Nat) (paths : List (Path σ)) :
    List (Path σ) :=
  let silent := subject.extend (index.getD "" []) thread ("", [])
  let once := silent paths
  let twice := silent once
  subject.extend (index.getD (key line.1) []) thread line (paths ++ once ++ twice ++ silent twice)

/-- Replays a file that `loom-tests/tests/record` wrote. -/
def replay (file : System.FilePath) : IO Unit := do
  let index := subject.index
  let lines ← IO.FS.lines file
  -- The lines that lead to the current one, each with the paths that explain it.
  let mut trail : Array (String × List (Path σ)) := #[]
  let mut reached := 0
  let mut executions := 0
  for text in lines.push "0;0;start;" do
    let [depth, thread, what, numbers] := text.splitOn ";" | throw (.userError s!"{file}: {text}?")
    let (depth, thread) := (depth.toNat!, thread.toNat!)
    let numbers := if numbers.isEmpty then [] else (numbers.splitOn " ").map (·.toNat!)
    if depth < trail.size then
      if let some (_, first :: others) := trail.back? then
        reached := reached ||| others.foldl (· &&& ·.used) first.used
        executions := executions + 1
      trail := trail.shrink depth
    let paths := match trail.back? with
      | none => [{ state := subject.start numbers }]
      | some (_, paths) => subject.follow index thread (what, numbers) paths
    trail := trail.push (text, paths)
    if paths.isEmpty then
      let story := "\n".intercalate (trail.toList.map (·.1))
      throw (.userError s!"{story}\n{file}: the machine has no move for the last of these lines")
  let missed := subject.kinds.zipIdx.filter fun (_, number) => !reached.testBit number
  unless missed.isEmpty do
    throw (.userError s!"{file}: no execution needs {missed.map (·.1.name)}")
  IO.println s!"{file.fileName.getD ""}: {executions} executions of {lines.size} distinct steps \
    replayed, and all {subject.kinds.length} moves reached"

end Subject
