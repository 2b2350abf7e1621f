//! `lfcc translate`: a file to the lingua franca as sections 6 and 7 print it, and on to GHC or
//! Parlog by section 8, with the reason wherever the target cannot say the same.

use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashMap;

use super::scope::Scope;
use super::variables::{Counts, Names};
use super::{
    Form, Modes, head_match, modes_by_key, one_way, outputs, sequences, synchronisation, wards,
    write_unit,
};
use crate::conditional::goals_within;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources};
use crate::surface::{Clause, Goal, Key, Unit, span_in};
use crate::{Dialect, Input, read, singletons};

pub struct Translation {
    /// Absent if there is an error.
    pub text: Option<String>,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

/// Gives one clause for each clause. A file that is already in the target dialect is only tidied.
pub fn translate(input: Input, target: Dialect) -> Translation {
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let file = sources.add(input.name, input.text);
    let refused = [(Dialect::Kl1, "KL1"), (Dialect::Akl, "AKL")];
    if let Some((_, name)) = refused.iter().find(|row| [input.dialect, target].contains(&row.0)) {
        diagnostics
            .push(Diagnostic::error(format!("lfcc does not translate to or from {name}"), None));
        return Translation { text: None, sources, diagnostics };
    }
    let mut unit = read::file(&sources, file, input.dialect, &mut diagnostics);
    unit.clauses.iter().for_each(|clause| singletons::check(clause, &mut diagnostics));
    let is_sound = |diagnostics: &[Diagnostic]| !diagnostics.iter().any(Diagnostic::is_error);
    let mut inferred = Modes::default();
    if is_sound(&diagnostics) && target != unit.dialect {
        let scope = Scope::of(std::slice::from_ref(&unit));
        let mut steps = Steps { scope, sources: &sources, diagnostics: &mut diagnostics };
        steps.reach_lingua_franca(&mut unit, target);
        match target {
            Dialect::Lf | Dialect::Kl1 | Dialect::Akl => {}
            Dialect::Ghc => steps.reach_ghc(&mut unit),
            Dialect::Parlog => inferred = steps.reach_parlog(&mut unit),
        }
    }
    diagnostics.sort_by_key(|diagnostic| diagnostic.span);
    let text = is_sound(&diagnostics)
        .then(|| write_unit::write(&unit, &sources.file(file).text, target, &inferred));
    Translation { text, sources, diagnostics }
}

struct Steps<'a> {
    scope: Scope,
    sources: &'a Sources,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl Steps<'_> {
    fn reach_lingua_franca(&mut self, unit: &mut Unit, target: Dialect) {
        let modes = modes_by_key(&unit.modes);
        for clause in &mut unit.clauses {
            let (mut names, written) = (Names::of(clause), Counts::in_clause(clause));
            let (scope, span) = (&self.scope, clause.head.span);
            let mut needed = Vec::new();
            if unit.dialect == Dialect::Parlog {
                one_way::turn(clause, scope);
            }
            if unit.dialect == Dialect::Lf {
                self.convert_strings(clause);
                continue;
            } else if unit.dialect == Dialect::Ghc && !wards::at_risk(clause, scope).is_empty() {
                needed = vec![("ward", 3), ("satisfy", 2)];
            } else if let Some(mode) =
                modes.get(&clause.key()).filter(|_| unit.dialect == Dialect::Parlog)
            {
                outputs::move_to_body(clause, mode, Form::Printed, &mut names);
            }
            let moves_match = head_match::matters(clause, scope, Form::Printed);
            if unit.dialect == Dialect::Ghc {
                wards::add(clause, scope, &mut names);
            } else if target == Dialect::Lf
                && clause.guard.iter().chain(&clause.body).any(Goal::is_sequence)
            {
                needed.push(("wait", 3));
                sequences::eliminate(clause, &mut names);
                sequences::mark_unused_flags(clause, &written, &mut names);
            }
            if moves_match {
                head_match::move_to_guard(clause, &mut names);
            }
            for (name, arity) in
                needed.into_iter().filter(|&(name, arity)| scope.has(&clause.module, name, arity))
            {
                let message = format!(
                    "this clause needs the primitive `{name}/{arity}`, which the file's own relation hides"
                );
                self.diagnostics
                    .push(Diagnostic::error(message, span).with_help("rename that relation"));
            }
        }
    }

    /// Neither GHC nor Parlog has strings. Only one that is printed on the spot has a stand-in.
    fn convert_strings(&mut self, clause: &mut Clause) {
        let file = clause.head.span.file;
        for goal in [&mut clause.head].into_iter().chain(&mut clause.guard).chain(&mut clause.body)
        {
            self.convert_strings_in(&goal.name, &mut goal.arguments, &clause.module, file);
        }
    }

    fn convert_strings_in(&mut self, name: &str, parts: &mut [Term], module: &str, file: FileId) {
        let prints = matches!((name, parts.len()), ("write" | "writeln", 1) | ("format", 2))
            && !self.scope.has(module, name, parts.len());
        for (at, part) in parts.iter_mut().enumerate() {
            match &mut part.kind {
                TermKind::String(text) if prints && at == 0 => {
                    part.kind = TermKind::Atom(std::mem::take(text))
                }
                TermKind::String(_) => self.diagnostics.push(
                    Diagnostic::error("GHC and Parlog have no strings", span_in(file, part.span))
                        .with_label("there this would be a list of codes")
                        .with_help("write an atom or a list of codes"),
                ),
                TermKind::Compound(name, parts) => {
                    self.convert_strings_in(name, parts, module, file)
                }
                TermKind::List(elements, tail) => {
                    self.convert_strings_in("", elements, module, file);
                    self.convert_strings_in(
                        "",
                        tail.as_deref_mut().map_or(&mut [], std::slice::from_mut),
                        module,
                        file,
                    );
                }
                _ => {}
            }
        }
    }

    /// Warns where a later group could be reached sooner than in the lingua franca.
    fn check_head_order(&mut self, unit: &Unit) {
        for run in
            unit.clauses.chunk_by(Clause::same_relation).filter(|_| unit.dialect == Dialect::Lf)
        {
            let last_group = run.iter().rposition(|clause| clause.starts_group).unwrap_or(0);
            for clause in run[..last_group]
                .iter()
                .filter(|clause| head_match::matters(clause, &self.scope, Form::Compiled))
            {
                let warning = Diagnostic::warning(
                    "in GHC and Parlog this guard can fail while the head still waits",
                    clause.head.span,
                );
                self.diagnostics.push(warning.with_help(
                    "the next group may then be tried where the lingua franca would wait",
                ));
            }
        }
    }

    fn reach_ghc(&mut self, unit: &mut Unit) {
        self.check_head_order(unit);
        let binders = super::binders::find(unit, self.sources);
        for clause in &mut unit.clauses {
            let warded = wards::remove(clause, &self.scope);
            head_match::restore(clause);
            if binders.contains(&clause.head.span)
                && wards::at_risk(clause, &self.scope).iter().any(|name| !warded.contains(name))
            {
                let error = Diagnostic::error(
                    "GHC cannot express a guard that may bind its caller",
                    clause.head.span,
                );
                self.diagnostics.push(error.with_help("a GHC guard would wait instead; bind in the body, or protect the caller with `ward/3`"));
            }
            let goals = clause
                .guard
                .iter()
                .chain(&clause.body)
                .flat_map(goals_within)
                .filter(|goal| !self.scope.defines(goal, &clause.module));
            self.diagnostics.extend(
                goals
                    .filter_map(|goal| Some(inexpressible("GHC", &goal, beyond_ghc(&goal)?)))
                    .take(1),
            );
        }
    }

    /// Returns the modes of the relations that declare none.
    fn reach_parlog(&mut self, unit: &mut Unit) -> Modes {
        self.check_head_order(unit);
        let mut unwarded = Vec::new();
        for clause in &mut unit.clauses {
            let had_ward = !wards::remove(clause, &self.scope).is_empty();
            head_match::restore(clause);
            if had_ward {
                let mut matching = clause.clone();
                synchronisation::protect_caller(&mut matching, &self.scope, &mut Names::of(clause));
                if matching.guard.iter().any(|goal| goal.name == "$ward") {
                    unwarded.push(clause.clone())
                } else {
                    *clause = matching
                }
            }
            let is_ward = |goal: &Goal| {
                goal.name == "ward"
                    && goal.arguments.len() == 3
                    && !self.scope.defines(goal, &clause.module)
            };
            let wards =
                clause.guard.iter().chain(&clause.body).flat_map(goals_within).filter(is_ward);
            self.diagnostics.extend(wards.map(|goal| {
                inexpressible(
                    "Parlog",
                    &goal,
                    "Parlog has no test that suspends a binding at run time",
                )
            }));
        }
        if !unwarded.is_empty() {
            let binders = super::binders::find(unit, self.sources);
            for clause in unwarded.iter().filter(|clause| !binders.contains(&clause.head.span)) {
                self.diagnostics.extend(clause.guard.iter().flat_map(goals_within).filter(|goal| self.scope.is_foreign(goal, &clause.module)).map(|goal| {
   let message = format!("in Parlog nothing stops `{}` from binding this clause's caller", goal.indicator());
   Diagnostic::warning(message, goal.span).with_help("it is not defined in this file, so check that it only reads its inputs")
 }));
            }
            for clause in unwarded.iter().filter(|clause| binders.contains(&clause.head.span)) {
                let error = Diagnostic::error(
                    "Parlog cannot express a guard that waits rather than bind its caller",
                    clause.head.span,
                );
                self.diagnostics.push(error.with_help("Parlog has no `ward/3`, and without one this guard may bind the caller's variables"));
            }
        }
        let (declared, mut relations) =
            (modes_by_key(&unit.modes), FxHashMap::<Key, Vec<&Clause>>::default());
        for clause in unit.clauses.iter().filter(|clause| {
            !clause.head.arguments.is_empty() && !declared.contains_key(&clause.key())
        }) {
            relations.entry(clause.key()).or_default().push(clause);
        }
        let inferred: Modes =
            relations.into_iter().map(|(key, clauses)| (key, outputs::infer(&clauses))).collect();
        for clause in &mut unit.clauses {
            if let Some(mode) = declared.get(&clause.key()).or(inferred.get(&clause.key()))
                && let Err(place) = outputs::restore(clause, mode)
            {
                let span = span_in(unit.file, clause.head.arguments[place].span);
                let error =
                    Diagnostic::error("Parlog cannot match or test an output argument", span);
                self.diagnostics.push(error.with_help(format!(
                    "declare argument {} as `?` in the `mode` directive",
                    place + 1
                )));
            }
            if let Err(span) = sequences::restore(clause, &self.scope) {
                let error = Diagnostic::error(
                    "Parlog cannot express the order that these flags give",
                    span,
                );
                self.diagnostics.push(error.with_help("`&` and `,` can only nest, but these goals wait for each other in a ring or crosswise"));
            }
        }
        inferred
    }
}

/// Why the paper's GHC (section 5) has no such goal.
fn beyond_ghc(goal: &Goal) -> Option<&'static str> {
    Some(match (goal.name.as_str(), goal.arguments.len()) {
        ("&", _) | ("wait", 3) | ("satisfy", 2) => {
            "GHC has no sequential conjunction, and cannot tell when a goal has ended"
        }
        ("ward", 3) => {
            "GHC wards only a whole guard, as in `ward(X, Copy, Done), satisfy(Goals, Done)`"
        }
        ("var" | "instantiated", 1) => {
            "its result depends on the time of the call, which GHC rules out"
        }
        ("call", 2 | 3) | ("meta", 3) => "GHC has no meta-call that reports on or controls a goal",
        _ => return None,
    })
}

fn inexpressible(target: &str, goal: &Goal, reason: &str) -> Diagnostic {
    let what = if goal.is_sequence() { "&".to_owned() } else { goal.indicator().to_string() };
    Diagnostic::error(format!("{target} cannot express `{what}`"), goal.span).with_help(reason)
}
