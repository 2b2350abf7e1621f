//! Evaluation and comparison: inline for small integers and floats, and through a service for everything else,
//! which covers overflow, other numbers, variables to follow or wait for, and errors.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::layout::tag;
use lfcc_abi::services::verdict;
use lfcc_abi::{Comparison, Service};
use lfcc_ir::procedure::Step;
use lfcc_ir::{Span, Term, Variable, variables_of};
use rustc_hash::FxHashSet;

use super::floats::is_inline_float;
use super::numbers::{Integer, Integers, is_inline};
use super::{Frame, Translator};
use crate::stubs::argument_offset;

/// The slot to define, the expression and its place.
type Evaluation<'a> = (Variable, &'a Term, Span);

/// The distinct variables of some expressions.
fn operands_of(expressions: &[&Term]) -> Vec<Variable> {
    let mut seen = FxHashSet::default();
    variables_of(expressions.iter().copied()).into_iter().filter(|&own| seen.insert(own)).collect()
}

impl Translator<'_, '_, '_> {
    /// Goes to `slow` unless all the operands are small integers.
    fn small_integers(
        &mut self,
        frame: &Frame<'_>,
        operands: &[Variable],
        bounds: &[(Variable, i64, i64)],
        slow: Block,
    ) -> Integers {
        let values: Vec<Value> = operands.iter().map(|&slot| self.get(frame, slot)).collect();
        if let Some(all) =
            values.iter().copied().reduce(|all, value| self.builder.ins().bor(all, value))
        {
            self.exit_unless_tag(all, tag::INTEGER, slow);
        }
        let known = operands.iter().zip(values).map(|(&slot, value)| {
            let own = bounds.iter().filter(|own| own.0 == slot);
            (
                slot,
                own.fold(Integer::tagged(value), |integer, &(_, least, most)| {
                    integer.within(least, most)
                }),
            )
        });
        Integers { known: known.collect(), slow }
    }

    /// Calls an arithmetic service. It dereferences the operands, which spares their next use the call.
    fn arithmetic_service(
        &mut self,
        frame: &mut Frame<'_>,
        service: Service,
        expressions: &[&Term],
        keep: bool,
        span: Span,
    ) -> Value {
        let operands = operands_of(expressions);
        let values: Vec<Value> = operands.iter().map(|&slot| self.get(frame, slot)).collect();
        let record = self.store_operands(&values);
        let descriptor = self.statics.arithmetic(expressions, &operands, span);
        let arguments = [self.word(descriptor), self.word(keep.into())];
        let answer = self.service(service, &arguments[..service.parameters().len()]);
        for (index, slot) in operands.into_iter().enumerate() {
            let value = self.load(record, argument_offset(index));
            self.set(frame, slot, value);
        }
        answer
    }

    /// The fast path of some evaluations in a row, which share their tag tests. Goes on in the slow path.
    fn evaluate_inline(
        &mut self,
        frame: &mut Frame<'_>,
        evaluations: &[Evaluation<'_>],
        bounds: &[(Variable, i64, i64)],
        done: Block,
    ) {
        let expressions: Vec<&Term> = evaluations.iter().map(|own| own.1).collect();
        if !expressions.iter().all(|expression| is_inline(expression)) {
            return;
        }
        let mut operands = operands_of(&expressions);
        operands.retain(|operand| !evaluations.iter().any(|own| own.0 == *operand));
        let slow = self.cold_block();
        let mut integers = self.small_integers(frame, &operands, bounds, slow);
        let mut results = Vec::new();
        for &(slot, expression, _) in evaluations {
            let integer = self.integer(expression, &integers, false);
            let (value, integer) = self.as_term(integer, slow);
            integers.known.insert(slot, integer);
            results.push((slot, value));
        }
        results.into_iter().for_each(|(slot, value)| self.set(frame, slot, value));
        self.jump(done);
        self.start(slow);
    }

    /// In a program with floats, the fast paths of one evaluation, after those of a whole row of them if
    /// `was_in_row`. Goes on in the slow path.
    fn evaluate_singly(
        &mut self,
        frame: &mut Frame<'_>,
        evaluation: Evaluation<'_>,
        was_in_row: bool,
        done: Block,
    ) {
        let (slot, expression, _) = evaluation;
        if self.has_floats && was_in_row {
            self.evaluate_inline(frame, &[evaluation], &[], done);
        }
        if self.has_floats && is_inline_float(expression) {
            let slow = self.cold_block();
            let doubles = self.doubles(frame, &operands_of(&[expression]), slow);
            let double = self.double(expression, &doubles);
            let value = self.as_float(double, slow);
            self.set(frame, slot, value);
            self.jump(done);
            self.start(slow);
        }
    }

    /// Evaluations in a body.
    pub(super) fn evaluate(
        &mut self,
        frame: &mut Frame<'_>,
        steps: &[(Step, Span)],
        bounds: &[(Variable, i64, i64)],
    ) {
        let all: Vec<Evaluation<'_>> = (steps.iter())
            .filter_map(|(step, span)| {
                if let Step::Evaluate(slot, term) = step {
                    Some((*slot, term, *span))
                } else {
                    None
                }
            })
            .collect();
        for evaluations in all.chunk_by(|first, second| is_inline(first.1) && is_inline(second.1)) {
            let done = self.next_block();
            self.evaluate_inline(frame, evaluations, bounds, done);
            for &(slot, expression, span) in evaluations {
                let next = self.next_block();
                self.evaluate_singly(frame, (slot, expression, span), evaluations.len() > 1, next);
                let value =
                    self.arithmetic_service(frame, Service::Evaluate, &[expression], false, span);
                self.set(frame, slot, value);
                self.jump(next);
                self.start(next);
            }
            self.jump(done);
            self.start(done);
        }
    }

    /// An evaluation in a guard.
    pub(super) fn try_evaluate(
        &mut self,
        frame: &mut Frame<'_>,
        evaluation: Evaluation<'_>,
        [valid, invalid, wait]: [Block; 3],
        keep: bool,
    ) {
        let (slot, expression, span) = evaluation;
        self.evaluate_inline(frame, &[evaluation], &[], valid);
        self.evaluate_singly(frame, evaluation, false, valid);
        let answer =
            self.arithmetic_service(frame, Service::TryEvaluate, &[expression], keep, span);
        self.exit_if_word(answer, IntCC::Equal, verdict::NO, invalid);
        self.exit_if_word(answer, IntCC::Equal, verdict::WAIT, wait);
        self.set(frame, slot, answer);
        self.jump(valid);
    }

    pub(super) fn compare(
        &mut self,
        frame: &mut Frame<'_>,
        sides: [&Term; 2],
        ordered: [Block; 3],
        [invalid, wait]: [Block; 2],
        keep: bool,
        span: Span,
    ) {
        let [less, equal, greater] = ordered;
        if sides.iter().all(|side| is_inline(side)) {
            let slow = self.cold_block();
            let integers = self.small_integers(frame, &operands_of(&sides), &[], slow);
            let [left, right] = self.comparable(sides, &integers);
            let mut holds = |condition: IntCC| self.builder.ins().icmp(condition, left, right);
            let (condition, then, otherwise) = if less == equal {
                (holds(IntCC::SignedGreaterThan), greater, less)
            } else if less == greater {
                (holds(IntCC::Equal), equal, less)
            } else if equal == greater {
                (holds(IntCC::SignedLessThan), less, greater)
            } else {
                let is_equal = holds(IntCC::Equal);
                self.exit_if(is_equal, equal);
                (self.builder.ins().icmp(IntCC::SignedLessThan, left, right), less, greater)
            };
            self.branch(condition, then, otherwise);
            self.start(slow);
        }
        if self.has_floats && sides.iter().all(|side| is_inline_float(side)) {
            let slow = self.cold_block();
            let doubles = self.doubles(frame, &operands_of(&sides), slow);
            let [left, right] = sides.map(|side| self.double(side, &doubles).value);
            [left, right]
                .into_iter()
                .for_each(|side| self.exit_unless_below(side, f64::INFINITY, slow));
            let [is_less, is_greater] = [FloatCC::LessThan, FloatCC::GreaterThan]
                .map(|condition| self.builder.ins().fcmp(condition, left, right));
            self.exit_if(is_less, less);
            self.branch(is_greater, greater, equal);
            self.start(slow);
        }
        let answer = self.arithmetic_service(frame, Service::Compare, &sides, keep, span);
        for (ordering, target) in
            [Comparison::LESS, Comparison::EQUAL, Comparison::GREATER].into_iter().zip(ordered)
        {
            self.exit_if_word(answer, IntCC::Equal, ordering.0.into(), target);
        }
        self.exit_if_word(answer, IntCC::Equal, verdict::WAIT, wait);
        self.jump(invalid);
    }
}
