//! What reports need to know of a program's calls, for the interpreter and the compiler alike.
//!
//! While library code runs, the worker holds the call by which the program entered it, and in a KL1
//! server the message being served. Each [`Call`] says what it does to those two.

mod appearance;
mod messages;

use lfcc_abi::Atom;
use lfcc_abi::layout::position;
use lfcc_abi::sites::Call as Row;
use rustc_hash::FxHashMap;

use crate::atoms::Atoms;
use crate::library;
use crate::program::{Clause, Constant, GoalKind, Program, RelationId, Term};
use crate::resolve::Control;
use crate::source::Span;
use crate::surface::Indicator;
pub use appearance::Appearance;
pub use messages::Message;
use messages::Servers;

/// How many levels of a goal tell its calls apart, and how many characters of a call are quoted.
const OUTLINE_DEPTH: usize = 3;
const LONGEST_QUOTE: usize = 70;

/// Stands for any term.
pub const BLANK: Term = Term::Constant(Constant::Atom(Atom::OPERAND));

pub struct Sites<'a> {
    program: &'a Program,
    /// The program's, and the names that reports add.
    pub atoms: Atoms,
    /// Those that the entry reaches.
    pub calls: Vec<Call>,
    indices: FxHashMap<(RelationId, Span, RelationId), u32>,
    servers: Servers,
    /// By relation.
    appearances: Vec<Appearance>,
    /// By relation: whether it may leave another call or message with the worker than it found.
    disturbs: Vec<bool>,
}

pub struct Call {
    pub caller: RelationId,
    pub callee: RelationId,
    pub span: Span,
    /// As in [`lfcc_abi::sites::Call`], like the next two. Which calls are last is for each engine to say.
    pub goal: Term,
    pub closure: Atom,
    pub flags: u64,
    pub message: Message,
}

impl<'a> Sites<'a> {
    pub fn of(program: &'a Program) -> Sites<'a> {
        let mut sites = Sites {
            program,
            atoms: program.atoms.clone(),
            calls: Vec::new(),
            indices: FxHashMap::default(),
            servers: Servers::default(),
            appearances: Vec::new(),
            disturbs: Vec::new(),
        };
        sites.servers = Servers::find(&sites);
        let relations = (0..program.relations.len() as u32).map(RelationId);
        let mut atoms = std::mem::take(&mut sites.atoms);
        sites.appearances = relations.map(|id| sites.appearance_of(id, &mut atoms)).collect();
        sites.atoms = atoms;
        sites.gather_calls();
        sites.follow_library();
        sites
    }

    /// The library's files come after the user's and the query.
    pub fn is_in_library(&self, span: Span) -> bool {
        span.file.0 as usize >= self.program.dialects.len()
            && span.file != self.program.relation(self.program.entry.relation).span.file
    }

    fn is_library(&self, relation: RelationId) -> bool {
        self.is_in_library(self.program.relation(relation).span)
    }

    /// The index of a call.
    pub fn find(&self, caller: RelationId, span: Span, callee: RelationId) -> Option<u32> {
        self.indices.get(&(caller, span, callee)).copied()
    }

    /// Lets a call of the library's `forwarder`, which does nothing but call `callee` at `onward`, go straight
    /// to `callee`, and still be found as the call that was written. Refuses if a report could tell.
    pub fn pass_through(
        &mut self,
        (caller, span): (RelationId, Span),
        (forwarder, onward): (RelationId, Span),
        callee: RelationId,
    ) -> bool {
        let (written, passed) =
            (self.find(caller, span, forwarder), self.find(forwarder, onward, callee));
        let Some((written, passed)) = written.zip(passed) else { return false };
        let passed = &mut self.calls[passed as usize];
        if passed.message != Message::Keep {
            return false;
        }
        passed.flags |= Row::LAST;
        self.indices.entry((caller, span, callee)).or_insert(written);
        true
    }

    /// Whether the worker's call and message must be put back once this relation has returned.
    pub fn disturbs(&self, relation: RelationId) -> bool {
        self.disturbs[relation.index()]
    }

    pub fn position(&self, span: Span) -> i64 {
        let place = self.program.sources.position(span);
        position::pack([span.file.0, place.line, place.column])
    }

    fn gather_calls(&mut self) {
        let program = self.program;
        let calls_in_guard = |clause: &Clause| {
            clause.guard.iter().any(|goal| !matches!(goal.kind, GoalKind::Primitive(..)))
        };
        let is_guarded: Vec<bool> = (program.relations.iter())
            .map(|relation| relation.groups.iter().flatten().any(calls_in_guard))
            .collect();
        let mut only_users_have: FxHashMap<Atom, bool> = FxHashMap::default();
        for relation in &program.relations {
            *only_users_have.entry(relation.name).or_insert(true) &=
                !self.is_in_library(relation.span);
        }
        let mut reached = vec![false; program.relations.len()];
        let mut unvisited = vec![program.entry.relation];
        while let Some(caller) = unvisited.pop() {
            if std::mem::replace(&mut reached[caller.index()], true) {
                continue;
            }
            for clause in program.relation(caller).groups.iter().flatten() {
                clause.for_each_goal(&mut |goal| {
                    if let GoalKind::Call(callee, arguments) = &goal.kind {
                        let mut call = self.call(caller, goal.span, *callee, arguments);
                        call.flags |= if is_guarded[callee.index()] { Row::GUARDED } else { 0 };
                        call.message = self.servers.at_call(caller, clause, *callee);
                        call.closure = self.closure(*callee, arguments, &only_users_have);
                        self.add(call);
                        unvisited.push(*callee);
                    }
                });
            }
        }
    }

    fn call(&self, caller: RelationId, span: Span, callee: RelationId, arguments: &[Term]) -> Call {
        let relation = self.program.relation(callee);
        let outlined = || {
            let arguments =
                arguments.iter().map(|argument| outline_to(argument, OUTLINE_DEPTH - 1));
            callable(relation.name, arguments.collect())
        };
        let (goal, flags) = match (self.is_library(caller), self.is_library(callee)) {
            (true, true) => (BLANK, Row::IN_LIBRARY),
            (true, false) => (outlined(), Row::IN_LIBRARY),
            (false, true) => (self.quote(span, callee), Row::ENTERS_LIBRARY),
            _ if caller == self.program.entry.relation && span == relation.span => {
                (outlined(), Row::START)
            }
            _ => (outlined(), 0),
        };
        Call { caller, callee, span, goal, closure: Atom::OPERAND, flags, message: Message::Keep }
    }

    /// The name of the goal that a call hands to the library, if only the user's relations have it.
    fn closure(
        &self,
        callee: RelationId,
        arguments: &[Term],
        only_users_have: &FxHashMap<Atom, bool>,
    ) -> Atom {
        let name = self.atoms.name(self.program.relation(callee).name);
        let goal = library::goal_arguments(Indicator { name, arity: arguments.len() }).next();
        if let Some(Term::Compound(Atom::COLON, parts)) = goal.map(|index| &arguments[index])
            && let [_, Term::Constant(Constant::Atom(name)) | Term::Compound(name, _)] = &parts[..]
            && only_users_have.get(name) == Some(&true)
            && Control::ALL.iter().all(|row| row.0 != self.atoms.name(*name))
        {
            return *name;
        }
        Atom::OPERAND
    }

    /// A translation may make several calls of one goal of the source.
    fn add(&mut self, call: Call) {
        let next = self.calls.len() as u32;
        let index = *self.indices.entry((call.caller, call.span, call.callee)).or_insert(next);
        match self.calls.get_mut(index as usize) {
            None => self.calls.push(call),
            Some(Call { goal: Term::Compound(_, arguments), .. }) => arguments.fill(BLANK),
            Some(known) if known.closure != call.closure => known.closure = Atom::OPERAND,
            Some(_) => {}
        }
    }

    /// The text of a call, on one line.
    fn quote(&self, span: Span, callee: RelationId) -> Term {
        let source = &self.program.sources.file(span.file).text;
        let written = source.get(span.start as usize..span.end as usize).unwrap_or_default();
        let words = written.lines().flat_map(str::split_whitespace);
        let mut characters = words.flat_map(|word| [" ", word]).skip(1).flat_map(str::chars);
        let mut text: String = characters.by_ref().take(LONGEST_QUOTE).collect();
        text.extend(characters.next().map(|_| "..."));
        // A meta-call is placed at its goal.
        if self.atoms.name(self.program.relation(callee).name) == "$call" {
            text = format!("call({text})");
        }
        Term::Constant(Constant::String(text.into()))
    }

    /// Finds where each way into the library may lead.
    fn follow_library(&mut self) {
        let calls_back = self.leading_to(|call| !self.is_library(call.callee));
        let serves = self.leading_to(|call| call.message != Message::Keep);
        for call in self.calls.iter_mut().filter(|call| call.flags & Row::ENTERS_LIBRARY != 0) {
            if calls_back[call.callee.index()] {
                call.flags |= Row::CALLS_BACK;
            }
            if serves[call.callee.index()] {
                call.flags |= Row::SERVES;
                call.message = Message::Forget;
            }
        }
        self.disturbs = (0..calls_back.len())
            .map(|index| {
                calls_back[index] || serves[index] || !self.is_library(RelationId(index as u32))
            })
            .collect();
    }

    /// Marks the relations of the library that may come to such a call without leaving it.
    fn leading_to(&self, is_wanted: impl Fn(&Call) -> bool) -> Vec<bool> {
        let mut callers = vec![Vec::new(); self.program.relations.len()];
        let mut unvisited = Vec::new();
        for call in self.calls.iter().filter(|call| call.flags & Row::IN_LIBRARY != 0) {
            callers[call.callee.index()].push(call.caller);
            unvisited.extend(is_wanted(call).then_some(call.caller));
        }
        let mut marked = vec![false; callers.len()];
        while let Some(relation) = unvisited.pop() {
            marked[relation.index()] = true;
            unvisited.append(&mut callers[relation.index()]);
        }
        marked
    }
}

fn callable(name: Atom, arguments: Vec<Term>) -> Term {
    if arguments.is_empty() { Term::atom(name) } else { Term::Compound(name, arguments) }
}

/// See [`lfcc_abi::sites`].
pub fn outline(term: &Term) -> Term {
    outline_to(term, OUTLINE_DEPTH)
}

fn outline_to(term: &Term, depth: usize) -> Term {
    let part = |inner: &Term| outline_to(inner, depth - 1);
    match term {
        _ if depth == 0 => BLANK,
        Term::Constant(Constant::Atom(_) | Constant::Integer(_)) => term.clone(),
        Term::Variable(_) | Term::Constant(_) => BLANK,
        Term::Compound(name, arguments) => {
            Term::Compound(*name, arguments.iter().map(part).collect())
        }
        Term::List(elements, tail) => {
            let tail = if elements.len() > depth { BLANK } else { part(tail) };
            Term::list(elements.iter().take(depth).map(part).collect(), tail)
        }
    }
}
