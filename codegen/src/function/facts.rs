//! What is known of values at the point being translated, so that no tag is tested twice.
//!
//! Facts flow along each branch, and a block starts with those that all its predecessors agree on. The
//! head of a loop keeps the facts of its entry, which hold throughout, since a value never changes.

use cranelift_codegen::ir::{Block, InstructionData, Opcode, Value};
use lfcc_abi::layout::{SMALL_INTEGERS, tag};

use super::Translator;

/// Older facts are forgotten, which keeps translation linear.
const MOST_FACTS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fact {
    /// It is not a variable, nor a reference to one.
    Bound,
    List,
    /// It is the term for this double.
    Float(Value),
    /// It is a small integer within these bounds, both included.
    Small(i64, i64),
}

impl Fact {
    pub(super) const SMALL: Fact = Fact::Small(*SMALL_INTEGERS.start(), *SMALL_INTEGERS.end());

    fn or(self, other: Fact) -> Fact {
        match (self, other) {
            (Fact::Small(a, b), Fact::Small(c, d)) => Fact::Small(a.min(c), b.max(d)),
            _ if self == other => self,
            _ => Fact::Bound,
        }
    }
}

pub(super) type Facts = Vec<(Value, Fact)>;

impl Translator<'_, '_, '_> {
    pub(super) fn learn(&mut self, value: Value, fact: Fact) {
        let value = self.builder.func.dfg.resolve_aliases(value);
        self.facts.retain(|own| own.0 != value);
        if self.facts.len() == MOST_FACTS {
            self.facts.remove(0);
        }
        self.facts.push((value, fact));
    }

    pub(super) fn fact(&self, term: Value) -> Option<Fact> {
        let graph = &self.builder.func.dfg;
        let term = graph.resolve_aliases(term);
        if let Some(InstructionData::UnaryImm { opcode: Opcode::Iconst, imm }) =
            graph.value_def(term).inst().map(|instruction| graph.insts[instruction])
        {
            let (integer, kind) = (imm.bits() >> tag::BITS, imm.bits() as u64 & tag::MASK);
            return Some(if kind == tag::INTEGER {
                Fact::Small(integer, integer)
            } else {
                Fact::Bound
            });
        }
        self.facts.iter().find(|own| graph.resolve_aliases(own.0) == term).map(|own| own.1)
    }

    pub(super) fn is_small(&self, term: Value) -> bool {
        matches!(self.fact(term), Some(Fact::Small(..)))
    }

    /// Every branch must say where it may go.
    pub(super) fn flow_to(&mut self, block: Block) {
        let facts = &self.facts;
        let meet = |known: &mut Facts| {
            known.retain_mut(|(value, fact)| {
                facts.iter().find(|own| own.0 == *value).map(|own| *fact = fact.or(own.1)).is_some()
            })
        };
        self.arriving.entry(block).and_modify(meet).or_insert_with(|| facts.clone());
    }

    /// Whether any branch goes to a block that has not been started.
    pub(super) fn is_reached(&self, block: Block) -> bool {
        self.arriving.contains_key(&block)
    }
}
