//! Inline arithmetic on floats where the code cannot fall back, for programs that have any.
//!
//! An operand may turn out to be an integer, so each value carries a flag that says whether it is
//! really a float. Sums and products of integers are exact in a double up to 2^53, and are done there;
//! whatever would differ from the runtime's arithmetic goes to the runtime.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use lfcc_abi::Function;
use lfcc_abi::layout::{WORD, blob, tag};
use lfcc_ir::procedure::{Node, Step};
use lfcc_ir::{Constant, Module, Term, Variable};
use rustc_hash::FxHashMap;

use super::numbers::MOST_OPERATIONS;
use super::{Frame, Translator};

pub(super) const HEADER: u64 = blob::header(blob::FLOAT, WORD);
/// Every integer of smaller magnitude is a double.
pub(super) const EXACT: i64 = 1 << 53;

#[derive(Clone, Copy)]
pub(super) struct Double {
    pub(super) value: Value,
    /// Whether it stands for a float, if that is in doubt.
    is_float: Option<Value>,
}

pub(super) struct Doubles {
    pub(super) known: FxHashMap<Variable, Double>,
    pub(super) slow: Block,
}

/// Whether a program's text shows that it computes with floats.
pub(crate) fn uses_floats(module: &Module<'_>) -> bool {
    fn has_float(term: &Term) -> bool {
        match term {
            Term::Constant(constant) => matches!(constant, Constant::Float(_)),
            Term::Compound(_, parts) | Term::List(parts, _) => parts.iter().any(has_float),
            Term::Variable(_) => false,
        }
    }
    fn is_float_only(term: &Term) -> bool {
        match term {
            Term::Constant(Constant::Atom(name)) => Function::find(*name, 0).is_some(),
            Term::Compound(name, arguments) => {
                Function::find(*name, arguments.len()).is_some_and(Function::is_always_real)
                    || arguments.iter().any(is_float_only)
            }
            _ => has_float(term),
        }
    }
    let in_tree = module.procedures.iter().flat_map(|own| &own.tree).any(|node| match node {
        Node::Compare { left, right, .. } => is_float_only(left) || is_float_only(right),
        Node::Evaluate { expression, .. } => is_float_only(expression),
        _ => false,
    });
    in_tree
        || module.procedures.iter().flat_map(|own| &own.bodies).any(|body| {
            let tail = body.tail.iter().flat_map(|tail| &tail.inputs);
            tail.chain(body.results.iter().flatten()).any(has_float)
                || body.steps.iter().any(|(step, _)| match step {
                    Step::Evaluate(_, term) => is_float_only(term),
                    Step::Define(_, term) | Step::Unify(_, term) => has_float(term),
                    Step::Call { inputs, .. } => inputs.iter().any(has_float),
                    _ => false,
                })
        })
}

/// Whether an expression of floats can be evaluated inline.
pub(super) fn is_inline_float(expression: &Term) -> bool {
    fn visit(term: &Term, budget: &mut usize) -> bool {
        use Function::*;
        match term {
            Term::Variable(_) | Term::Constant(Constant::Float(_)) => true,
            Term::Constant(Constant::Integer(value)) => value.abs() < EXACT,
            Term::Compound(name, arguments) if *budget > 0 => {
                *budget -= 1;
                let function = Function::find(*name, arguments.len());
                matches!(
                    function,
                    Some(Add | Subtract | Multiply | Divide | Negate | Abs | Sqrt | Float)
                ) && arguments.iter().all(|argument| visit(argument, budget))
            }
            _ => false,
        }
    }
    visit(expression, &mut { MOST_OPERATIONS })
}

impl Translator<'_, '_, '_> {
    /// Goes to `slow` unless all the operands are floats or integers that a double holds.
    pub(super) fn doubles(
        &mut self,
        frame: &Frame<'_>,
        operands: &[Variable],
        slow: Block,
    ) -> Doubles {
        let known = operands.iter().map(|&slot| {
            let term = self.get(frame, slot);
            let (integer, done) = (self.next_block(), self.next_block());
            let [value, is_float] =
                [F64, I8].map(|kind| self.builder.append_block_param(done, kind));
            self.exit_unless_tag(term, tag::BLOB, integer);
            let header = self.load(term, -(tag::BLOB as i32));
            self.exit_if_word(header, IntCC::NotEqual, HEADER, slow);
            let float = self.builder.ins().load(
                F64,
                MemFlagsData::trusted(),
                term,
                WORD as i32 - tag::BLOB as i32,
            );
            let yes = self.builder.ins().iconst(I8, 1);
            self.jump_with(done, &[float.into(), yes.into()]);

            self.start(integer);
            self.exit_unless_tag(term, tag::INTEGER, slow);
            let untagged = self.builder.ins().sshr_imm_u(term, i64::from(tag::BITS));
            let converted = self.builder.ins().fcvt_from_sint(F64, untagged);
            self.exit_unless_below(converted, EXACT as f64, slow);
            let no = self.builder.ins().iconst(I8, 0);
            self.jump_with(done, &[converted.into(), no.into()]);
            self.start(done);
            (slot, Double { value, is_float: Some(is_float) })
        });
        Doubles { known: known.collect(), slow }
    }

    /// Also leaves if `value` is not a number.
    pub(super) fn exit_unless_below(&mut self, value: Value, bound: f64, slow: Block) {
        let (magnitude, bound) =
            (self.builder.ins().fabs(value), self.builder.ins().f64const(bound));
        let is_below = self.builder.ins().fcmp(FloatCC::LessThan, magnitude, bound);
        let next = self.next_block();
        self.branch(is_below, next, slow);
        self.start(next);
    }

    fn exit_unless_float(&mut self, double: Double, slow: Block) -> Double {
        if let Some(is_float) = double.is_float {
            let next = self.next_block();
            self.branch(is_float, next, slow);
            self.start(next);
        }
        Double { is_float: None, ..double }
    }

    /// The result may be infinite or not a number, if a step was. The expression must be
    /// [`is_inline_float`].
    pub(super) fn double(&mut self, expression: &Term, doubles: &Doubles) -> Double {
        let (function, arguments) = match expression {
            Term::Variable(slot) => return doubles.known[slot],
            Term::Constant(Constant::Float(bits)) => {
                return Double {
                    value: self.builder.ins().f64const(f64::from_bits(*bits)),
                    is_float: None,
                };
            }
            Term::Constant(Constant::Integer(value)) => {
                let is_float = Some(self.builder.ins().iconst(I8, 0));
                return Double { value: self.builder.ins().f64const(*value as f64), is_float };
            }
            Term::Compound(name, arguments) => (Function::find(*name, arguments.len()), arguments),
            _ => (None, &Vec::new()),
        };
        let operands: Vec<Double> =
            arguments.iter().map(|argument| self.double(argument, doubles)).collect();
        let (left, right) = (operands[0], operands[operands.len() - 1]);
        let is_float = left
            .is_float
            .zip(right.is_float)
            .map(|(left, right)| self.builder.ins().bor(left, right));
        let ins = self.builder.ins();
        let value = match function.expect("the expression is inline") {
            Function::Float => return Double { is_float: None, ..left },
            Function::Sqrt => return Double { value: ins.sqrt(left.value), is_float: None },
            Function::Abs => return Double { value: ins.fabs(left.value), is_float },
            Function::Divide => {
                let value = ins.fdiv(left.value, right.value);
                self.exit_unless_below(right.value, f64::INFINITY, doubles.slow);
                return self.exit_unless_float(Double { value, is_float }, doubles.slow);
            }
            Function::Add => ins.fadd(left.value, right.value),
            Function::Subtract => ins.fsub(left.value, right.value),
            Function::Multiply => ins.fmul(left.value, right.value),
            _ => ins.fneg(left.value),
        };
        let Some(flag) = is_float else { return Double { value, is_float } };

        let (integer, done) = (self.next_block(), self.next_block());
        let result = self.builder.append_block_param(done, F64);
        self.flow_to(done);
        self.flow_to(integer);
        self.builder.ins().brif(flag, done, &[value.into()], integer, &[]);
        self.start(integer);
        self.exit_unless_below(value, EXACT as f64, doubles.slow);
        // Integers have no negative zero.
        let zero = self.builder.ins().f64const(0.0);
        let exact = self.builder.ins().fadd(value, zero);
        self.jump_with(done, &[exact.into()]);
        self.start(done);
        Double { value: result, is_float }
    }

    /// The term for a result, unless it is not a finite float.
    pub(super) fn as_float(&mut self, double: Double, slow: Block) -> Value {
        self.exit_unless_float(double, slow);
        self.exit_unless_below(double.value, f64::INFINITY, slow);
        self.boxed(double.value)
    }
}
