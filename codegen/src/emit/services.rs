//! The instructions that the runtime carries out.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::layout::tag;
use lfcc_abi::services::verdict;
use lfcc_abi::shortcuts::UNDECIDED;
use lfcc_abi::{Comparison, Service, Shortcut};
use lfcc_ir::{RelationId, Span};
use lfcc_opt::{Expressions, Op, followed};

use super::{Emitter, Values};
use crate::stubs::argument_offset;
use crate::symbols::Symbol;

impl Emitter<'_, '_, '_> {
    /// Calls a service that takes a descriptor, perhaps a number, and operands. Gives its answer and the record
    /// that the operands are in.
    fn serve(
        &mut self,
        service: Service,
        [descriptor, number]: [u64; 2],
        operands: &[Value],
    ) -> (Value, Value) {
        let record = self.store_operands(operands);
        let arguments = [self.word(descriptor), self.word(number)];
        (self.service(service, &arguments[..service.parameters().len()]), record)
    }

    /// Ends the block. The last exit is for any other answer.
    fn branch_on(&mut self, answer: Value, cases: &[(u64, Block)], otherwise: Block) {
        cases
            .iter()
            .for_each(|&(word, target)| self.exit_if_word(answer, IntCC::Equal, word, target));
        self.jump(otherwise);
    }

    pub(super) fn arithmetic(
        &mut self,
        op: &Op<'_>,
        operands: &[Value],
        exits: &[Block],
    ) -> Values {
        let (service, expressions, keep) = match op {
            Op::Evaluate(expressions) => (Service::Evaluate, expressions, false),
            Op::TryEvaluate { expressions, keep } => (Service::TryEvaluate, expressions, *keep),
            Op::Order { expressions, keep } => (Service::Compare, expressions, *keep),
            _ => unreachable!("it is arithmetic"),
        };
        let Expressions { sides, variables, span, .. } = &**expressions;
        let compiled = (service == Service::Evaluate).then(|| self.optimiser.evaluation(sides[0]));
        let resume = compiled
            .flatten()
            .map_or(Symbol::ResumeEvaluation, |(id, role)| Symbol::Procedure(id, role));
        let descriptor = self.statics.arithmetic(sides, variables, *span, resume);
        let (answer, record) = self.serve(service, [descriptor, keep.into()], operands);
        let mut results: Values =
            (service != Service::Compare).then_some(answer).into_iter().collect();
        results.extend((0..operands.len()).map(|index| self.load(record, argument_offset(index))));
        match *exits {
            [valid, invalid, wait] => {
                self.branch_on(answer, &[(verdict::NO, invalid), (verdict::WAIT, wait)], valid)
            }
            [less, equal, greater, invalid, wait] => {
                let [is_less, is_equal, is_greater] =
                    [Comparison::LESS, Comparison::EQUAL, Comparison::GREATER]
                        .map(|pair| pair.0.into());
                self.branch_on(
                    answer,
                    &[
                        (is_less, less),
                        (is_equal, equal),
                        (is_greater, greater),
                        (verdict::WAIT, wait),
                    ],
                    invalid,
                );
            }
            _ => {}
        }
        results
    }

    pub(super) fn primitive(&mut self, op: &Op<'_>, operands: &[Value], exits: &[Block]) -> Values {
        let (service, primitive, span, keep) = match *op {
            Op::Primitive { primitive, span, service, .. } => (service, primitive, span, false),
            Op::Test { primitive, span, keep, .. } => (Service::Test, primitive, span, keep),
            _ => unreachable!("it is a primitive"),
        };
        let descriptor = self.statics.primitive(primitive, span);
        let (answer, _) = self.serve(service, [descriptor, keep.into()], operands);
        let dereferenced = |index: usize| {
            let contents = self.contents_of(operands[index]);
            let is_bound = self.tag_difference(contents, tag::UNBOUND);
            self.builder.ins().select(is_bound, contents, operands[index])
        };
        let results = followed(primitive).map(dereferenced).collect();
        if let [yes, no, wait] = *exits {
            self.branch_on(answer, &[(verdict::NO, no), (verdict::WAIT, wait)], yes);
        }
        results
    }

    pub(super) fn shortcut(&mut self, shortcut: Shortcut, inputs: &[Value], exit: Block) -> Value {
        let worker = self.worker();
        let call = self.call(Symbol::Shortcut(shortcut), &[&[worker], inputs].concat());
        let answer = self.builder.inst_results(call)[0];
        self.exit_if_word(answer, IntCC::Equal, UNDECIDED, exit);
        answer
    }

    pub(super) fn trace(&mut self, procedure: RelationId, span: Span, inputs: &[Value]) {
        let descriptor = self.statics.call_at(procedure, span, None);
        self.serve(Service::TraceCommit, [descriptor, inputs.len() as u64], inputs);
    }
}
