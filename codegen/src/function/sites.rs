//! What lets a report say where a goal was called.
//!
//! A call between the program's own relations is only tagged, which costs no instruction: the tag
//! becomes a row in the table of return addresses. A call into the library leaves its site with the worker.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{DebugTag, Inst, InstBuilder, Value};
use lfcc_abi::layout::{Descriptor, worker};
use lfcc_abi::services::park;
use lfcc_abi::sites::{Call, Innermost};
use lfcc_ir::procedure::{Body, Step};
use lfcc_ir::{Message, Output, RelationId, Span, Term};

use super::{Frame, Translator};
use crate::symbols::static_address;

const FIELDS: [i32; 2] = [worker::CALLER, worker::MESSAGE];

impl Frame<'_> {
    pub(super) fn is_library(&self) -> bool {
        self.procedure.origin.flags & Descriptor::LIBRARY != 0
    }
}

impl Translator<'_, '_, '_> {
    /// Surrounds the code of a call that is not last, inlined or not.
    pub(super) fn within_call<T>(
        &mut self,
        frame: &Frame<'_>,
        (callee, span): (RelationId, Span),
        call: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let sites = &self.module.sites;
        let index = self.module.site(frame.id, span, callee);
        let site = index.map(|index| &sites.calls[index as usize]);
        let enters = site.is_some_and(|site| site.flags & Call::ENTERS_LIBRARY != 0);
        let disturbs = sites.disturbs(self.module.procedures[callee.index()].origin.source);
        let names_message = site.is_some_and(|site| site.message != Message::Keep);
        let saved = (frame.is_library() && (disturbs || names_message))
            .then(|| FIELDS.map(|field| self.field(field)));
        self.announce(frame, callee, span);

        let outer = self.innermost;
        self.innermost =
            self.module.site_or_last(frame.id, span, callee).map(Innermost::Call).or(outer);
        let result = call(self);
        self.innermost = outer;

        for (field, value) in FIELDS.into_iter().zip(saved.into_iter().flatten()) {
            self.set_field(field, value);
        }
        // An output may yet fail to unify.
        if enters && disturbs {
            self.announce(frame, callee, span);
        }
        result
    }

    /// Prepares for the call that resumes a goal record.
    pub(super) fn start_resuming(&mut self) {
        let resumed = Innermost::Resumed(self.module.procedures[self.id.index()].origin.source.0);
        self.innermost = Some(self.module.last_site(self.id).map_or(resumed, Innermost::Call));
    }

    /// Tells the worker what a call that is about to be made works for.
    pub(super) fn announce(&mut self, frame: &Frame<'_>, callee: RelationId, span: Span) {
        let Some(index) = self.module.site(frame.id, span, callee) else { return };
        let site = &self.module.sites.calls[index as usize];
        if site.flags & Call::ENTERS_LIBRARY != 0 {
            let address = static_address(self.builder, self.statics.call(site));
            self.set_field(worker::CALLER, address);
        }
        let message = match &site.message {
            Message::Keep => return,
            Message::Forget => self.word(0),
            Message::Offer(message) => {
                let (held, offered) = (self.field(worker::MESSAGE), self.term(frame, message));
                self.builder.ins().select(held, held, offered)
            }
        };
        self.set_field(worker::MESSAGE, message);
    }

    /// Marks a call of a procedure, so that its return address gets a row.
    pub(super) fn tag(&mut self, call: Inst) {
        if let Some(innermost) = self.innermost {
            self.builder.func.debug_tags.set(call, [DebugTag::User(innermost.encode())]);
        }
    }

    /// The reason with which a goal that no clause matches is parked.
    pub(super) fn failure(&mut self) -> Value {
        match self.innermost {
            Some(innermost) => self.word(park::failure_in(innermost)),
            None => self.builder.ins().get_frame_pointer(I64),
        }
    }

    /// The output that a unification delivers, if it does. Such a step is placed at the callee.
    pub(super) fn delivered(&self, body: &Body, value: &Term, span: Span) -> Option<Output> {
        body.steps.iter().find_map(|(step, _)| match (step, value) {
            (Step::Call { callee, outputs, .. }, Term::Variable(slot))
                if self.module.procedures[callee.index()].origin.span == span =>
            {
                Some((*callee, outputs.iter().position(|own| own == slot)?))
            }
            _ => None,
        })
    }
}
