//! Floats in optimistic code, where each operand is taken to be what `guesses` says.
//!
//! A slot or an argument may hold a bare double, which is boxed wherever a term is needed.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use lfcc_abi::Function;
use lfcc_abi::layout::{WORD, tag};
use lfcc_ir::{Constant, Term, Variable, variables_of};

use super::facts::Fact;
use super::floats::{EXACT, HEADER};
use super::numbers::{MOST_OPERATIONS, is_inline};
use super::{Frame, Translator};
use crate::symbols::Symbol;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Integer,
    Float,
}

fn operations(term: &Term) -> usize {
    let Term::Compound(_, arguments) = term else { return 0 };
    1 + arguments.iter().map(operations).sum::<usize>()
}

impl Translator<'_, '_, '_> {
    pub(super) fn is_unboxed(&self, value: Value) -> bool {
        self.builder.func.dfg.value_type(value) == F64
    }

    /// The term for what a slot holds.
    pub(super) fn boxed(&mut self, value: Value) -> Value {
        if !self.is_unboxed(value) {
            return value;
        }
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), value);
        let header = self.word(HEADER);
        let term = self.new_object(tag::BLOB, &[header, bits]);
        self.learn(term, Fact::Float(value));
        term
    }

    /// Goes to `slow` unless it is a float.
    pub(super) fn unboxed(&mut self, value: Value, slow: Block) -> Value {
        if self.is_unboxed(value) {
            return value;
        }
        if let Some(Fact::Float(double)) = self.fact(value) {
            return double;
        }
        self.exit_unless_tag(value, tag::BLOB, slow);
        let header = self.load(value, -(tag::BLOB as i32));
        self.exit_if_word(header, IntCC::NotEqual, HEADER, slow);
        let offset = WORD as i32 - tag::BLOB as i32;
        let double = self.builder.ins().load(F64, MemFlagsData::trusted(), value, offset);
        self.learn(value, Fact::Float(double));
        double
    }

    pub(super) fn is_float(&self, frame: &Frame<'_>, slot: Variable) -> bool {
        frame.slots.get(&slot).is_some_and(|own| own.1 == F64)
            || self.guesses.is_float((frame.id, frame.body), slot)
    }

    /// What an expression gives, if it can be computed inline.
    pub(super) fn kind_of(&self, frame: &Frame<'_>, expression: &Term) -> Option<Kind> {
        let has_float =
            || variables_of([expression]).into_iter().any(|own| self.is_float(frame, own));
        if is_inline(expression) && (frame.fallback.is_none() || !has_float()) {
            return Some(Kind::Integer);
        }
        // Without floats, the services do not keep the registers that doubles are in.
        frame.fallback.filter(|_| self.has_floats)?;
        match expression {
            Term::Variable(_) | Term::Constant(Constant::Float(_)) => Some(Kind::Float),
            Term::Constant(Constant::Atom(name)) => Function::find(*name, 0).map(|_| Kind::Float),
            Term::Compound(name, arguments) if operations(expression) <= MOST_OPERATIONS => {
                let function = Function::find(*name, arguments.len())?;
                let kinds: Vec<Kind> =
                    arguments.iter().map(|own| self.kind_of(frame, own)).collect::<Option<_>>()?;
                // These give one of their arguments, which may be the integer.
                let chooses = matches!(function, Function::Min | Function::Max);
                let is_float = function.is_always_real()
                    || function.keeps_kind() && !chooses && kinds.contains(&Kind::Float);
                is_float.then_some(Kind::Float)
            }
            _ => None,
        }
    }

    /// The value of an expression that has a [`Kind`], as a double that may not be finite.
    fn real(&mut self, frame: &Frame<'_>, expression: &Term, slow: Block) -> Value {
        let (function, arguments) = match expression {
            Term::Constant(Constant::Float(bits)) => {
                return self.builder.ins().f64const(f64::from_bits(*bits));
            }
            Term::Constant(Constant::Integer(value)) => {
                return self.builder.ins().f64const(*value as f64);
            }
            _ if self.kind_of(frame, expression) == Some(Kind::Integer) => {
                let integer = self.untagged_value(frame, expression, slow);
                return self.builder.ins().fcvt_from_sint(F64, integer);
            }
            Term::Variable(slot) => {
                let value = self.contents(frame, *slot);
                return self.unboxed(value, slow);
            }
            Term::Constant(Constant::Atom(name)) => (Function::find(*name, 0), &Vec::new()),
            Term::Compound(name, arguments) => (Function::find(*name, arguments.len()), arguments),
            _ => (None, &Vec::new()),
        };
        let function = function.expect("the expression has a kind");
        let operands: Vec<Value> =
            arguments.iter().map(|own| self.real(frame, own, slow)).collect();
        match (function, &operands[..]) {
            (Function::Pi, _) => self.builder.ins().f64const(std::f64::consts::PI),
            (Function::E, _) => self.builder.ins().f64const(std::f64::consts::E),
            (Function::Float | Function::Identity, &[only]) => only,
            (Function::Negate, &[only]) => self.builder.ins().fneg(only),
            (Function::Abs, &[only]) => self.builder.ins().fabs(only),
            (Function::Sqrt, &[only]) => self.builder.ins().sqrt(only),
            (Function::Add, &[left, right]) => self.builder.ins().fadd(left, right),
            (Function::Subtract, &[left, right]) => self.builder.ins().fsub(left, right),
            (Function::Multiply, &[left, right]) => self.builder.ins().fmul(left, right),
            (Function::Divide, &[left, right]) => {
                // From here on an overflow could vanish from the result.
                self.exit_unless_finite(&arguments[1], right, slow);
                self.builder.ins().fdiv(left, right)
            }
            _ => {
                for (argument, &operand) in arguments.iter().zip(&operands) {
                    self.exit_unless_finite(argument, operand, slow);
                }
                let index = self.word(function as u64);
                self.call(Symbol::Real, &[index, operands[0], operands[operands.len() - 1]])[0]
            }
        }
    }

    fn exit_unless_finite(&mut self, expression: &Term, value: Value, slow: Block) {
        if matches!(expression, Term::Compound(..)) {
            let zero = self.builder.ins().fsub(value, value);
            let is_wild = self.builder.ins().fcmp(FloatCC::Unordered, zero, zero);
            self.exit_if(is_wild, slow);
        }
    }

    /// The value of an expression whose kind is float.
    pub(super) fn finite_real(&mut self, frame: &Frame<'_>, expression: &Term) -> Value {
        let slow = frame.fallback.expect("only optimistic code has floats of a known kind");
        let value = self.real(frame, expression, slow);
        self.exit_unless_finite(expression, value, slow);
        value
    }

    /// Both sides have a kind, and one is a float.
    pub(super) fn compare_reals(
        &mut self,
        frame: &Frame<'_>,
        sides: [&Term; 2],
        ordered: [Block; 3],
    ) {
        let [left, right] = sides.map(|side| {
            let value = self.finite_real(frame, side);
            let is_exact =
                matches!(side, Term::Constant(Constant::Integer(own)) if own.abs() < EXACT);
            if let Some(slow) = frame.fallback
                && self.kind_of(frame, side) == Some(Kind::Integer)
                && !is_exact
            {
                self.exit_unless_below(value, EXACT as f64, slow);
            }
            value
        });
        let [less, equal, greater] = ordered;
        for (condition, target) in [(FloatCC::LessThan, less), (FloatCC::GreaterThan, greater)] {
            if target != equal {
                let holds = self.builder.ins().fcmp(condition, left, right);
                self.exit_if(holds, target);
            }
        }
        self.jump(equal);
    }
}
