//! Guesses which slots hold floats, so that optimistic code can keep them unboxed. It checks each guess,
//! so a wrong one costs only time.
//!
//! Slots between which a term may pass are merged into one class, and so are the same fields of what
//! they hold. A class is of floats if a float is written or computed into it. It is *mixed* if an integer
//! is too, other than a written 0 or 1, with which sums and products of floats often start. One float
//! in a generic structure can reach most of a large program, so what the text shows to be an integer overrules this.

use lfcc_abi::{Atom, Function};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::procedure::{Destination, Kinds, Node, Procedure, Shape, Step};
use crate::{Constant, Module, RelationId, Term, Variable, variables_of};

/// A procedure, and one of its bodies unless the tree is meant.
pub type Scope = (RelationId, Option<usize>);

#[derive(Default)]
pub struct Guesses {
    floats: FxHashSet<(Scope, Variable)>,
    with_floats: FxHashSet<RelationId>,
    mixed: FxHashSet<RelationId>,
}

#[derive(Default)]
struct Class {
    /// The class that it has been merged into.
    merged: Option<usize>,
    fields: FxHashMap<(Shape, usize), usize>,
    has_floats: bool,
    has_integers: bool,
}

#[derive(Default)]
struct Flow<'m> {
    classes: Vec<Class>,
    slots: FxHashMap<(Scope, Variable), usize>,
    /// Each expression, with the class of its value unless it is only compared.
    expressions: Vec<(Scope, &'m Term, Option<usize>)>,
    /// The kinds that a tree tests a slot for.
    tested: FxHashMap<(RelationId, Variable), Kinds>,
}

/// Whether a program's text shows that it computes with floats. If not, no flow need be followed.
fn has_floats(module: &Module<'_>) -> bool {
    fn has_float(term: &Term) -> bool {
        match term {
            Term::Constant(constant) => matches!(constant, Constant::Float(_)),
            Term::Compound(_, parts) | Term::List(parts, _) => parts.iter().any(has_float),
            Term::Variable(_) => false,
        }
    }
    fn gives_float(term: &Term) -> bool {
        match term {
            Term::Constant(Constant::Atom(name)) => Function::find(*name, 0).is_some(),
            Term::Compound(name, arguments) => {
                Function::find(*name, arguments.len()).is_some_and(Function::is_always_real)
                    || arguments.iter().any(gives_float)
            }
            _ => has_float(term),
        }
    }
    module.procedures.iter().flat_map(Procedure::expressions).any(gives_float)
        || module.procedures.iter().flat_map(|procedure| &procedure.bodies).any(|body| {
            let tail = body.tail.iter().flat_map(|tail| &tail.inputs);
            tail.chain(body.results.iter().flatten()).any(has_float)
                || body.steps.iter().any(|(step, _)| match step {
                    Step::Define(_, term) | Step::Unify(_, term) => has_float(term),
                    Step::Call { inputs, .. } => inputs.iter().any(has_float),
                    _ => false,
                })
        })
}

impl Guesses {
    pub fn new(module: &Module<'_>) -> Guesses {
        if !has_floats(module) {
            return Guesses::default();
        }
        let mut flow = Flow::default();
        module.ids().for_each(|id| flow.add_procedure(module, id));
        flow.spread();
        let mut guesses = Guesses::default();
        for (scope, expression, _) in flow.expressions.clone() {
            for operand in flow.possible_floats(scope, expression) {
                let class = flow.slot(scope, operand);
                if flow.classes[class].has_floats {
                    guesses.floats.extend([(scope, operand), flow.key(scope, operand)]);
                    guesses.with_floats.insert(scope.0);
                    guesses.mixed.extend(flow.classes[class].has_integers.then_some(scope.0));
                }
            }
            guesses.with_floats.extend(flow.gives_float(scope, expression).then_some(scope.0));
        }
        guesses
    }

    /// Only of a slot that is an operand of arithmetic in that scope, or for the tree in any.
    pub fn is_float(&self, scope: Scope, slot: Variable) -> bool {
        self.floats.contains(&(scope, slot))
    }

    /// Whether any operand or result of its arithmetic is a float.
    pub fn computes_floats(&self, id: RelationId) -> bool {
        self.with_floats.contains(&id)
    }

    /// Whether it computes with a slot that holds integers at some times and floats at others.
    pub fn is_mixed(&self, id: RelationId) -> bool {
        self.mixed.contains(&id)
    }
}

impl<'m> Flow<'m> {
    fn new_class(&mut self) -> usize {
        self.classes.push(Class::default());
        self.classes.len() - 1
    }

    fn find(&mut self, mut class: usize) -> usize {
        while let Some(next) = self.classes[class].merged {
            self.classes[class].merged = self.classes[next].merged.or(Some(next));
            class = next;
        }
        class
    }

    fn merge(&mut self, first: usize, second: usize) {
        let mut pairs = vec![(first, second)];
        while let Some((first, second)) = pairs.pop() {
            let mut pair = [self.find(first), self.find(second)];
            pair.sort_by_key(|&class| self.classes[class].fields.len());
            let [small, large] = pair;
            if small != large {
                let gone = Class { merged: Some(large), ..Class::default() };
                let Class { fields, has_floats, has_integers, .. } =
                    std::mem::replace(&mut self.classes[small], gone);
                self.classes[large].has_floats |= has_floats;
                self.classes[large].has_integers |= has_integers;
                for (place, field) in fields {
                    pairs.push((*self.classes[large].fields.entry(place).or_insert(field), field));
                }
            }
        }
    }

    /// A body's own slots may have the numbers of another's.
    fn key(&self, scope: Scope, slot: Variable) -> (Scope, Variable) {
        let of_tree = ((scope.0, None), slot);
        if self.slots.contains_key(&of_tree) { of_tree } else { (scope, slot) }
    }

    fn slot(&mut self, scope: Scope, slot: Variable) -> usize {
        let key = self.key(scope, slot);
        let class = self.slots.get(&key).copied().unwrap_or_else(|| self.new_class());
        self.slots.insert(key, class);
        self.find(class)
    }

    fn field(&mut self, parent: usize, shape: Shape, index: usize) -> usize {
        let parent = self.find(parent);
        let known = self.classes[parent].fields.get(&(shape, index)).copied();
        let field = known.unwrap_or_else(|| self.new_class());
        self.classes[parent].fields.insert((shape, index), field);
        field
    }

    fn put(&mut self, scope: Scope, term: &Term, class: usize) {
        match term {
            Term::Variable(slot) => {
                let held = self.slot(scope, *slot);
                self.merge(held, class);
            }
            Term::Constant(constant) => {
                let class = self.find(class);
                self.classes[class].has_floats |= matches!(constant, Constant::Float(_));
                self.classes[class].has_integers |=
                    matches!(constant, Constant::Integer(..0 | 2..));
            }
            Term::Compound(name, arguments) => {
                for (index, argument) in arguments.iter().enumerate() {
                    let field = self.field(class, Shape::Structure(*name, arguments.len()), index);
                    self.put(scope, argument, field);
                }
            }
            Term::List(elements, tail) => {
                let [head, rest] = [0, 1].map(|index| self.field(class, Shape::List, index));
                self.merge(class, rest);
                elements.iter().for_each(|element| self.put(scope, element, head));
                self.put(scope, tail, class);
            }
        }
    }

    fn load(
        &mut self,
        scope: Scope,
        slot: Variable,
        parent: Variable,
        (shape, index): (Shape, usize),
    ) {
        let parent = self.slot(scope, parent);
        let field = self.field(parent, shape, index);
        self.put(scope, &Term::Variable(slot), field);
    }

    fn define(&mut self, scope: Scope, slot: Variable, term: &Term) {
        let class = self.slot(scope, slot);
        self.put(scope, term, class);
    }

    fn evaluate(&mut self, scope: Scope, slot: Variable, expression: &'m Term) {
        let class = self.slot(scope, slot);
        self.expressions.push((scope, expression, Some(class)));
    }

    /// `arguments` are in the order of a goal record.
    fn call(&mut self, module: &Module<'_>, scope: Scope, callee: RelationId, arguments: &[Term]) {
        let procedure = &module.procedures[callee.index()];
        let outputs = procedure.record_order().skip(procedure.inputs().count());
        for (parameter, argument) in procedure.parameters().chain(outputs).zip(arguments) {
            let class = self.slot((callee, None), parameter);
            self.put(scope, argument, class);
        }
    }

    fn add_procedure(&mut self, module: &'m Module<'_>, id: RelationId) {
        let procedure = &module.procedures[id.index()];
        let tree = (id, None);
        procedure
            .record_order()
            .chain(procedure.parameters())
            .for_each(|parameter| _ = self.slot(tree, parameter));
        for node in &procedure.tree {
            match node {
                Node::Switch { slot, cases, .. } => {
                    for case in cases {
                        for &(index, field) in &case.fields {
                            self.load(tree, field, *slot, (case.shape, index));
                        }
                    }
                }
                Node::Classify { slot, kinds, .. } if *kinds != Kinds::ALL => {
                    self.tested.entry((id, *slot)).or_insert(*kinds).0 |= kinds.0;
                }
                Node::Compare { left, right, .. } => {
                    self.expressions.extend([(tree, left, None), (tree, right, None)]);
                }
                Node::Evaluate { slot, expression, .. } => self.evaluate(tree, *slot, expression),
                Node::Define { slot, term: Some(term), .. } => self.define(tree, *slot, term),
                _ => {}
            }
        }
        let outputs: Vec<Variable> =
            procedure.record_order().skip(procedure.inputs().count()).collect();
        for (index, body) in procedure.bodies.iter().enumerate() {
            let scope = (id, Some(index));
            body.steps.iter().for_each(|(step, _)| self.add_step(module, scope, step));
            for (&output, result) in outputs.iter().zip(&body.results) {
                result.iter().for_each(|result| self.define(scope, output, result));
            }
            let Some(tail) = &body.tail else { continue };
            let destinations = tail.outputs.iter().map(|output| match *output {
                Destination::Result(index) => Term::Variable(outputs[index]),
                Destination::Hole(hole) => Term::Variable(hole),
                Destination::Nowhere => Term::atom(Atom::NIL),
            });
            let arguments: Vec<Term> = tail.inputs.iter().cloned().chain(destinations).collect();
            self.call(module, scope, tail.callee, &arguments);
        }
    }

    fn add_step(&mut self, module: &Module<'_>, scope: Scope, step: &'m Step) {
        match step {
            &Step::Load { slot, parent, shape, index } => {
                self.load(scope, slot, parent, (shape, index))
            }
            Step::Define(slot, term) => self.define(scope, *slot, term),
            Step::Evaluate(slot, expression) => self.evaluate(scope, *slot, expression),
            Step::Unify(left, right) => {
                let class = self.new_class();
                [left, right].into_iter().for_each(|side| self.put(scope, side, class));
            }
            Step::Call { callee, inputs, outputs } => {
                let outputs = outputs.iter().copied().map(Term::Variable);
                self.call(
                    module,
                    scope,
                    *callee,
                    &inputs.iter().cloned().chain(outputs).collect::<Vec<_>>(),
                );
            }
            _ => {}
        }
    }

    /// Whether the tree asks if a slot is an integer, and never if it is a float.
    fn is_tested_as_integer(&self, scope: Scope, slot: Variable) -> bool {
        let kinds = self.tested.get(&(scope.0, slot));
        kinds.is_some_and(|kinds| kinds.meets(Kinds::SMALL_INTEGER) && !kinds.meets(Kinds::FLOAT))
    }

    /// The operands of an expression, less those that must be integers.
    fn possible_floats(&self, scope: Scope, expression: &Term) -> Vec<Variable> {
        /// The operands of KL1's integer arithmetic that are inside a conversion.
        fn converted(term: &Term) -> Vec<Variable> {
            match term {
                Term::Compound(Atom::INTEGER | Atom::TRUNCATE | Atom::ROUND, inside) => {
                    variables_of(inside)
                }
                Term::Compound(_, inside) => inside.iter().flat_map(converted).collect(),
                _ => Vec::new(),
            }
        }
        let is_wrapped = matches!(expression, Term::Compound(Atom::WRAP, _));
        let mut operands =
            if is_wrapped { converted(expression) } else { variables_of([expression]) };
        operands.retain(|&slot| !self.is_tested_as_integer(scope, slot));
        operands
    }

    fn gives_float(&mut self, scope: Scope, expression: &Term) -> bool {
        match expression {
            Term::Variable(slot) => {
                let class = self.slot(scope, *slot);
                self.classes[class].has_floats && !self.is_tested_as_integer(scope, *slot)
            }
            Term::Constant(Constant::Atom(name)) => Function::find(*name, 0).is_some(),
            Term::Constant(constant) => matches!(constant, Constant::Float(_)),
            Term::Compound(name, arguments) => {
                Function::find(*name, arguments.len()).is_some_and(|function| {
                    function.is_always_real()
                        || function.keeps_kind()
                            && arguments.iter().any(|argument| self.gives_float(scope, argument))
                })
            }
            Term::List(..) => false,
        }
    }

    /// Carries floats through the expressions, and then marks what the others give.
    fn spread(&mut self) {
        let expressions = self.expressions.clone();
        let mut users: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (index, &(scope, expression, _)) in expressions.iter().enumerate() {
            for operand in variables_of([expression]) {
                users.entry(self.slot(scope, operand)).or_default().push(index);
            }
        }
        let mut unvisited: Vec<usize> = (0..expressions.len()).collect();
        while let Some(index) = unvisited.pop() {
            if let (scope, expression, Some(class)) = expressions[index]
                && self.gives_float(scope, expression)
            {
                let class = self.find(class);
                self.classes[class].has_floats = true;
                unvisited.extend(users.remove(&class).unwrap_or_default());
            }
        }
        for (scope, expression, class) in expressions {
            if let Some(class) = class.filter(|_| !self.gives_float(scope, expression)) {
                let class = self.find(class);
                self.classes[class].has_integers = true;
            }
        }
    }
}
