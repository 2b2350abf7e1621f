//! An LF relation for each definition that is called from outside the engine.

pub(super) mod arithmetic;
mod guards;

use lfcc_abi::search::{Callee, Operator};
use lfcc_syntax::{Term, TermKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::classes::{Class, Classes, EFFECTS, FOREIGN};
use super::form::{
    Clause, Goal, Origin, Program, Target, as_variable, integer, list, variable, variables_of,
};
use crate::diagnostic::Diagnostic;
use crate::read::MAX_RELATION_ARITY;
use crate::source::{FileId, Span};
use crate::surface::{self, structure};
use guards::primitive;
pub(super) use guards::{guard_in_lf, primitive_for};

/// The module of the relations that are not the user's own.
pub(super) const MODULE: &str = "$akl";
/// The relations that give the engine's code, and that run the goals of other dialects that it asks for.
pub(super) const CODE: &str = "$code";
const SERVE: &str = "$serve";
/// The name of such a goal in the stream: its index in [`Program::foreign`], and its arguments.
pub(super) const REQUEST: &str = "$request";

#[derive(Default)]
pub(super) struct Translation {
    pub(super) clauses: Vec<surface::Clause>,
    pub(super) query: Option<surface::Goal>,
    /// Where the engine is first called, if at all.
    pub(super) needs_engine: Option<Span>,
}

struct Translator<'a> {
    program: &'a mut Program,
    classes: &'a Classes,
    /// The name of each relation that has been called for, and those whose clauses are yet to be made.
    names: FxHashMap<usize, String>,
    taken: FxHashSet<(String, usize)>,
    pending: Vec<usize>,
    done: Translation,
}

pub(super) fn translate(
    program: &mut Program,
    classes: &Classes,
    query: Option<Goal>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Translation {
    let (names, taken, pending, done) = Default::default();
    let mut translator = Translator { program, classes, names, taken, pending, done };
    translator.done.query = query.map(|query| translator.goal(&query));
    for index in (0..classes.classes.len()).rev() {
        let definition = &translator.program.definitions[index];
        if definition.origin == Origin::User && definition.key.2 > MAX_RELATION_ARITY {
            let message = format!("a relation can have at most {MAX_RELATION_ARITY} arguments");
            diagnostics.push(Diagnostic::error(message, definition.span));
        } else if definition.origin == Origin::User {
            translator.call(index, Vec::new(), translator.program.definitions[index].span);
        }
    }
    while let Some(index) = translator.pending.pop() {
        translator.define(index);
    }
    translator.add_server();
    translator.done
}

/// The goal that tells the runtime which files are in AKL.
pub(super) fn declaration(files: Vec<FileId>, file: FileId) -> surface::Goal {
    let span = Span { file, start: 0, end: 0 };
    let indices = files.into_iter().map(|file| integer(file.0 as usize, span)).collect();
    primitive("$akl_files", vec![list(indices, None, span)], span)
}

fn in_module(module: &str, name: &str, arguments: Vec<Term>, span: Span) -> surface::Goal {
    surface::Goal { module: Some(module.to_owned()), ..surface::Goal::new(name, arguments, span) }
}

fn parameters(count: usize, span: Span) -> Vec<Term> {
    (1..=count).map(|number| variable(&format!("A##{number}"), span)).collect()
}

impl Translator<'_> {
    /// Has the relation made if need be.
    fn call(&mut self, index: usize, arguments: Vec<Term>, span: Span) -> surface::Goal {
        let definition = &self.program.definitions[index];
        let ((module, name, arity), is_own) = (&definition.key, definition.origin == Origin::User);
        let name = self.names.entry(index).or_insert_with(|| {
            self.pending.push(index);
            let is_free = is_own || self.taken.insert((name.clone(), *arity));
            if is_free { name.clone() } else { format!("{name} ({index})") }
        });
        in_module(if is_own { module } else { MODULE }, name, arguments, span)
    }

    fn add_clause(
        &mut self,
        mut head: surface::Goal,
        guard: Vec<surface::Goal>,
        body: Vec<surface::Goal>,
    ) {
        let module = head.module.take().unwrap_or_default();
        self.done.clauses.push(surface::Clause::new(&module, head, guard, body));
    }

    fn define(&mut self, index: usize) {
        let definition = &self.program.definitions[index];
        let (operator, span) = (definition.operator, definition.span);
        if self.classes.classes[index] == Class::Engine {
            let arguments = parameters(definition.key.2, span);
            let body = self.run_engine(
                index,
                arguments.clone(),
                None,
                self.classes.calls_foreign(index),
                span,
            );
            let head = self.call(index, arguments, span);
            return self.add_clause(head, Vec::new(), body);
        }
        for (position, clause) in definition.clauses.clone().into_iter().enumerate() {
            let mut guard = guard_in_lf(operator, &clause).expect("its class says so");
            let Clause { mut head, body, span, .. } = clause;
            let mut told = Vec::new();
            if operator == Operator::Wait {
                let mut seen = FxHashSet::default();
                for (parameter, pattern) in parameters(head.len(), span).into_iter().zip(&mut head)
                {
                    if as_variable(pattern).is_none_or(|name| !seen.insert(name.to_owned())) {
                        told.push(primitive(
                            "=",
                            vec![parameter.clone(), std::mem::replace(pattern, parameter)],
                            span,
                        ));
                    }
                }
                told.append(&mut guard);
            }
            told.extend(self.body(&body));
            let head = self.call(index, head, span);
            self.add_clause(head, guard, told);
            let added = self.done.clauses.last_mut().expect("it has just been added");
            added.starts_group = position > 0 && operator == Operator::Conditional;
        }
    }

    /// Output comes in the order of the text, and does not wait for its terms. So from the first goal with an effect
    /// on, one engine runs the goals, and holds their effects until the goals before have finished.
    fn body(&mut self, goals: &[Goal]) -> Vec<surface::Goal> {
        let prompt = goals.iter().take_while(|goal| self.is_prompt(goal)).count();
        if let (first @ [_, ..], rest @ [_, ..]) = goals.split_at(prompt) {
            let stages = vec![self.emulated(first, None), self.body(rest)];
            return vec![surface::Goal::sequence(stages, first[0].span)];
        }
        let quiet = goals.iter().take_while(|goal| !self.classes.has(goal, EFFECTS)).count();
        let (before, rest) = if goals.len() == 1 && goals[0].builtin().is_none() {
            (goals, &[][..])
        } else {
            goals.split_at(quiet)
        };
        // A goal of another dialect may be a server, which never finishes.
        let (awaited, others): (Vec<&Goal>, Vec<&Goal>) =
            before.iter().partition(|goal| !rest.is_empty() && !self.classes.has(goal, FOREIGN));
        let [awaited, mut all] = [awaited, others]
            .map(|goals| goals.into_iter().flat_map(|it| self.apart(it)).collect::<Vec<_>>());
        if let Some(&Goal { span, .. }) = rest.first() {
            let gate = (!awaited.is_empty()).then(|| variable("Gate##", span));
            all.extend(gate.clone().map(|gate| {
                let open = primitive("=", vec![gate, list(Vec::new(), None, span)], span);
                surface::Goal::sequence(vec![awaited, vec![open]], span)
            }));
            all.extend(self.emulated(rest, gate));
        }
        all
    }

    /// Whether it is an effect of the library's that waits for no goal.
    fn is_prompt(&self, goal: &Goal) -> bool {
        let Target::Own(Callee::Definition(index)) = goal.target else { return false };
        let definition = &self.program.definitions[index];
        let is_written_out =
            |term: &Term| !matches!(term.kind, TermKind::Variable(_) | TermKind::List(_, Some(_)));
        definition.origin == Origin::Library
            && match (definition.key.1.as_str(), &goal.arguments[..]) {
                ("nl", []) | ("write" | "writeq", [_]) => true,
                ("statistics", [key, _]) => key.atom().is_some(),
                ("format", arguments @ ([_] | [_, _])) => arguments.iter().all(is_written_out),
                _ => false,
            }
    }

    fn apart(&mut self, goal: &Goal) -> Vec<surface::Goal> {
        match goal.target {
            Target::Own(Callee::Definition(index))
                if self.program.definitions[index].key.2 <= MAX_RELATION_ARITY =>
            {
                vec![self.goal(goal)]
            }
            Target::Foreign(_) => vec![self.goal(goal)],
            _ if self.classes.is_primitive(goal) => primitive_for(goal).into_iter().collect(),
            _ => self.emulated(std::slice::from_ref(goal), None),
        }
    }

    /// Of a call.
    fn goal(&mut self, Goal { target, arguments, span }: &Goal) -> surface::Goal {
        match *target {
            Target::Own(Callee::Definition(index)) => self.call(index, arguments.clone(), *span),
            Target::Foreign(index) => {
                let (module, name, _) = &self.program.foreign[index].0;
                in_module(module, name, arguments.clone(), *span)
            }
            Target::Own(_) => unreachable!("it is a call"),
        }
    }

    /// Has one engine run some goals.
    fn emulated(&mut self, goals: &[Goal], gate: Option<Term>) -> Vec<surface::Goal> {
        let span = goals[0].span;
        let variables = variables_of(goals.iter().flat_map(|goal| &goal.arguments));
        let head: Vec<Term> = variables.into_iter().map(|name| variable(name, span)).collect();
        let index = self.program.add(
            (String::new(), "goals".to_owned(), head.len()),
            Origin::Generated,
            Operator::Wait,
            span,
        );
        let clause = Clause { head: head.clone(), guard: Vec::new(), body: goals.to_vec(), span };
        self.program.definitions[index].clauses.push(clause);
        self.run_engine(
            index,
            head,
            gate,
            goals.iter().any(|goal| self.classes.has(goal, FOREIGN)),
            span,
        )
    }

    fn run_engine(
        &mut self,
        index: usize,
        arguments: Vec<Term>,
        gate: Option<Term>,
        calls_foreign: bool,
        span: Span,
    ) -> Vec<surface::Goal> {
        self.done.needs_engine.get_or_insert(span);
        let nil = || list(Vec::new(), None, span);
        let [code, requests] =
            ["Code", "Requests"].map(|name| variable(&format!("{name}##{index}"), span));
        let operands = vec![
            code.clone(),
            integer(index, span),
            list(arguments, None, span),
            gate.unwrap_or_else(nil),
            if calls_foreign { requests.clone() } else { nil() },
        ];
        let mut goals =
            vec![in_module(MODULE, CODE, vec![code], span), primitive("$akl_run", operands, span)];
        goals.extend(calls_foreign.then(|| in_module(MODULE, SERVE, vec![requests], span)));
        goals
    }

    fn add_server(&mut self) {
        let foreign = self.program.foreign.clone();
        let Some(&(_, first)) = foreign.first().filter(|_| self.done.needs_engine.is_some()) else {
            return;
        };
        // All the clauses of a relation must be in one file.
        let head = |stream: Term| in_module(MODULE, SERVE, vec![stream], first);
        self.add_clause(head(list(Vec::new(), None, first)), Vec::new(), Vec::new());
        for (index, ((module, name, arity), span)) in foreign.into_iter().enumerate() {
            let (arguments, rest) = (parameters(arity, span), variable("Rest", first));
            let fields =
                [integer(index, first)].into_iter().chain(parameters(arity, first)).collect();
            let stream = list(vec![structure(REQUEST, fields, first)], Some(rest.clone()), first);
            self.add_clause(
                head(stream),
                Vec::new(),
                vec![in_module(&module, &name, arguments, span), head(rest)],
            );
        }
    }
}
