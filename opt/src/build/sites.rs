//! What lets a report say where a goal was called.
//!
//! A call between the program's own relations is only marked, which costs no instruction: the mark becomes a row
//! in the table of return addresses. A call into the library leaves its site with the worker.

use lfcc_abi::Comparison;
use lfcc_abi::layout::worker;
use lfcc_abi::sites::{self, Innermost};
use lfcc_ir::procedure::{Body, Step};
use lfcc_ir::{Message, Output, RelationId, Span, Term};

use super::Builder;
use crate::{Call, Constant, Op, Type, Value, Values};

const FIELDS: [i32; 2] = [worker::CALLER, worker::MESSAGE];

impl<'m> Builder<'_, 'm> {
    /// Makes a call that is not last.
    pub(super) fn call_at(
        &mut self,
        call: Call,
        span: Span,
        inputs: &[Value],
        outputs: usize,
    ) -> Values {
        let (sites, callee) = (&self.module.sites, call.procedure);
        let index = self.module.site(self.id, span, callee);
        let site = index.map(|index| &sites.calls[index as usize]);
        let enters = site.is_some_and(|site| site.flags & sites::Call::ENTERS_LIBRARY != 0);
        let disturbs = sites.disturbs(self.module.procedures[callee.index()].origin.source);
        let names_message = site.is_some_and(|site| site.message != Message::Keep);
        let saved = (self.is_library() && (disturbs || names_message))
            .then(|| FIELDS.map(|field| self.cursor.value(Op::Read(field), &[], Type::Word)));
        self.announce(callee, span);
        let call = Call {
            innermost: self.module.site_or_last(self.id, span, callee).map(Innermost::Call),
            ..call
        };
        let results = self.cursor.add(Op::Call(call), inputs, &vec![Type::Term; outputs], None);
        for (field, value) in FIELDS.into_iter().zip(saved.into_iter().flatten()) {
            self.cursor.effect(Op::Write(field), &[value]);
        }
        // An output may yet fail to unify.
        if enters && disturbs {
            self.announce(callee, span);
        }
        results
    }

    /// Tells the worker what a call that is about to be made works for.
    pub(super) fn announce(&mut self, callee: RelationId, span: Span) {
        let Some(index) = self.module.site(self.id, span, callee) else { return };
        let site = &self.module.sites.calls[index as usize];
        if site.flags & sites::Call::ENTERS_LIBRARY != 0 {
            let address = self.constant(Constant::Site(index));
            self.cursor.effect(Op::Write(worker::CALLER), &[address]);
        }
        let none = self.constant(Constant::Word(0));
        let message = match &site.message {
            Message::Keep => return,
            Message::Forget => none,
            Message::Offer(message) => {
                let (held, offered) = (
                    self.cursor.value(Op::Read(worker::MESSAGE), &[], Type::Word),
                    self.term(message),
                );
                let is_free = self.cursor.compare(Comparison::EQUAL, held, none);
                self.cursor.value(Op::Select, &[is_free, offered, held], Type::Word)
            }
        };
        self.cursor.effect(Op::Write(worker::MESSAGE), &[message]);
    }

    /// The output that a unification delivers, if it does. Such a step is placed at the callee.
    pub(super) fn delivered(&self, body: &Body, value: &Term, span: Span) -> Option<Output> {
        body.steps.iter().find_map(|(step, _)| match (step, value) {
            (Step::Call { callee, outputs, .. }, Term::Variable(slot))
                if self.module.procedures[callee.index()].origin.span == span =>
            {
                Some((*callee, outputs.iter().position(|output| output == slot)?))
            }
            _ => None,
        })
    }
}
