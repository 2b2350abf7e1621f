//! The tables of `lfcc_abi::sites`.

use lfcc_abi::layout::{WORD, atom_word};
use lfcc_abi::sites::{self, Binder, Call, Return};
use lfcc_ir::flat::Extent;
use lfcc_ir::{Output, RelationId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Statics, Word, halves};
use crate::backend::Code;

impl Statics<'_> {
    /// The offset of a row for a call into the library.
    pub(crate) fn call(&mut self, call: &lfcc_ir::Call) -> u64 {
        let row = self.call_row(call, 0);
        self.store(row.to_vec())
    }

    fn call_row(&mut self, call: &lfcc_ir::Call, flags: u64) -> [Word; size_of::<Call>() / WORD] {
        let sites = &self.module.sites;
        [
            self.template(&call.goal, &FxHashMap::default()),
            Word::Plain(atom_word(call.closure)),
            Word::Plain(sites.position(call.span) as u64),
            Word::Plain(sites.position(self.module.program.relation(call.callee).span) as u64),
            halves(call.caller.0, call.callee.0),
            Word::Plain(call.flags | flags),
        ]
    }

    pub(super) fn output(&self, (procedure, index): Output) -> u64 {
        let inputs = self.module.procedures[procedure.index()].inputs().count();
        sites::output(procedure.0, inputs + index)
    }

    fn binder_row(&mut self, binder: &lfcc_ir::Binder) -> [Word; size_of::<Binder>() / WORD] {
        [
            Word::Plain(self.output(binder.output)),
            Word::Plain(binder.source.map_or(Binder::NONE, |source| self.output(source))),
            Word::Plain(binder.tail.map_or(Binder::NONE, |tail| self.output(tail))),
            self.template(&binder.value, &FxHashMap::default()),
            Word::Plain(self.module.sites.position(binder.span) as u64),
            Word::Plain(binder.is_on_right.into()),
        ]
    }

    fn table<const N: usize>(&mut self, rows: &[[Word; N]]) -> [Word; 2] {
        let start = (self.words.len() * WORD) as u64;
        self.words.extend(rows.as_flattened());
        [Word::Address(start), Word::Plain(rows.len() as u64)]
    }

    /// The last fields of the `ProgramInfo`.
    pub(super) fn site_tables(&mut self, code: &[Code]) -> Vec<Word> {
        let module = self.module;
        let mut last = FxHashSet::default();
        let procedures = (0..).map(RelationId).zip(&module.procedures);
        for (id, procedure) in procedures.filter(|pair| pair.1.origin.extent != Extent::Goals) {
            let tails = procedure.bodies.iter().flat_map(|body| &body.tail);
            last.extend(tails.filter_map(|tail| module.site_or_last(id, tail.span, tail.callee)));
        }
        let calls: Vec<_> = ((0..).zip(&module.sites.calls))
            .map(|(index, call)| {
                self.call_row(call, if last.contains(&index) { Call::LAST } else { 0 })
            })
            .collect();
        let returns: Vec<[Word; size_of::<Return>() / WORD]> = (code.iter())
            .flat_map(|function| function.returns.iter().map(|row| (function.symbol, row)))
            .map(|(symbol, &(offset, innermost))| {
                [Word::Function(symbol), halves(offset, innermost)]
            })
            .collect();
        let binders: Vec<_> = module.binders.iter().map(|binder| self.binder_row(binder)).collect();
        [self.table(&calls), self.table(&returns), self.table(&binders)].concat()
    }
}
