//! Binding variables inline: for a unification in a body, and for the outputs of a goal record.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::layout::{WORD, goal, tag, worker};
use lfcc_abi::{Primitive, Service};
use lfcc_ir::{Output, Span, Term};

use super::{Frame, Translator};
use crate::stubs::argument_offset;
use crate::symbols::Symbol;

const CELL: i32 = -(tag::VARIABLE as i32);

impl Translator<'_, '_, '_> {
    /// Binds inline a variable that needs no write barrier. The right side may be what an `output` returned.
    pub(super) fn unify(
        &mut self,
        frame: &Frame<'_>,
        [left, right]: [&Term; 2],
        output: Option<Output>,
        span: Span,
    ) {
        let values = [self.term(frame, left), self.term(frame, right)];
        let (slow, done) = (self.cold_block(), self.next_block());
        let may_be_variable = |side: &usize| {
            matches!([left, right][*side], Term::Variable(_)) && self.fact(values[*side]).is_none()
        };
        match (0..2).filter(may_be_variable).collect::<Vec<usize>>()[..] {
            [] => self.jump(slow),
            [side, ref other @ ..] => {
                let (variable, value) = (values[side], values[1 - side]);
                self.exit_unless_tag(variable, tag::VARIABLE, slow);
                let contents = self.load(variable, CELL);
                if !other.is_empty() {
                    let difference = self.tag_difference(value, tag::VARIABLE);
                    self.exit_if_word(difference, IntCC::Equal, 0, slow);
                }
                self.bind(variable, contents, value, slow);
                self.jump(done);
            }
        }
        self.start(slow);
        let descriptor = match output {
            Some(output) => self.statics.delivery(output, span),
            None => self.statics.primitive(Primitive::Unify, span),
        };
        let descriptor = self.word(descriptor);
        self.service(Service::Unify, &[descriptor, values[0], values[1]]);
        self.jump(done);
        self.start(done);
    }

    /// Binds a variable, whose cell holds `contents`, to a value that is none. A process also wakes one
    /// goal that waits for nothing else and is in no box.
    fn bind(&mut self, variable: Value, contents: Value, value: Value, slow: Block) {
        self.exit_unless_private(variable, slow);
        if !self.inlines_waking {
            self.exit_if_word(contents, IntCC::NotEqual, tag::UNBOUND, slow);
            return self.store(variable, CELL, value);
        }
        let bind = self.next_block();
        self.exit_if_word(contents, IntCC::Equal, tag::UNBOUND, bind);
        self.exit_unless_tag(contents, tag::UNBOUND, slow);
        let waiter = self.builder.ins().iadd_imm_s(contents, -(tag::UNBOUND as i64));
        let [link, owner] = [goal::LINK, goal::BOX].map(|at| self.load(waiter, (at * WORD) as i32));
        self.exit_if_word(link, IntCC::NotEqual, tag::UNBOUND, slow);
        self.exit_if(owner, slow);
        self.push(worker::READY, waiter, slow);
        let awake = self.word(goal::AWAKE);
        self.store(waiter, (goal::LINK * WORD) as i32, awake);
        self.jump(bind);
        self.start(bind);
        self.store(variable, CELL, value);
    }

    /// The body of the function that runs a goal record.
    pub(super) fn resume(&mut self, record: Value) {
        self.start_resuming();
        let count = self.module.procedures[self.id.index()].inputs().count();
        let inputs: Vec<Value> =
            (0..count).map(|index| self.load(record, argument_offset(index))).collect();
        for (index, output) in (count..).zip(self.call(Symbol::Procedure(self.id), &inputs)) {
            let (wanted, done) = (self.load(record, argument_offset(index)), self.next_block());
            if self.inlines_waking {
                self.publish(wanted, output, done);
            }
            let worker = self.builder.ins().get_pinned_reg(I64);
            self.call(Symbol::Publish, &[worker, record, wanted, output]);
            self.jump(done);
            self.start(done);
        }
        self.builder.ins().return_(&[]);
    }

    /// Gives an output to the unbound variable that the record has for it. Goes on in the slow path.
    fn publish(&mut self, wanted: Value, value: Value, done: Block) {
        let (slow, follow) = (self.cold_block(), self.next_block());
        let variable = self.builder.append_block_param(follow, I64);
        self.jump_with(follow, &[wanted.into()]);
        self.builder.switch_to_block(follow);
        self.exit_unless_tag(variable, tag::VARIABLE, slow);
        let contents = self.load(variable, CELL);
        let (bound, unbound) = (self.next_block(), self.next_block());
        let difference = self.tag_difference(contents, tag::UNBOUND);
        self.branch(difference, bound, unbound);
        self.start(bound);
        self.jump_with(follow, &[contents.into()]);
        self.builder.seal_block(follow);

        self.start(unbound);
        let is_variable = self.next_block();
        let difference = self.tag_difference(value, tag::VARIABLE);
        self.exit_if_word(difference, IntCC::Equal, 0, is_variable);
        self.bind(variable, contents, value, slow);
        self.jump(done);

        // The goal has suspended again, and its new variable becomes a name for the old one.
        self.start(is_variable);
        self.exit_unless_private(value, slow);
        let own = self.load(value, CELL);
        self.exit_if_word(own, IntCC::NotEqual, tag::UNBOUND, slow);
        let is_same = self.builder.ins().icmp(IntCC::Equal, value, variable);
        self.exit_if(is_same, slow);
        self.store(value, CELL, variable);
        self.jump(done);
        self.start(slow);
    }
}
