//! A clause's head and guard as a row of checks on slots.

mod guard;

use lfcc_abi::layout::functor;
use lfcc_abi::{Atom, Comparison, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::flat::{Clause, Test};
use crate::procedure::{Kinds, Shape};
use crate::terms::words_up_to;
use crate::{Constant, Span, Term, Variable, is_ground, variables_of};
use guard::{lax_variables, shape_of};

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
