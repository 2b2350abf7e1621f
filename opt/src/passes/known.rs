//! Removes the tests whose answers are known, from how a value was made or from an earlier test. A parameter
//! that gets only small integers is one, and one that gets only boxed floats takes them unboxed.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use lfcc_ir::Term;
use lfcc_ir::procedure::{Kinds, Shape};

use super::simplify::tidy;
use crate::cursor::Cursor;
use crate::facts::{Fact, Facts, Replacements};
use crate::{
    Arithmetic, Block, Case, Constant, Edge, Function, Instruction, Op, Optimiser, Type, Value,
    Values,
};

#[derive(Clone, Copy, PartialEq)]
enum Known {
    /// This value is the same term, and more is known of it.
    Same(Value),
    /// It is no variable.
    Bound(Case),
    /// It is the term for this float.
    Float(Value),
}

impl Known {
    fn case(self) -> Option<Case> {
        match self {
            Known::Same(_) => None,
            Known::Bound(case) => Some(case),
            Known::Float(_) => Some(Case::Kinds(Kinds::FLOAT)),
        }
    }
}

impl Fact for Known {
    fn or(self, other: Known) -> Option<Known> {
        let either = || {
            Some(Known::Bound(Case::Kinds(Kinds(self.case()?.kinds().0 | other.case()?.kinds().0))))
        };
        if self == other { Some(self) } else { either() }
    }
}

struct Pass {
    facts: Facts<Known>,
    replaced: Replacements,
    /// What follows from a value's definition.
    made: SecondaryMap<Value, Option<Known>>,
    fields: SecondaryMap<Value, Values>,
    /// The edges to each block, as a block, the index of an instruction and that of its edge.
    ways: SecondaryMap<Block, Vec<(Block, usize, usize)>>,
}

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    apply(function);
}

pub(super) fn apply(function: &mut Function<'_>) {
    let (replaced, made, fields, ways) = Default::default();
    let mut pass = Pass { facts: Facts::new(), replaced, made, fields, ways };
    for block in function.order() {
        if !pass.facts.start(block) {
            continue;
        }
        let code = function.take_code(block);
        let mut cursor = function.at(block);
        if !cursor.function.is_loop_head(block) {
            pass.refine_parameters(&mut cursor);
        }
        for mut instruction in code {
            instruction.replace_uses(|value| pass.best(value));
            pass.visit(&mut cursor, instruction);
            if cursor.function.blocks[block].code.last().is_some_and(|last| last.op.is_terminator())
            {
                break;
            }
        }
    }
    tidy(function);
}

fn case_of(constant: Constant<'_>) -> Option<Case> {
    use lfcc_ir::Constant::*;
    Some(Case::Shape(match constant {
        Constant::Small(value) | Constant::Term(&Term::Constant(Integer(value))) => {
            Shape::Integer(value)
        }
        Constant::Term(Term::Constant(Atom(atom))) => Shape::Atom(*atom),
        Constant::Term(Term::Compound(name, arguments)) => Shape::Structure(*name, arguments.len()),
        Constant::Term(Term::List(..)) | Constant::List(..) => Shape::List,
        Constant::Term(Term::Constant(Float(_))) => return Some(Case::Kinds(Kinds::FLOAT)),
        Constant::Term(Term::Constant(BigInteger(_))) => {
            return Some(Case::Kinds(Kinds::BIG_INTEGER));
        }
        Constant::Term(Term::Constant(String(_))) => return Some(Case::Kinds(Kinds::STRING)),
        _ => return None,
    }))
}

/// Whether a term that is known to be in one case is in another, if that follows.
fn implies(known: Case, case: Case) -> Option<bool> {
    match (known, case) {
        _ if !known.kinds().meets(case.kinds()) => Some(false),
        (Case::Shape(known), Case::Shape(shape)) => Some(known == shape),
        (_, Case::Kinds(_) | Case::Shape(Shape::List))
            if !known.kinds().meets(case.kinds().complement()) =>
        {
            Some(true)
        }
        _ => None,
    }
}

impl Pass {
    fn best(&self, value: Value) -> Value {
        let value = self.replaced.get(value);
        if let Some(Known::Same(better)) = self.facts.get(value) {
            self.best(better)
        } else {
            value
        }
    }

    fn case(&self, function: &Function<'_>, value: Value) -> Option<Case> {
        let small =
            (function.type_of(value) == Type::Small).then_some(Case::Kinds(Kinds::SMALL_INTEGER));
        let made =
            function.constant(value).and_then(case_of).or(self.made[value].and_then(Known::case));
        self.facts.get(value).and_then(Known::case).or(made).or(small)
    }

    /// The float that a term was made from.
    fn contents(&self, function: &mut Function<'_>, term: Value) -> Option<Value> {
        match (function.constant(term), self.made[term]) {
            (Some(Constant::Term(&Term::Constant(lfcc_ir::Constant::Float(bits)))), _) => {
                Some(function.new_constant(Constant::Float(bits)))
            }
            (_, Some(Known::Float(float))) => Some(float),
            _ => None,
        }
    }

    fn refine_parameters(&mut self, cursor: &mut Cursor<'_, '_>) {
        let ways = std::mem::take(&mut self.ways[cursor.block]);
        let parameters = cursor.function.blocks[cursor.block].parameters.clone();
        for (index, parameter) in parameters.into_iter().enumerate().filter(|_| !ways.is_empty()) {
            let function = &mut *cursor.function;
            let argument = |&(block, at, edge): &(Block, usize, usize)| {
                function.blocks[block].code[at].edges[edge].arguments[index]
            };
            let arguments: Values = ways.iter().map(argument).collect();
            if arguments.iter().all(|&argument| function.are_same(argument, arguments[0])) {
                self.replaced.insert(parameter, arguments[0]);
            } else if function.type_of(parameter) != Type::Term {
            } else if arguments.iter().all(|&argument| function.type_of(argument) == Type::Small) {
                function.set_type(parameter, Type::Small);
            } else if let Some(floats) = arguments
                .iter()
                .map(|&argument| self.contents(function, argument))
                .collect::<Option<Values>>()
            {
                for (&(block, at, edge), float) in ways.iter().zip(floats) {
                    function.blocks[block].code[at].edges[edge].arguments[index] = float;
                }
                self.made[parameter] = Some(Known::Float(cursor.unbox_parameter(index)));
            }
        }
    }

    /// Pushes an instruction. `learnt` gives what else holds on each of its edges.
    fn keep<'m>(
        &mut self,
        cursor: &mut Cursor<'_, 'm>,
        instruction: Instruction<'m>,
        learnt: impl Fn(usize) -> Vec<(Value, Known)>,
    ) {
        let at = cursor.function.blocks[cursor.block].code.len();
        for (index, edge) in instruction.edges.iter().enumerate() {
            self.facts.flow_to(edge.block, &learnt(index));
            self.ways[edge.block].push((cursor.block, at, index));
        }
        cursor.push(instruction);
    }

    fn jump(&mut self, cursor: &mut Cursor<'_, '_>, mut edge: Edge) {
        edge.arguments.iter_mut().for_each(|value| *value = self.best(*value));
        self.keep(cursor, Instruction::jump(edge), |_| Vec::new());
    }

    fn visit<'m>(&mut self, cursor: &mut Cursor<'_, 'm>, instruction: Instruction<'m>) {
        let (first, result) =
            (instruction.operands.first().copied(), instruction.results.first().copied());
        match (&instruction.op, first, result) {
            (Op::Small { .. }, ..) => return self.small(cursor, instruction),
            (Op::Switch { .. }, ..) => return self.switch(cursor, instruction),
            (&Op::Unbox { converts }, Some(term), Some(result)) => {
                if let Some(float) = self.unboxed(cursor, term, converts) {
                    return self.replaced.insert(result, float);
                }
                self.keep(cursor, instruction, |_| Vec::new());
                if !converts {
                    self.facts.learn(term, Known::Float(result));
                }
                return;
            }
            (&Op::Field(_, index), Some(object), Some(result)) => {
                let field = self.fields[object]
                    .get(index)
                    .filter(|&&field| cursor.function.type_of(field) != Type::Hole);
                if let Some(&field) = field {
                    return self.replaced.insert(result, field);
                }
            }
            (Op::Cast, Some(term), Some(result))
                if cursor.function.type_of(term) == Type::Small =>
            {
                return self.replaced.insert(result, term);
            }
            (Op::Cast, Some(term), Some(result)) => self.facts.learn(term, Known::Same(result)),
            (&Op::Build(shape), _, Some(result)) => {
                (self.made[result], self.fields[result]) =
                    (Some(Known::Bound(Case::Shape(shape))), instruction.operands.clone());
            }
            (Op::Predict, _, Some(result)) => {
                self.made[result] = Some(Known::Bound(Case::Shape(Shape::List)))
            }
            (Op::Box, Some(float), Some(result)) => self.made[result] = Some(Known::Float(float)),
            _ => {}
        }
        self.keep(cursor, instruction, |_| Vec::new());
    }

    fn unboxed(
        &mut self,
        cursor: &mut Cursor<'_, '_>,
        term: Value,
        converts: bool,
    ) -> Option<Value> {
        if let Some(Known::Float(float)) = self.facts.get(term) {
            return Some(float);
        }
        if converts && cursor.function.type_of(term) == Type::Small {
            let wide = cursor.value(Op::Integer(Arithmetic::Widen), &[term], Type::Wide);
            return Some(cursor.value(Op::Convert, &[wide], Type::Float));
        }
        self.contents(cursor.function, term)
    }

    fn small<'m>(&mut self, cursor: &mut Cursor<'_, 'm>, mut guard: Instruction<'m>) {
        for (term, result) in
            std::mem::take(&mut guard.operands).into_iter().zip(std::mem::take(&mut guard.results))
        {
            let known = self.case(cursor.function, term);
            match known.and_then(|known| implies(known, Case::Kinds(Kinds::SMALL_INTEGER))) {
                Some(true) => self.visit(cursor, Instruction::defining(result, Op::Cast, &[term])),
                Some(false) => return self.jump(cursor, guard.edges.remove(0)),
                None => {
                    guard.operands.push(term);
                    guard.results.push(result);
                }
            }
        }
        let learnt: Vec<(Value, Value)> =
            guard.operands.iter().copied().zip(guard.results.iter().copied()).collect();
        if !learnt.is_empty() {
            self.keep(cursor, guard, |_| Vec::new());
        }
        learnt.into_iter().for_each(|(term, result)| self.facts.learn(term, Known::Same(result)));
    }

    fn switch<'m>(&mut self, cursor: &mut Cursor<'_, 'm>, mut switch: Instruction<'m>) {
        let Op::Switch { cases, follows, .. } = &mut switch.op else { return };
        let term = switch.operands[0];
        let known = self.case(cursor.function, term);
        if let Some(known) = known {
            if let Some(reached) = switch.results.pop() {
                self.replaced.insert(reached, term);
                switch.edges.pop();
            }
            let sure = cases.iter().position(|&case| implies(known, case) == Some(true));
            let is_open: Vec<bool> =
                cases.iter().map(|&case| implies(known, case).is_none()).collect();
            if let Some(index) = sure.or((!is_open.contains(&true)).then_some(cases.len())) {
                return self.jump(cursor, switch.edges.remove(index));
            }
            (*cases, *follows) = (
                cases.iter().zip(&is_open).filter(|case| *case.1).map(|case| *case.0).collect(),
                false,
            );
            let mut is_open = is_open.into_iter();
            switch.edges.retain(|_| is_open.next() != Some(false));
        }
        let (cases, follows): (Rc<[Case]>, bool) = (cases.clone(), *follows);
        let reached = switch.results.first().copied().unwrap_or(term);
        if follows {
            self.facts.learn(term, Known::Same(reached));
        }
        switch
            .edges
            .iter_mut()
            .flat_map(|edge| &mut edge.arguments)
            .for_each(|value| *value = self.best(*value));
        self.keep(cursor, switch, |edge| {
            let rest = (follows && edge == cases.len()).then_some(Case::Kinds(Kinds::ALL));
            cases
                .get(edge)
                .copied()
                .or(rest)
                .map(|case| (reached, Known::Bound(case)))
                .into_iter()
                .collect()
        });
    }
}
