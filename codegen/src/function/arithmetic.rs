//! Evaluation and comparison: inline for small integers and floats, and through a service for everything else,
//! which covers overflow, other numbers, variables to follow or wait for, and errors.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable as Local;
use lfcc_abi::layout::tag;
use lfcc_abi::services::verdict;
use lfcc_abi::{Comparison, Service};
use lfcc_ir::procedure::Step;
use lfcc_ir::{Constant, Span, Term, Variable, variables_of};
use rustc_hash::FxHashSet;

use super::facts::Fact;
use super::floats::is_inline_float;
use super::numbers::{Integer, Integers};
use super::unboxed::Kind;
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
    pub(super) fn exit_unless_small(&mut self, terms: &[Value], slow: Block) {
        if let Some(all) =
            terms.iter().copied().reduce(|all, term| self.builder.ins().bor(all, term))
        {
            self.exit_unless_tag(all, tag::INTEGER, slow);
        }
    }

    /// Goes to `slow` unless each local is a small integer, or a variable that is bound to one. Then it
    /// holds the integer.
    pub(super) fn follow_to_small(&mut self, locals: &[Local], slow: Block) {
        if locals.is_empty() {
            return;
        }
        let terms: Vec<Value> = locals.iter().map(|&local| self.builder.use_var(local)).collect();
        let (follow, done) = (self.cold_block(), self.next_block());
        self.exit_unless_small(&terms, follow);
        self.jump(done);
        self.start(follow);
        let values: Vec<Value> = terms.into_iter().map(|term| self.contents_of(term)).collect();
        self.exit_unless_small(&values, slow);
        locals.iter().zip(values).for_each(|(&local, value)| self.builder.def_var(local, value));
        self.jump(done);
        self.start(done);
    }

    /// Goes to `slow` unless all the operands are small integers.
    fn small_integers(
        &mut self,
        frame: &Frame<'_>,
        operands: &[Variable],
        bounds: &[(Variable, i64, i64)],
        slow: Block,
    ) -> Integers {
        let (unsure, terms): (Vec<Local>, Vec<Value>) = (operands.iter())
            .filter_map(|&slot| {
                let term = self.get(frame, slot);
                (!self.is_small(term)).then(|| (frame.slots[&slot].0, term))
            })
            .unzip();
        if frame.fallback.is_some() && !frame.is_partial {
            self.follow_to_small(&unsure, slow);
        } else {
            self.exit_unless_small(&terms, slow);
        }
        let known = operands.iter().map(|&slot| {
            let term = self.get(frame, slot);
            let mut integer = Integer::tagged(term);
            match self.fact(term) {
                Some(Fact::Small(least, most)) => integer = integer.within(least, most),
                _ => self.learn(term, Fact::SMALL),
            }
            let own = bounds.iter().filter(|own| own.0 == slot);
            (slot, own.fold(integer, |integer, &(_, least, most)| integer.within(least, most)))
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
            if frame.slots[&slot].1 == I64 && self.fact(values[index]).is_none() {
                let value = self.load(record, argument_offset(index));
                self.set(frame, slot, value);
            }
        }
        answer
    }

    /// The fast path of some evaluations in a row, which share their tag tests. Goes on in the slow path,
    /// and says so, unless that is to fall back.
    fn evaluate_inline(
        &mut self,
        frame: &mut Frame<'_>,
        evaluations: &[Evaluation<'_>],
        bounds: &[(Variable, i64, i64)],
        done: Block,
    ) -> bool {
        let expressions: Vec<&Term> = evaluations.iter().map(|own| own.1).collect();
        if !expressions.iter().all(|own| self.kind_of(frame, own) == Some(Kind::Integer)) {
            return true;
        }
        let mut operands = operands_of(&expressions);
        operands.retain(|operand| !evaluations.iter().any(|own| own.0 == *operand));
        let slow = frame.fallback.unwrap_or_else(|| self.cold_block());
        let mut integers = self.small_integers(frame, &operands, bounds, slow);
        let mut results = Vec::new();
        for &(slot, expression, _) in evaluations {
            let integer = self.integer(expression, &integers, false);
            let (value, integer) = self.as_term(integer, slow);
            self.learn(value, integer.fact());
            integers.known.insert(slot, integer);
            results.push((slot, value));
        }
        results.into_iter().for_each(|(slot, value)| self.set(frame, slot, value));
        self.jump(done);
        self.start_slow_path(frame, slow)
    }

    fn start_slow_path(&mut self, frame: &Frame<'_>, slow: Block) -> bool {
        let is_needed = frame.fallback.is_none() && self.is_reached(slow);
        if is_needed {
            self.start(slow);
        }
        is_needed
    }

    /// In a program with floats, the fast path of one evaluation on them. Goes on in the slow path.
    fn evaluate_float(&mut self, frame: &mut Frame<'_>, evaluation: Evaluation<'_>, done: Block) {
        let (slot, expression, _) = evaluation;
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
        let mut rest = &all[..];
        while let Some(&(slot, expression, _)) = rest.first() {
            if self.kind_of(frame, expression) == Some(Kind::Float) {
                let double = self.finite_real(frame, expression);
                self.set(frame, slot, double);
                rest = &rest[1..];
                continue;
            }
            let row =
                rest.iter().take_while(|own| self.kind_of(frame, own.1) == Some(Kind::Integer));
            let evaluations;
            (evaluations, rest) = rest.split_at(row.count().max(1));
            let done = self.next_block();
            if self.evaluate_inline(frame, evaluations, bounds, done) {
                // The service may leave a goal behind, which only a wrong guess leads a pure copy to.
                if let Some(fallback) = frame.fallback.take().filter(|_| frame.is_pure) {
                    let always = self.word(1);
                    self.exit_if(always, fallback);
                }
                for &evaluation in evaluations {
                    self.evaluate_slowly(frame, evaluation, evaluations.len() > 1);
                }
                self.jump(done);
            }
            self.start(done);
        }
    }

    /// With floats about, one of a row of evaluations may yet be on integers.
    fn evaluate_slowly(
        &mut self,
        frame: &mut Frame<'_>,
        evaluation: Evaluation<'_>,
        was_in_row: bool,
    ) {
        let (slot, expression, span) = evaluation;
        let next = self.next_block();
        if !(self.has_floats && was_in_row) || self.evaluate_inline(frame, &[evaluation], &[], next)
        {
            self.evaluate_float(frame, evaluation, next);
            let value =
                self.arithmetic_service(frame, Service::Evaluate, &[expression], false, span);
            self.set(frame, slot, value);
            self.jump(next);
        }
        self.start(next);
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
        if self.kind_of(frame, expression) == Some(Kind::Float) {
            let double = self.finite_real(frame, expression);
            self.set(frame, slot, double);
            return self.jump(valid);
        }
        if !self.evaluate_inline(frame, &[evaluation], &[], valid) {
            return;
        }
        self.evaluate_float(frame, evaluation, valid);
        let answer =
            self.arithmetic_service(frame, Service::TryEvaluate, &[expression], keep, span);
        self.exit_if_word(answer, IntCC::Equal, verdict::NO, invalid);
        self.exit_if_word(answer, IntCC::Equal, verdict::WAIT, wait);
        self.set(frame, slot, answer);
        self.jump(valid);
    }

    /// Goes to `slow` unless both sides are small integers, and gives words that compare as they do.
    pub(super) fn small_sides(
        &mut self,
        frame: &Frame<'_>,
        sides: [&Term; 2],
        slow: Block,
    ) -> [Value; 2] {
        let integers = self.small_integers(frame, &operands_of(&sides), &[], slow);
        self.comparable(sides, &integers)
    }

    /// The same for one expression, and gives its value as a machine integer.
    pub(super) fn untagged_value(
        &mut self,
        frame: &Frame<'_>,
        expression: &Term,
        slow: Block,
    ) -> Value {
        let integers = self.small_integers(frame, &operands_of(&[expression]), &[], slow);
        let integer = self.integer(expression, &integers, true);
        self.untagged(integer).value
    }

    /// Learns the range of a small integer that may be less than, equal to or greater than a constant.
    fn narrow(&mut self, frame: &Frame<'_>, sides: [&Term; 2], [less, equal, greater]: [bool; 3]) {
        let [Term::Variable(slot), Term::Constant(Constant::Integer(bound))] = sides else {
            return;
        };
        let term = self.get(frame, *slot);
        if let Some(Fact::Small(least, most)) = self.fact(term) {
            let least = if less { least } else { least.max(bound + i64::from(!equal)) };
            let most = if greater { most } else { most.min(bound - i64::from(!equal)) };
            if least <= most {
                self.learn(term, Fact::Small(least, most));
            }
        }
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
        let kinds = sides.map(|side| self.kind_of(frame, side));
        if kinds.contains(&Some(Kind::Float)) && !kinds.contains(&None) {
            return self.compare_reals(frame, sides, ordered);
        }
        if kinds == [Some(Kind::Integer); 2] {
            let slow = frame.fallback.unwrap_or_else(|| self.cold_block());
            let integers = self.small_integers(frame, &operands_of(&sides), &[], slow);
            let division = (less == greater).then(|| self.divisibility(sides, &integers)).flatten();
            let [left, right] = division.unwrap_or_else(|| self.comparable(sides, &integers));
            let (condition, then, otherwise) = if division.is_some() {
                (IntCC::UnsignedLessThanOrEqual, equal, less)
            } else if less == equal {
                (IntCC::SignedGreaterThan, greater, less)
            } else if less == greater {
                (IntCC::Equal, equal, less)
            } else if equal == greater {
                (IntCC::SignedLessThan, less, greater)
            } else {
                let is_equal = self.builder.ins().icmp(IntCC::Equal, left, right);
                self.exit_if(is_equal, equal);
                (IntCC::SignedLessThan, less, greater)
            };
            let targets = [then, otherwise];
            let ways = targets.map(|target| self.block_before(target));
            self.choose(condition, [left, right], ways[0], ways[1]);
            for (way, target) in ways.into_iter().zip(targets) {
                self.start(way);
                self.narrow(frame, sides, ordered.map(|own| own == target));
                self.jump(target);
            }
            if !self.start_slow_path(frame, slow) {
                return;
            }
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
