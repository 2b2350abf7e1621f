//! Expressions of floats. Whatever is not finite is left to the runtime, for it is an error.

use lfcc_abi::Function;
use lfcc_ir::Term;

use super::{Assumption, Attempt, integers};
use crate::{Constant, Op, Type, Value};

/// Every integer of smaller magnitude is a double.
const EXACT: i64 = 1 << 53;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Integer,
    Float,
}

fn application(expression: &Term) -> Option<(Function, &[Term])> {
    match expression {
        Term::Constant(lfcc_ir::Constant::Atom(name)) => Some((Function::find(*name, 0)?, &[])),
        Term::Compound(name, arguments) => {
            Some((Function::find(*name, arguments.len())?, arguments))
        }
        _ => None,
    }
}

impl Assumption {
    /// What an expression gives, if it can be computed inline.
    pub(super) fn kind_of(&self, expression: &Term) -> Option<Kind> {
        let (function, arguments) = match expression {
            Term::Variable(variable) if self.floats.contains(variable) => return Some(Kind::Float),
            Term::Variable(_) | Term::Constant(lfcc_ir::Constant::Integer(_)) => {
                return Some(Kind::Integer);
            }
            Term::Constant(lfcc_ir::Constant::Float(_)) => return Some(Kind::Float),
            _ => application(expression)?,
        };
        let has_float = arguments.iter().try_fold(false, |has, argument| {
            Some(has | (self.kind_of(argument)? == Kind::Float))
        })?;
        // These give one of their arguments, which may be the integer.
        let chooses = matches!(function, Function::Min | Function::Max);
        if function.is_always_real() || function.keeps_kind() && !chooses && has_float {
            return Some(Kind::Float);
        }
        (!has_float && integers::is_inline(function)).then_some(Kind::Integer)
    }

    /// For each of some terms that are combined, whether another is sure to be a float without it.
    fn converted(&self, terms: &[&Term]) -> impl Fn(usize) -> bool + use<> {
        let is_float = |term: &&Term| self.kind_of(term) == Some(Kind::Float);
        let computed =
            terms.iter().position(|term| is_float(term) && !matches!(term, Term::Variable(_)));
        let sure = computed.or_else(|| terms.iter().position(is_float));
        move |index| sure != Some(index)
    }
}

impl Attempt<'_, '_, '_> {
    fn float(&mut self, value: f64) -> Value {
        self.cursor.function.new_constant(Constant::Float(value.to_bits()))
    }

    /// The value of an expression that has a kind, as a double that may not be finite. If it `is_converted`
    /// anyway, a variable may hold either kind.
    fn real(&mut self, expression: &Term, is_converted: bool) -> Value {
        let kind = self.assumption.kind_of(expression);
        let (function, arguments) = match expression {
            Term::Constant(lfcc_ir::Constant::Float(bits)) => {
                return self.float(f64::from_bits(*bits));
            }
            Term::Constant(lfcc_ir::Constant::Integer(value)) => return self.float(*value as f64),
            Term::Variable(variable) => {
                let converts =
                    is_converted && (self.assumption.is_lenient || kind == Some(Kind::Integer));
                let term = self.operand(*variable);
                return self.cursor.guard(
                    Op::Unbox { converts },
                    &[term],
                    Type::Float,
                    self.exit.clone(),
                );
            }
            _ if kind == Some(Kind::Integer) => {
                self.check_operands(&[expression]);
                let integer = self.integer_as(expression, Type::Wide);
                return self.cursor.value(Op::Convert, &[integer], Type::Float);
            }
            _ => application(expression).expect("the expression has a kind"),
        };
        let converted = self.assumption.converted(&arguments.iter().collect::<Vec<_>>());
        let mut operands = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            use Function::*;
            let is_converted = function.is_always_real() || converted(index);
            // An overflow stays in the result of these, and could vanish from that of the others.
            let keeps_overflow = matches!(
                function,
                Float | Identity | Negate | Abs | Sqrt | Add | Subtract | Multiply
            ) || function == Divide && index == 0;
            let compute = if keeps_overflow { Self::real } else { Self::finite };
            operands.push(compute(self, argument, is_converted));
        }
        match function {
            Function::Pi => self.float(std::f64::consts::PI),
            Function::E => self.float(std::f64::consts::E),
            Function::Float | Function::Identity => operands[0],
            _ => self.cursor.value(Op::Real(function), &operands, Type::Float),
        }
    }

    pub(super) fn finite(&mut self, expression: &Term, is_converted: bool) -> Value {
        let value = self.real(expression, is_converted);
        if matches!(expression, Term::Compound(..))
            && self.assumption.kind_of(expression) == Some(Kind::Float)
        {
            self.exit_unless_below(value, f64::INFINITY);
        }
        value
    }

    fn exit_unless_below(&mut self, value: Value, bound: f64) {
        self.cursor.add(Op::Below(bound), &[value], &[], Some(self.exit.clone()));
    }

    /// Doubles that compare as the sides do, of which one is a float.
    pub(super) fn comparable_floats(&mut self, sides: [&Term; 2]) -> [Value; 2] {
        let converted = self.assumption.converted(&sides);
        [0, 1].map(|index| {
            let value = self.finite(sides[index], converted(index));
            let may_be_rounded = match sides[index] {
                Term::Constant(lfcc_ir::Constant::Integer(integer)) => integer.abs() >= EXACT,
                Term::Variable(_) if self.assumption.is_lenient => converted(index),
                side => self.assumption.kind_of(side) == Some(Kind::Integer),
            };
            if may_be_rounded {
                self.exit_unless_below(value, EXACT as f64);
            }
            value
        })
    }
}
