//! Turns a checked program into the form that runs.

use std::collections::BTreeMap;

use lfcc_abi::layout::{Descriptor, trace};
use lfcc_abi::sites::Call;
use lfcc_abi::{Atom, Class, Primitive};
use lfcc_frontend::atoms::Atoms;
use lfcc_frontend::guard;
use lfcc_frontend::program::{self, Constant, GoalKind, Program, RelationId};
use lfcc_frontend::sites::{Appearance, Sites};
use lfcc_frontend::source::Span;
use lfcc_rt::{Allocate, Permanent, Resume, Term, Trusted, primitives};

use crate::code::{self, Clause, Continuation, Link, Pattern, Relation, Sequence, Step};
use crate::sites::{self, Site};
use crate::{race, reduce, sequence};

/// Gives the descriptor of the entry, and adds the names of the primitives in use to the atoms.
pub fn program(program: &mut Program) -> &'static Trusted<Descriptor> {
    let links: &'static [Link] =
        Vec::leak(program.relations.iter().map(|_| Link::default()).collect());
    if lfcc_rt::trace::is_requested() {
        program.atoms.intern(trace::PREFIX);
    }
    let sites = &Sites::of(program);
    let (calls, mut atoms) = (sites::table(program, sites), sites.atoms.clone());
    for (id, link) in (0..).map(RelationId).zip(links) {
        let (atoms, occurrences) = (&mut atoms, Vec::new());
        let mut preparer = Preparer { links, program, sites, calls, atoms, id, occurrences };
        link.0.get_or_init(|| preparer.relation(program.relation(id), link));
    }
    program.atoms = atoms;
    &links[program.entry.relation.index()].relation().call
}

struct Preparer<'a> {
    links: &'static [Link],
    program: &'a Program,
    sites: &'a Sites<'a>,
    calls: &'static [Trusted<Call>],
    atoms: &'a mut Atoms,
    /// The relation at hand.
    id: RelationId,
    /// How often each variable occurs in the clause at hand.
    occurrences: Vec<usize>,
}

impl Preparer<'_> {
    fn relation(&mut self, relation: &program::Relation, link: &'static Link) -> Relation {
        let mut groups: Vec<Vec<Clause>> = (relation.groups.iter())
            .map(|group| group.iter().map(|clause| self.clause(clause)).collect())
            .collect();
        let is_flat = |group: &&Vec<Clause>| group.iter().all(|clause| clause.deep.is_empty());
        let first_deep_group = groups.iter().take_while(is_flat).count();
        let data = std::ptr::from_ref(link) as usize;
        let shown = self.sites.relation(self.id);
        let mut call = self.descriptor(reduce::resume, data, shown, relation.arity, relation.span);
        if lfcc_rt::trace::is_requested() && !relation.is_hidden(self.atoms) {
            let name = format!("{}{}", trace::PREFIX, relation.full_name(self.atoms));
            let flags = call.flags | trace::flags(self.atoms.intern(&name));
            // SAFETY: it differs from a trusted one only in the relation that it is traced as.
            call = unsafe { Trusted::new(Descriptor { flags, ..*call }) };
            for (code, clause) in groups.iter_mut().flatten().zip(relation.groups.iter().flatten())
            {
                let place = self.program.sources.position(clause.span);
                let (file, line, column) = (clause.span.file.0, place.line, place.column);
                let placed = Descriptor { file, line, column, ..*call };
                // SAFETY: it differs from a trusted one only in its place.
                code.traced = Some(Box::new(unsafe { Trusted::new(placed) }));
            }
        }
        let race = Descriptor {
            resume: race::resume as Resume as usize,
            arity: relation.arity + race::SAVED_ARGUMENTS,
            ..*call
        };
        // SAFETY: `race::resume` takes the same data as the call, and that many more arguments.
        let race = unsafe { Trusted::new(race) };
        let (number, calls) = (self.id.0, self.calls);
        Relation { number, calls, arity: relation.arity, groups, first_deep_group, call, race }
    }

    fn clause(&mut self, clause: &program::Clause) -> Clause {
        let guard = guard::split(clause);
        let mut in_head = vec![false; clause.variables.len()];
        for argument in &clause.head {
            argument.for_each_variable(&mut |variable| in_head[variable.index()] = true);
        }
        self.occurrences = in_head.iter().map(|&is| usize::from(is)).collect();
        for goal in clause.guard.iter().chain(&clause.body) {
            goal.for_each_variable(&mut |variable| self.occurrences[variable.index()] += 1);
        }
        let holders = holders(&guard.flat, clause.variables.len());
        let mut flat: Vec<(Turn, code::Primitive)> = (guard.flat.iter())
            .map(|goal| match &goal.kind {
                GoalKind::Primitive(primitive, arguments) => {
                    let mut code = self.primitive(*primitive, arguments, goal.span);
                    if *primitive == Primitive::OneWay && is_apart(arguments, &in_head, &holders) {
                        code.function = primitives::one_way_apart;
                    }
                    (Turn::of(*primitive, arguments, &in_head), code)
                }
                _ => unreachable!("only a primitive is flat"),
            })
            .collect();
        flat.sort_by_key(|&(turn, _)| turn);
        Clause {
            slots: clause.variables.len(),
            head: patterns(&clause.head, Place::Head),
            binders: flat.partition_point(|&(turn, _)| turn < Turn::Binder),
            flat: flat.into_iter().map(|(_, primitive)| primitive).collect(),
            deep: guard.deep.iter().map(|goal| self.step(goal)).collect(),
            body: self.steps(&clause.body),
            traced: None,
        }
    }

    fn steps(&mut self, goals: &[program::Goal]) -> Vec<Step> {
        goals.iter().map(|goal| self.step(goal)).collect()
    }

    fn sequence(&mut self, stages: &[Vec<program::Goal>], span: Span) -> Step {
        // The variables that the later stages share with the rest of the clause, and how often each
        // occurs in that rest. Saving their own too would make a long sequence quadratic.
        let (mut used, mut slots) = (BTreeMap::new(), 0);
        let mut steps = self.steps(&stages[stages.len() - 1]);
        for pair in stages.windows(2).rev() {
            for goal in &pair[1] {
                goal.for_each_variable(&mut |variable| {
                    let slot = variable.index();
                    slots = slots.max(slot + 1);
                    let elsewhere = used.entry(slot).or_insert(self.occurrences[slot]);
                    *elsewhere -= 1;
                    if *elsewhere == 0 {
                        used.remove(&slot);
                    }
                });
            }
            let saved = used.keys().copied().collect();
            let rest =
                &*Box::leak(Box::new(Continuation { relation: self.id.0, steps, saved, slots }));
            let data = std::ptr::from_ref(rest) as usize;
            let shown = Appearance {
                template: program::Term::atom(Atom::AMPERSAND),
                flags: Descriptor::HIDDEN | self.sites.flags_at(span),
            };
            let waiting = self.descriptor(sequence::resume, data, &shown, 1 + used.len(), span);
            let first = self.steps(&pair[0]);
            steps = vec![Step::Sequence(Box::new(Sequence { first, rest, waiting }))];
        }
        steps.pop().expect("a sequence has at least two stages")
    }

    fn step(&mut self, goal: &program::Goal) -> Step {
        match &goal.kind {
            GoalKind::Sequence(stages) => self.sequence(stages, goal.span),
            GoalKind::Box { flags, goals, outcome } => {
                Step::Box { flags: *flags, steps: self.steps(goals), outcome: outcome.index() }
            }
            GoalKind::Call(relation, arguments) => {
                let (callee, arguments) =
                    (&self.links[relation.index()], patterns(arguments, Place::Goal));
                let index = self.sites.find(self.id, goal.span, *relation).unwrap_or(u32::MAX);
                Step::Call(Site::new(callee, arguments, index, self.sites, self.calls))
            }
            GoalKind::Primitive(primitive, arguments) => {
                Step::Primitive(self.primitive(*primitive, arguments, goal.span))
            }
        }
    }

    fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &[program::Term],
        span: Span,
    ) -> code::Primitive {
        let function = primitives::function(primitive);
        let shown = self.sites.primitive(primitive, span, self.atoms);
        let resume = primitives::resume_primitive;
        code::Primitive {
            function,
            class: primitive.class(),
            site: self.descriptor(resume, function as usize, &shown, arguments.len(), span),
            arguments: patterns(arguments, Place::Goal),
        }
    }

    fn descriptor(
        &self,
        resume: Resume,
        data: usize,
        shown: &Appearance,
        arity: usize,
        span: Span,
    ) -> Trusted<Descriptor> {
        let position = self.program.sources.position(span);
        let descriptor = Descriptor {
            resume: resume as usize,
            arity,
            data,
            template: template(&shown.template).word(),
            file: span.file.0,
            line: position.line,
            column: position.column,
            flags: shown.flags,
        };
        // SAFETY: the template is outside the heap, and each caller gives the data that its `resume` takes.
        unsafe { Trusted::new(descriptor) }
    }
}

/// For each variable, how often it occurs in flat goals that could put it inside another term.
fn holders(flat: &[&program::Goal], variables: usize) -> Vec<usize> {
    let mut counts = vec![0; variables];
    for goal in flat {
        if let GoalKind::Primitive(primitive, _) = goal.kind
            && primitive.class() != Class::Test
            && !matches!(primitive, Primitive::Assign | Primitive::Is)
        {
            goal.for_each_variable(&mut |variable| counts[variable.index()] += 1);
        }
    }
    counts
}

/// Whether no variable on the right of a flat `=>` can be part of its left. One that occurs twice can,
/// since its first occurrence makes it so.
fn is_apart(sides: &[program::Term], in_head: &[bool], holders: &[usize]) -> bool {
    let mut is_apart = true;
    sides[1].for_each_variable(&mut |variable| {
        is_apart &= !in_head[variable.index()] && holders[variable.index()] == 1;
    });
    is_apart
}

/// When a flat goal is first tried. A guard that is going to fail should leave its caller alone, so
/// the goals that may bind the caller come last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Test,
    Definition,
    Binder,
}

impl Turn {
    fn of(primitive: Primitive, arguments: &[program::Term], in_head: &[bool]) -> Turn {
        let is_local = |&position: &usize| matches!(arguments[position], program::Term::Variable(variable) if !in_head[variable.index()]);
        match primitive.class() {
            Class::Test => Turn::Test,
            _ if primitive == Primitive::OneWay => {
                let mut is_new = true;
                arguments[1]
                    .for_each_variable(&mut |variable| is_new &= !in_head[variable.index()]);
                if is_new { Turn::Definition } else { Turn::Binder }
            }
            _ if primitive.binds().iter().any(is_local) => Turn::Definition,
            _ => Turn::Binder,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Head,
    Goal,
}

fn patterns(terms: &[program::Term], place: Place) -> Vec<Pattern> {
    terms.iter().map(|term| pattern(term, place)).collect()
}

fn pattern(term: &program::Term, place: Place) -> Pattern {
    match term {
        program::Term::Variable(variable) => Pattern::Slot(variable.index()),
        program::Term::Constant(value) => Pattern::Constant(constant(value)),
        program::Term::Compound(name, arguments) => {
            let arguments = patterns(arguments, place);
            match constants(&arguments) {
                Some(values) if place == Place::Goal => {
                    Pattern::Constant(Permanent.compound(*name, &values))
                }
                _ => Pattern::Compound(*name, arguments),
            }
        }
        program::Term::List(elements, tail) => {
            let (elements, tail) = (patterns(elements, place), pattern(tail, place));
            match (constants(&elements), tail) {
                (Some(values), Pattern::Constant(tail)) if place == Place::Goal => {
                    Pattern::Constant(Permanent.list(&values, tail))
                }
                (_, tail) => Pattern::List(elements, Box::new(tail)),
            }
        }
    }
}

/// The values of the patterns, if all are constants.
fn constants(patterns: &[Pattern]) -> Option<Vec<Term>> {
    let value = |pattern: &Pattern| match pattern {
        Pattern::Constant(value) => Some(*value),
        _ => None,
    };
    patterns.iter().map(value).collect()
}

/// A term in which variable `N` has become `'$operand'(N)`.
pub fn template(term: &program::Term) -> Term {
    let all = |terms: &[program::Term]| Vec::from_iter(terms.iter().map(template));
    match term {
        program::Term::Variable(variable) => {
            Permanent.compound(Atom::OPERAND, &[Term::small(variable.0.into())])
        }
        program::Term::Constant(value) => constant(value),
        program::Term::Compound(name, arguments) => Permanent.compound(*name, &all(arguments)),
        program::Term::List(elements, tail) => Permanent.list(&all(elements), template(tail)),
    }
}

fn constant(constant: &Constant) -> Term {
    match constant {
        Constant::Atom(atom) => Term::atom(*atom),
        Constant::Integer(value) => Term::small(*value),
        Constant::BigInteger(value) => Permanent.big_integer(value),
        Constant::Float(bits) => Permanent.float(f64::from_bits(*bits)),
        Constant::String(text) => Permanent.string(text),
    }
}
