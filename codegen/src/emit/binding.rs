//! Binding variables inline: for a unification in a body, and for the outputs of a goal record.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::layout::{WORD, goal, tag, worker};
use lfcc_abi::{Primitive, Service};
use lfcc_ir::{Output, Span};
use lfcc_opt::Binding;

use super::Emitter;
use super::terms::CELL;
use crate::symbols::Symbol;

impl Emitter<'_, '_, '_> {
    /// A binding is inline only for a variable that needs no write barrier.
    pub(super) fn unify(
        &mut self,
        sides: &[Value],
        binding: Option<Binding>,
        output: Option<Output>,
        span: Span,
    ) {
        let done = self.next_block();
        if let Some(Binding { side, other_may_be_variable, wakes }) = binding {
            let (variable, value, slow) = (sides[side], sides[1 - side], self.cold_block());
            self.exit_unless_tag(variable, tag::VARIABLE, slow);
            let contents = self.load(variable, CELL);
            if other_may_be_variable {
                let difference = self.tag_difference(value, tag::VARIABLE);
                self.exit_if_word(difference, IntCC::Equal, 0, slow);
            }
            self.bind([variable, contents, value], wakes, slow);
            self.jump(done);
            self.start(slow);
        }
        let descriptor = match output {
            Some(output) => self.statics.delivery(output, span),
            None => self.statics.primitive(Primitive::Unify, span),
        };
        let descriptor = self.word(descriptor);
        self.service(Service::Unify, &[descriptor, sides[0], sides[1]]);
        self.jump(done);
        self.start(done);
    }

    /// Binds a variable, whose cell holds `contents`, to a value that is none. If it `wakes`, that may wake
    /// one goal that waits for nothing else and is in the current box, and so of the same priority.
    fn bind(&mut self, [variable, contents, value]: [Value; 3], wakes: bool, slow: Block) {
        self.exit_unless_private(variable, slow);
        if !wakes {
            self.exit_if_word(contents, IntCC::NotEqual, tag::UNBOUND, slow);
            return self.store(variable, CELL, value);
        }
        let bind = self.next_block();
        self.exit_if_word(contents, IntCC::Equal, tag::UNBOUND, bind);
        self.exit_unless_tag(contents, tag::UNBOUND, slow);
        let waiter = self.builder.ins().iadd_imm_s(contents, -(tag::UNBOUND as i64));
        let [link, owner] = [goal::LINK, goal::BOX].map(|at| self.load(waiter, (at * WORD) as i32));
        self.exit_if_word(link, IntCC::NotEqual, tag::UNBOUND, slow);
        let current_box = self.field(worker::BOX);
        let is_elsewhere = self.builder.ins().icmp(IntCC::NotEqual, owner, current_box);
        self.exit_if(is_elsewhere, slow);
        self.push(worker::READY, waiter, slow);
        let awake = self.word(goal::AWAKE);
        self.store(waiter, (goal::LINK * WORD) as i32, awake);
        self.jump(bind);
        self.start(bind);
        self.store(variable, CELL, value);
    }

    pub(super) fn publish(&mut self, operands: &[Value], is_inline: bool) {
        let done = self.next_block();
        if is_inline {
            self.publish_inline(operands[1], operands[2], done);
        }
        let worker = self.worker();
        self.call(Symbol::Publish, &[&[worker], operands].concat());
        self.jump(done);
        self.start(done);
    }

    /// Gives an output to the unbound variable that the record has for it. Goes on in the slow path.
    fn publish_inline(&mut self, wanted: Value, value: Value, done: Block) {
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
        self.bind([variable, contents, value], true, slow);
        self.jump(done);

        // The goal has suspended again, and its new variable becomes a name for the old one.
        self.start(is_variable);
        self.exit_unless_private(value, slow);
        let waiters = self.load(value, CELL);
        self.exit_if_word(waiters, IntCC::NotEqual, tag::UNBOUND, slow);
        let is_same = self.builder.ins().icmp(IntCC::Equal, value, variable);
        self.exit_if(is_same, slow);
        self.store(value, CELL, variable);
        self.jump(done);
        self.start(slow);
    }
}
