//! A clause's head and guard as a row of checks on slots.

use lfcc_abi::layout::functor;
use lfcc_abi::{Atom, Class, Comparison, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::flat::{Clause, Test};
use crate::modes::outputs_of;
use crate::procedure::{Kinds, Shape};
use crate::terms::{as_variable, rewrite, words_up_to};
use crate::{Constant, Span, Term, Variable, is_ground, variables_of};

/// A ground pattern of this many words is compared with a constant rather than taken apart.
const LARGE_PATTERN: usize = 32;
/// A body reuses a matched term of fewer words than this rather than build its like.
pub(crate) const LARGEST_REUSED: usize = 32;

/// Gives the same slot to the same value in every clause, so that clauses can share checks.
pub(super) struct Slots {
    pub(super) count: u32,
    known: FxHashMap<Content, Variable>,
}

#[derive(PartialEq, Eq, Hash)]
enum Content {
    Field(Variable, usize),
    Value(Term),
    /// The output with this index of a primitive. Each of its new variables is `None`.
    Output(Primitive, Vec<Option<Term>>, usize),
}

impl Slots {
    pub(super) fn new(arity: usize) -> Slots {
        Slots { count: arity as u32, known: FxHashMap::default() }
    }

    fn of(&mut self, content: Content) -> Variable {
        let slot = *self.known.entry(content).or_insert(Variable(self.count));
        self.count = self.count.max(slot.0 + 1);
        slot
    }

    /// For what a guard builds for its own use.
    fn unshared(&mut self) -> Variable {
        self.count += 1;
        Variable(self.count - 1)
    }
}

#[derive(PartialEq)]
pub(super) enum Question {
    Shape(Variable, Shape),
    Kind(Variable, Kinds),
    /// Whether the slot is bound now, and the answer that the clause wants. It never waits.
    Bound(Variable, bool),
    Compare(Term, Term, Comparison),
    Evaluate(Variable, Term),
    /// A primitive, and whether the clause wants it to succeed.
    Primitive(Primitive, Vec<Term>, bool),
    /// A primitive that only computes these slots, which are among its arguments, and checks any other output.
    Compute(Primitive, Vec<Term>, Vec<Variable>),
    Define(Variable, Option<Term>),
    /// Holds once the checks that it comes after do.
    Join,
}

pub(super) struct Check {
    pub(super) question: Question,
    /// Earlier checks that must have succeeded before this one may fail or wait.
    pub(super) after: Vec<u32>,
    /// For a shape, the fields that later checks use.
    pub(super) fields: Vec<(usize, Variable)>,
    /// It compares what earlier checks have found to be numbers, so it can neither wait nor meet an error.
    pub(super) is_total: bool,
    pub(super) span: Span,
}

pub(super) struct Row {
    pub(super) checks: Vec<Check>,
    pub(super) group: usize,
}

/// What a body may assume once its clause is chosen.
#[derive(Default)]
pub(crate) struct Bindings {
    /// The slot of each variable of the head and the guard.
    pub(crate) slots: FxHashMap<Variable, Variable>,
    /// The slots that the tree has not loaded: each is a field of a parent with a shape.
    pub(crate) unloaded: FxHashMap<Variable, (Variable, Shape, usize)>,
    /// The slot that matched each small pattern.
    pub(crate) matched: FxHashMap<Term, Variable>,
}

struct Builder<'a> {
    slots: &'a mut Slots,
    checks: Vec<Check>,
    bindings: Bindings,
    /// The check after which each slot may be used.
    providers: FxHashMap<Variable, u32>,
    /// The check that has found a slot to hold a number.
    numbers: FxHashMap<Variable, u32>,
    /// What every new check comes after.
    barriers: Vec<u32>,
    span: Span,
}

impl Row {
    pub(super) fn new(clause: &Clause, group: usize, slots: &mut Slots) -> (Row, Bindings) {
        let mut builder = Builder {
            slots,
            checks: Vec::new(),
            bindings: Bindings::default(),
            providers: FxHashMap::default(),
            numbers: FxHashMap::default(),
            barriers: Vec::new(),
            span: clause.span,
        };
        for (index, pattern) in (0..).zip(&clause.head) {
            builder.pattern(Variable(index), pattern);
        }
        builder
            .bindings
            .slots
            .extend(clause.aliases.iter().map(|&(index, alias)| (alias, Variable(index as u32))));
        builder.barriers = vec![builder.join(0)];
        // New variables come just before the test that introduces them.
        let lax = lax_variables(&clause.guard);
        for tests in clause.guard.split_inclusive(|(test, _)| !matches!(test, Test::Fresh(_))) {
            builder.span = tests[tests.len() - 1].1;
            let is_lax =
                |(test, _): &(Test, Span)| matches!(test, Test::Fresh(new) if lax.contains(new));
            if tests.iter().any(is_lax) || builder.computation(tests).is_none() {
                tests.iter().for_each(|(test, _)| builder.test(test));
            }
        }
        builder.load_examined_fields();
        (Row { checks: builder.checks, group }, builder.bindings)
    }
}

impl Question {
    fn operands(&self) -> Vec<Variable> {
        match self {
            Question::Shape(slot, _) | Question::Kind(slot, _) | Question::Bound(slot, _) => {
                vec![*slot]
            }
            Question::Compare(left, right, _) => variables_of([left, right]),
            Question::Evaluate(_, term) => variables_of([term]),
            Question::Primitive(_, arguments, _) => variables_of(arguments),
            Question::Compute(_, arguments, outputs) => {
                variables_of(arguments).into_iter().filter(|slot| !outputs.contains(slot)).collect()
            }
            Question::Define(_, term) => variables_of(term),
            Question::Join => Vec::new(),
        }
    }
}

/// The variables that some test, other than the one that introduces them, may bind or fail without. That test must
/// still be tried while they are unbound.
fn lax_variables(guard: &[(Test, Span)]) -> FxHashSet<Variable> {
    let (mut lax, mut new) = (FxHashSet::default(), Vec::new());
    for (test, _) in guard {
        let inside = |term: &Term| {
            if as_variable(term).is_some() { Vec::new() } else { variables_of([term]) }
        };
        let found = match test {
            Test::Fresh(variable) => {
                new.push(*variable);
                continue;
            }
            Test::Evaluate(..) => Vec::new(),
            Test::Define(_, term) => variables_of([term]),
            Test::Match(term, _) => inside(term),
            Test::Primitive(primitive, _) if primitive.comparison().is_some() => Vec::new(),
            Test::Primitive(Primitive::Var | Primitive::Instantiated, terms) => variables_of(terms),
            Test::Primitive(primitive, terms) if primitive.class() == Class::Test => {
                terms.iter().flat_map(inside).collect()
            }
            Test::Primitive(_, terms) => variables_of(terms),
        };
        lax.extend(found.into_iter().filter(|variable| !new.contains(variable)));
        new.clear();
    }
    lax
}

fn shape_of(term: &Term) -> Option<Shape> {
    match term {
        Term::Constant(Constant::Integer(value)) => Some(Shape::Integer(*value)),
        Term::Constant(Constant::Atom(atom)) => Some(Shape::Atom(*atom)),
        _ => None,
    }
}

impl Builder<'_> {
    fn add(&mut self, question: Question) -> u32 {
        let providers =
            question.operands().into_iter().filter_map(|slot| self.providers.get(&slot).copied());
        let after = providers.chain(self.barriers.iter().copied()).collect();
        self.checks.push(Check {
            question,
            after,
            fields: Vec::new(),
            is_total: false,
            span: self.span,
        });
        self.checks.len() as u32 - 1
    }

    /// A check that holds when all those from `first` on do.
    fn join(&mut self, first: usize) -> u32 {
        let join = self.add(Question::Join);
        self.checks[join as usize].after.extend(first as u32..join);
        join
    }

    /// Checks the shape of a slot, and gives the slots of its fields.
    fn shape(&mut self, slot: Variable, shape: Shape, arity: usize) -> Vec<Variable> {
        let check = self.add(Question::Shape(slot, shape));
        (0..arity)
            .map(|index| {
                let field = self.slots.of(Content::Field(slot, index));
                self.providers.insert(field, check);
                self.bindings.unloaded.insert(field, (slot, shape, index));
                self.checks[check as usize].fields.push((index, field));
                field
            })
            .collect()
    }

    fn identical(&mut self, slot: Variable, term: Term) {
        self.add(Question::Primitive(Primitive::Identical, vec![Term::Variable(slot), term], true));
    }

    /// A slot with the same value, which is an ordinary structure even if that is an updated vector.
    fn plain_vector(&mut self, slot: Variable, length: usize) -> Variable {
        let plain = self.in_slot(None);
        let arguments = vec![
            Term::Variable(slot),
            Term::Constant(Constant::Integer(length as i64)),
            Term::Variable(plain),
        ];
        let check = self.add(Question::Primitive(Primitive::PlainVector, arguments, true));
        self.providers.insert(plain, check);
        plain
    }

    fn pattern(&mut self, mut slot: Variable, pattern: &Term) {
        let words = words_up_to(pattern, LARGE_PATTERN.max(LARGEST_REUSED));
        if (1..LARGEST_REUSED).contains(&words) {
            self.bindings.matched.insert(pattern.clone(), slot);
        }
        match pattern {
            Term::Variable(variable) => match self.bindings.slots.get(variable) {
                Some(&first) => self.identical(first, Term::Variable(slot)),
                None => _ = self.bindings.slots.insert(*variable, slot),
            },
            Term::Constant(_) => match shape_of(pattern) {
                Some(shape) => _ = self.shape(slot, shape, 0),
                None => self.identical(slot, pattern.clone()),
            },
            _ if words >= LARGE_PATTERN && is_ground(pattern) => {
                self.identical(slot, pattern.clone())
            }
            Term::Compound(name, arguments) => {
                if *name == Atom::VECTOR && arguments.len() > functor::LONGEST_PLAIN_VECTOR {
                    slot = self.plain_vector(slot, arguments.len());
                }
                let fields =
                    self.shape(slot, Shape::Structure(*name, arguments.len()), arguments.len());
                fields
                    .into_iter()
                    .zip(arguments)
                    .for_each(|(field, argument)| self.pattern(field, argument));
            }
            Term::List(elements, tail) => {
                for (index, element) in elements.iter().enumerate() {
                    if index > 0 && words < LARGEST_REUSED {
                        self.bindings
                            .matched
                            .insert(Term::List(elements[index..].to_vec(), tail.clone()), slot);
                    }
                    let fields = self.shape(slot, Shape::List, 2);
                    self.pattern(fields[0], element);
                    slot = fields[1];
                }
                self.pattern(slot, tail);
            }
        }
    }

    /// A term of the clause, in slots.
    fn translate(&self, term: &Term) -> Term {
        rewrite(term, &mut |part| {
            as_variable(part).map(|variable| Term::Variable(self.bindings.slots[&variable]))
        })
    }

    /// A slot that holds a term of slots, or else a fresh variable.
    fn in_slot(&mut self, term: Option<Term>) -> Variable {
        term.as_ref().and_then(as_variable).unwrap_or_else(|| {
            let slot = self.slots.unshared();
            let check = self.add(Question::Define(slot, term));
            self.providers.insert(slot, check);
            slot
        })
    }

    /// Makes one check, which clauses can share, of some new variables and a primitive that computes them.
    fn computation(&mut self, tests: &[(Test, Span)]) -> Option<()> {
        let ((Test::Primitive(primitive, arguments), _), fresh) = tests.split_last()? else {
            return None;
        };
        let positions = match primitive {
            Primitive::Functor => &[1, 2],
            // Its output has variables of its own, which a guard might bind.
            Primitive::Melt => return None,
            _ => outputs_of(*primitive),
        };
        let is_new = |term: &Term| {
            as_variable(term).is_some_and(|it| !self.bindings.slots.contains_key(&it))
        };
        let new: Vec<usize> =
            positions.iter().copied().filter(|&at| is_new(&arguments[at])).collect();
        let mentions =
            variables_of(arguments).into_iter().filter(|&it| is_new(&Term::Variable(it)));
        if new.is_empty()
            || new.len() != fresh.len()
            || new.len() != mentions.count()
            || !positions.iter().all(|at| new.contains(at) || is_ground(&arguments[*at]))
        {
            return None;
        }
        let known = arguments.iter().map(|term| (!is_new(term)).then(|| self.translate(term)));
        let known: Vec<Option<Term>> = known.collect();
        let output = |&at: &usize| self.slots.of(Content::Output(*primitive, known.clone(), at));
        let outputs: Vec<Variable> = new.iter().map(output).collect();
        let variables = new.iter().filter_map(|&at| as_variable(&arguments[at]));
        self.bindings.slots.extend(variables.zip(outputs.iter().copied()));
        let arguments = arguments.iter().map(|argument| self.translate(argument)).collect();
        let check = self.add(Question::Compute(*primitive, arguments, outputs.clone()));
        self.providers.extend(outputs.into_iter().map(|slot| (slot, check)));
        Some(())
    }

    fn test(&mut self, test: &Test) {
        match test {
            Test::Fresh(variable) => {
                let slot = self.in_slot(None);
                self.bindings.slots.insert(*variable, slot);
            }
            Test::Define(variable, term) => {
                let slot = self.in_slot(Some(self.translate(term)));
                self.bindings.slots.insert(*variable, slot);
            }
            Test::Evaluate(variable, expression) => {
                let expression = self.translate(expression);
                let slot = self.slots.of(Content::Value(expression.clone()));
                let check = self.add(Question::Evaluate(slot, expression));
                self.providers.insert(slot, check);
                self.bindings.slots.insert(*variable, slot);
            }
            Test::Match(term, pattern) => {
                let first = self.checks.len();
                self.match_term(&self.translate(term), pattern);
                let join = self.join(first);
                for variable in variables_of([pattern]) {
                    let slot = self.bindings.slots[&variable];
                    if self.providers.get(&slot).is_some_and(|&provider| provider as usize >= first)
                    {
                        self.providers.insert(slot, join);
                    }
                }
            }
            Test::Primitive(primitive, arguments) => {
                self.primitive(
                    *primitive,
                    arguments.iter().map(|argument| self.translate(argument)).collect(),
                );
            }
        }
    }

    /// Matches without building the parts of `term` that the pattern would take apart again.
    fn match_term(&mut self, term: &Term, pattern: &Term) {
        match (term, pattern) {
            (Term::Compound(name, terms), Term::Compound(other, patterns))
                if name == other && terms.len() == patterns.len() =>
            {
                terms
                    .iter()
                    .zip(patterns)
                    .for_each(|(term, pattern)| self.match_term(term, pattern));
            }
            _ => {
                let slot = self.in_slot(Some(term.clone()));
                self.pattern(slot, pattern);
            }
        }
    }

    fn primitive(&mut self, primitive: Primitive, mut arguments: Vec<Term>) {
        let question = if let Some(kinds) = Kinds::accepted_by(primitive) {
            Question::Kind(self.in_slot(arguments.pop()), kinds)
        } else if let Some(comparison) = primitive.comparison() {
            Self::comparison(&arguments[0], &arguments[1], comparison)
        } else {
            match primitive {
                Primitive::True => return,
                Primitive::Var => Question::Bound(self.in_slot(arguments.pop()), false),
                Primitive::Instantiated => Question::Bound(self.in_slot(arguments.pop()), true),
                Primitive::NotIdentical | Primitive::NotUnifiable => {
                    Question::Primitive(Primitive::Identical, arguments, false)
                }
                Primitive::Identical => match (as_variable(&arguments[0]), shape_of(&arguments[1]))
                {
                    (Some(slot), Some(shape)) => Question::Shape(slot, shape),
                    _ => Question::Primitive(primitive, arguments, true),
                },
                _ => Question::Primitive(primitive, arguments, true),
            }
        };
        let check = self.add(question);
        self.follow_numbers(check);
    }

    /// KL1 tests the type of each operand first. While such a test waits, the comparison need not be tried.
    fn follow_numbers(&mut self, index: u32) {
        let check = &mut self.checks[index as usize];
        match &check.question {
            Question::Kind(slot, kinds) if kinds.are_numbers() => {
                _ = self.numbers.insert(*slot, index)
            }
            Question::Compare(left, right, _) => {
                let tests = variables_of([left, right])
                    .into_iter()
                    .filter_map(|slot| self.numbers.get(&slot));
                check.after.extend(tests);
                check.is_total = [left, right].into_iter().all(|side| match side {
                    Term::Variable(slot) => self.numbers.contains_key(slot),
                    _ => matches!(side, Term::Constant(Constant::Integer(_) | Constant::Float(_))),
                });
            }
            _ => {}
        }
    }

    /// Orders the sides, so that `X < Y` and `Y =< X` ask the same question.
    fn comparison(left: &Term, right: &Term, comparison: Comparison) -> Question {
        let key = |side: &Term| (is_ground(side), variables_of([side]));
        if key(right) < key(left) {
            return Self::comparison(right, left, comparison.mirrored());
        }
        Question::Compare(left.clone(), right.clone(), comparison)
    }

    /// The tree loads the fields that it examines, and leaves the others to the body.
    fn load_examined_fields(&mut self) {
        let examined: FxHashSet<Variable> =
            self.checks.iter().flat_map(|check| check.question.operands()).collect();
        self.bindings.unloaded.retain(|slot, _| !examined.contains(slot));
        for check in &mut self.checks {
            check.fields.retain(|(_, slot)| examined.contains(slot));
        }
    }
}
