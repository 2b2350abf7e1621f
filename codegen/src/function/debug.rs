//! What `-g` adds to a function: source lines, and calls of the tracer.

use lfcc_abi::Service;
use lfcc_ir::procedure::Body;
use lfcc_ir::{RelationId, Span};

use super::{Frame, Translator};
use crate::dwarf::Line;

impl Translator<'_, '_, '_> {
    /// The code that follows belongs to a clause or a goal, and a debugger may stop at it.
    pub(super) fn start_statement(&mut self, span: Span) {
        self.locate(span, true);
    }

    /// The unification of a callee's output is placed at the callee for reports, but it belongs to the
    /// line of the call.
    pub(super) fn start_step(&mut self, body: &Body, span: Span) {
        let is_of_callee = |id: RelationId| {
            let origin = &self.module.procedures[id.index()].origin;
            !origin.is_hidden && origin.span == span
        };
        if self.statics.is_debug && !body.callees().any(is_of_callee) {
            self.start_statement(span);
        }
    }

    /// The code that follows chooses a clause or leaves a goal record. A breakpoint on the line of the
    /// first clause is not meant for it.
    pub(super) fn start_selection(&mut self, frame: &Frame<'_>) {
        self.locate(frame.procedure.origin.span, false);
    }

    fn locate(&mut self, span: Span, is_statement: bool) {
        if self.statics.is_debug {
            let number = self.module.program.sources.position(span).line;
            self.builder.set_srcloc(Line { file: span.file.0, number, is_statement }.encode());
        }
    }

    pub(super) fn trace_commit(&mut self, frame: &Frame<'_>, body: &Body) {
        if !self.statics.is_debug || !body.is_commit || frame.procedure.origin.is_hidden {
            return;
        }
        self.start_statement(body.span);
        let inputs: Vec<_> = frame.procedure.inputs().map(|slot| self.get(frame, slot)).collect();
        self.store_operands(&inputs);
        let descriptor = self.statics.call_at(frame.id, body.span, None);
        let arguments = [self.word(descriptor), self.word(inputs.len() as u64)];
        self.service(Service::TraceCommit, &arguments);
    }

    pub(super) fn park_service(&self, frame: &Frame<'_>) -> Service {
        if self.statics.is_debug {
            Service::TracedPark
        } else if frame.is_library() {
            Service::LibraryPark
        } else {
            Service::Park
        }
    }
}
