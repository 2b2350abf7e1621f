//! Resolves goals, and expands the control constructs into sequences and boxes. A goal argument that
//! is written out costs no more than a call; any other goes through `'$call'/2`.

use lfcc_abi::layout::boxes::{CATCHES_ARITHMETIC, CATCHES_FAILURE};
use lfcc_abi::{Atom, Primitive};
use lfcc_syntax::{Term as Written, TermKind};

use super::definitions::{Caller, Target};
use super::sharing::Shared;
use super::terms::Variables;
use super::{Resolver, arithmetic, freeze};
use crate::diagnostic::Diagnostic;
use crate::program::{Constant, Goal, GoalKind, Term, Variable};
use crate::source::Span;
use crate::surface::{self, Indicator, span_in};
use crate::{conditional, library, read};

/// How many control constructs may enclose a goal. The later passes visit a goal once for each.
pub const MAX_ENCLOSING: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    Conjunction,
    Sequence,
    Satisfy,
    Wait,
    Call,
    CallWithStatus,
    Not,
    Apply,
    IsPrimitive,
    Clauses,
    Box,
    Pragma,
    Conditional,
    /// `Pattern <= Term`
    Match,
}

impl Control {
    pub const ALL: &[(&str, usize, Control)] = &[
        (",", 2, Control::Conjunction),
        ("&", 2, Control::Sequence),
        ("satisfy", 2, Control::Satisfy),
        ("$satisfy", 2, Control::Satisfy),
        ("wait", 3, Control::Wait),
        ("call", 1, Control::Call),
        ("call", 2, Control::CallWithStatus),
        ("not", 1, Control::Not),
        ("apply", 2, Control::Apply),
        ("primitive", 1, Control::IsPrimitive),
        ("clauses", 2, Control::Clauses),
        ("$box", 3, Control::Box),
        ("@", 2, Control::Pragma),
        ("->", 2, Control::Conditional),
        (";", 2, Control::Conditional),
        ("<=", 2, Control::Match),
    ];

    /// The reader gives `&` an argument for each stage.
    pub fn find(Indicator { name, arity }: Indicator<'_>) -> Option<Control> {
        let arity = if name == "&" { arity.min(2) } else { arity };
        Control::ALL.iter().find(|row| row.0 == name && row.1 == arity).map(|row| row.2)
    }

    /// Whether a meta-call can reach it in a program that does not mention its name.
    pub fn is_core(self) -> bool {
        !matches!(self, Control::Conditional | Control::Match)
    }

    /// How many of its first arguments it runs as they stand.
    pub fn leading_goals(self, arity: usize) -> usize {
        use Control::*;
        match self {
            Conjunction | Sequence => arity,
            Satisfy | Wait | Call | CallWithStatus | Not | Pragma => 1,
            Apply | IsPrimitive | Clauses | Box | Conditional | Match => 0,
        }
    }
}

/// A goal of a clause, or a term that stands for one.
#[derive(Clone, Copy)]
pub struct Call<'c> {
    /// The `m` of `m:goal`.
    pub module: Option<&'c str>,
    pub name: &'c str,
    pub arguments: &'c [Written],
    pub span: Span,
}

impl<'c> Call<'c> {
    pub fn indicator(&self) -> Indicator<'c> {
        Indicator { name: self.name, arity: self.arguments.len() }
    }
}

/// Resolves the goals of one clause.
pub struct Expander<'r, 'a> {
    pub resolver: &'r mut Resolver<'a>,
    pub caller: Caller<'r>,
    pub variables: Variables<'r>,
    /// Found when the first conditional needs it.
    pub shared: Option<Shared>,
    /// In a clause of `'$call'/2`, the variable that holds the module of its goal arguments.
    pub module: Option<Term>,
    /// How many control constructs enclose the goal at hand.
    pub enclosing: usize,
}

impl Expander<'_, '_> {
    pub fn goals(&mut self, goals: &[surface::Goal]) -> Vec<Goal> {
        let mut resolved = Vec::new();
        for surface::Goal { module, name, arguments, span, .. } in goals {
            let call = Call { module: module.as_deref(), name, arguments, span: *span };
            self.call(call, &mut resolved);
        }
        resolved
    }

    fn call(&mut self, call: Call<'_>, out: &mut Vec<Goal>) {
        let definitions = self.resolver.definitions;
        let kind = match definitions.find(self.caller, call.module, call.indicator()) {
            Some(Target::Definition(index)) => {
                let mut arguments = self.terms(call.arguments);
                if definitions.is_common(index) {
                    for position in library::goal_arguments(call.indicator()) {
                        let parts = vec![self.module_of(call), arguments[position].clone()];
                        arguments[position] = Term::Compound(Atom::COLON, parts);
                    }
                }
                GoalKind::Call(self.resolver.reach(index), arguments)
            }
            Some(Target::Primitive(Primitive::True)) => return,
            Some(Target::Primitive(primitive)) => {
                let arguments = self.terms(call.arguments);
                arithmetic::check(primitive, call, &self.resolver.atoms, self.resolver.diagnostics);
                GoalKind::Primitive(primitive, arguments)
            }
            Some(Target::Control(control)) => return self.control(control, call, out),
            Some(Target::Prolog) => {
                let arguments = self.terms(call.arguments);
                let goal = freeze::callable(call.name, arguments, &mut self.resolver.atoms);
                self.resolver.support("$prolog_call", vec![goal])
            }
            // The file that is missing may define it.
            None if self.resolver.prolog.is_incomplete => return,
            None => {
                let error = self.resolver.undefined.explain(call, self.caller, definitions);
                return self.resolver.diagnostics.extend(error);
            }
        };
        out.push(Goal { kind, span: call.span });
    }

    fn control(&mut self, control: Control, call: Call<'_>, out: &mut Vec<Goal>) {
        let Call { arguments, span, .. } = call;
        match control {
            Control::Conjunction | Control::Call => {
                arguments.iter().for_each(|goal| self.argument(goal, call, out));
            }
            Control::Sequence => {
                // A chain is one sequence, however long.
                let (mut stages, mut rest) = (Vec::new(), arguments);
                while let [first, last] = rest
                    && let Some(("&", inner @ [_, _, ..])) = last.callable()
                {
                    stages.push(self.stage(first, call));
                    rest = inner;
                }
                stages.extend(rest.iter().map(|stage| self.stage(stage, call)));
                sequence(stages, span, out);
            }
            Control::Satisfy => {
                let stages =
                    vec![self.stage(&arguments[0], call), self.signal(&arguments[1], span)];
                sequence(stages, span, out);
            }
            Control::Wait => {
                let after = self.term(&arguments[1]);
                let mut is_ground = true;
                after.for_each_variable(&mut |_| is_ground = false);
                let waiting = (!is_ground).then(|| primitive(Primitive::Ground, vec![after], span));
                let goals = self.stage(&arguments[0], call);
                let signal = self.signal(&arguments[2], span);
                sequence(vec![Vec::from_iter(waiting), goals, signal], span, out);
            }
            Control::CallWithStatus | Control::Not => {
                let outcome = self.variables.fresh("_");
                out.push(self.boxed(CATCHES_FAILURE | CATCHES_ARITHMETIC, 0, outcome, call));
                let name = if control == Control::Not { "$not" } else { "$status" };
                let last = self.term(&arguments[arguments.len() - 1]);
                out.push(self.support(name, vec![Term::Variable(outcome), last], span));
            }
            Control::Conditional => self.choice(call, out),
            Control::Match => {
                let sides = vec![self.term(&arguments[1]), self.term(&arguments[0])];
                out.push(primitive(Primitive::OneWay, sides, span));
            }
            Control::Pragma => self.pragma(call, out),
            Control::Apply => self.apply(call, out),
            Control::IsPrimitive => self.when_bound("$primitive", call, out),
            Control::Clauses => self.when_bound("$clauses", call, out),
            Control::Box => match (&arguments[0].kind, self.term(&arguments[2])) {
                (&TermKind::Integer(flags @ 0..), Term::Variable(outcome)) => {
                    out.push(self.boxed(flags as u64, 1, outcome, call));
                }
                _ => self.error("a box takes an integer, a goal and a new variable", span),
            },
        }
    }

    /// Resolves a term that `outer` runs as a goal.
    fn argument(&mut self, goal: &Written, outer: Call<'_>, out: &mut Vec<Goal>) {
        let span = span_in(outer.span.file, goal.span);
        let call = Call { span, arguments: std::slice::from_ref(goal), ..outer };
        match goal.callable() {
            Some((":", [module, inner])) => match module.atom() {
                Some(name) if self.resolver.definitions.is_module(name) || !is_variable(inner) => {
                    self.argument(inner, Call { module: Some(name), ..call }, out);
                }
                None if !is_variable(module) => self.error("a module's name is an atom", span),
                _ => self.when_bound("$call", call, out),
            },
            Some((name, arguments)) if name != "[]" => {
                self.call(Call { name, arguments, ..call }, out);
            }
            _ if is_variable(goal) => self.when_bound("$call", call, out),
            _ => self.error("only an atom, a structure or a variable can be a goal", span),
        }
    }

    fn stage(&mut self, goal: &Written, outer: Call<'_>) -> Vec<Goal> {
        let mut goals = Vec::new();
        if self.enclosing == MAX_ENCLOSING {
            self.report_nesting(outer.span);
            return goals;
        }
        self.enclosing += 1;
        self.argument(goal, outer, &mut goals);
        self.enclosing -= 1;
        goals
    }

    pub fn report_nesting(&mut self, outer: Span) {
        let message = format!("control constructs nest more than {MAX_ENCLOSING} deep");
        let error = Diagnostic::error(message, Span { end: outer.start, ..outer })
            .with_help("move the inner goals to a relation of their own");
        if self.resolver.diagnostics.last() != Some(&error) {
            self.resolver.diagnostics.push(error);
        }
    }

    /// A goal `->` or `;`. It is interpreted if its arms are not known until it runs.
    fn choice(&mut self, call: Call<'_>, out: &mut Vec<Goal>) {
        match (conditional::arms(call.name, call.arguments), self.variables.clause) {
            (Some(arms), Some(clause)) => out.extend(self.conditional(&arms, call, clause)),
            _ if is_variable(&call.arguments[0]) => {
                let parts = self.terms(call.arguments);
                let goal = freeze::callable(call.name, parts, &mut self.resolver.atoms);
                let arguments = vec![self.module_of(call), goal];
                out.push(self.support("$conditional", arguments, call.span));
            }
            _ => self.resolver.diagnostics.push(read::disjunction(call.span)),
        }
    }

    fn boxed(&mut self, flags: u64, position: usize, outcome: Variable, call: Call<'_>) -> Goal {
        let goals = self.stage(&call.arguments[position], call);
        Goal { kind: GoalKind::Box { flags, goals, outcome }, span: call.span }
    }

    /// `Flag = true`, or nothing if nobody could tell, which leaves the goal before it a last call.
    fn signal(&mut self, flag: &Written, span: Span) -> Vec<Goal> {
        if matches!(&flag.kind, TermKind::Variable(name) if self.variables.occurs_once(name)) {
            return Vec::new();
        }
        vec![primitive(Primitive::Unify, vec![self.term(flag), Term::atom(Atom::TRUE)], span)]
    }

    /// `Goal@Pragma`. A node is only a hint, since goals spread over the workers by themselves.
    fn pragma(&mut self, call: Call<'_>, out: &mut Vec<Goal>) {
        let (kind, amount) = match call.arguments[1].callable() {
            Some(("node", [_])) => return self.argument(&call.arguments[0], call, out),
            Some(("priority", [amount])) => ("absolute", self.term(amount)),
            Some(("lower_priority", [amount])) => ("lower", self.term(amount)),
            Some(("lower_priority", [])) => ("lower", Term::Constant(Constant::Integer(1))),
            _ => {
                let message = "after `@` comes `priority(P)`, `lower_priority`, `lower_priority(N)` or `node(N)`";
                return self.error(message, span_in(call.span.file, call.arguments[1].span));
            }
        };
        let arguments = vec![Term::atom(self.resolver.atoms.intern(kind)), amount];
        let stages = vec![
            vec![primitive(Primitive::Priority, arguments, call.span)],
            self.stage(&call.arguments[0], call),
        ];
        sequence(stages, call.span, out);
    }

    fn apply(&mut self, call: Call<'_>, out: &mut Vec<Goal>) {
        match (call.arguments[0].callable(), &call.arguments[1].kind) {
            (Some((name, first)), TermKind::List(more, None)) if name != ":" => {
                let kind = TermKind::Compound(name.to_owned(), [first, more].concat());
                self.argument(&Written { kind, span: call.arguments[0].span }, call, out);
            }
            _ => self.when_bound("$apply", call, out),
        }
    }

    /// Calls a relation of `lib/control.lf` with the module and the arguments of `call`. The caller
    /// waits for the first itself, so that a deadlock is reported at its own position.
    fn when_bound(&mut self, name: &str, call: Call<'_>, out: &mut Vec<Goal>) {
        let mut arguments = self.terms(call.arguments);
        let waiting = matches!(arguments[0], Term::Variable(_))
            .then(|| primitive(Primitive::Wait, vec![arguments[0].clone()], call.span));
        arguments.insert(0, self.module_of(call));
        let goal = self.support(name, arguments, call.span);
        sequence(vec![Vec::from_iter(waiting), vec![goal]], call.span, out);
    }

    fn support(&mut self, name: &str, arguments: Vec<Term>, span: Span) -> Goal {
        Goal { kind: self.resolver.support(name, arguments), span }
    }

    fn module_of(&mut self, call: Call<'_>) -> Term {
        let name = call.module.unwrap_or(self.caller.module);
        self.module.clone().unwrap_or_else(|| Term::atom(self.resolver.atoms.intern(name)))
    }

    fn term(&mut self, written: &Written) -> Term {
        self.variables.term(written, &mut self.resolver.atoms)
    }

    pub fn terms(&mut self, written: &[Written]) -> Vec<Term> {
        self.variables.terms(written, &mut self.resolver.atoms)
    }

    pub fn error(&mut self, message: &str, span: Span) {
        self.resolver.diagnostics.push(Diagnostic::error(message, span));
    }
}

fn is_variable(term: &Written) -> bool {
    matches!(term.kind, TermKind::Variable(_))
}

fn primitive(primitive: Primitive, arguments: Vec<Term>, span: Span) -> Goal {
    Goal { kind: GoalKind::Primitive(primitive, arguments), span }
}

/// Leaves out empty stages, and takes in a last stage that is itself a sequence.
fn sequence(mut stages: Vec<Vec<Goal>>, span: Span, out: &mut Vec<Goal>) {
    stages.retain(|stage| !stage.is_empty());
    if stages.len() < 2 {
        return out.extend(stages.into_iter().flatten());
    }
    if let Some([Goal { kind: GoalKind::Sequence(inner), .. }]) =
        stages.last_mut().map(Vec::as_mut_slice)
    {
        let inner = std::mem::take(inner);
        stages.pop();
        stages.extend(inner);
    }
    out.push(Goal { kind: GoalKind::Sequence(stages), span });
}
